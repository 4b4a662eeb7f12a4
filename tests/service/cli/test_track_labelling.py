"""`cluster` on a file of tracks."""

from sklearn.metrics import adjusted_rand_score

from tests.support.command import modewatch
from tests.support.tracks import START, as_file, turns, way_of


def test_every_point_gets_the_cluster_of_its_track(tmp_path):
    (file := tmp_path / "tracks.csv").write_text(as_file(turns(120)))
    result = modewatch("cluster", file, "--model", "shape", "--plot", tmp_path / "tracks.png")
    assert result.labels[:1000] == [None] * 1000
    truth = [way_of(int(row["track"][1:])) for row in result.rows]
    assert adjusted_rand_score(truth[1600:], result.labels[1600:]) == 1
    assert "3 shapes in 120 tracks" in result.err
    assert "left by 90°, heading north then west" in result.err
    assert (tmp_path / "tracks.png").stat().st_size > 10_000


def test_cameras_are_kept_apart_and_tracks_go_by_their_times(tmp_path):
    lines = [
        f"{camera},{track['track']},{START + 100 * index + second},{x},{y}"
        for camera in ("a", "b")
        for index, track in enumerate(turns(30))
        for second, (x, y) in enumerate(track["points"])
    ]
    (file := tmp_path / "tracks.csv").write_text("\n".join(["camera,car,time,x,y", *lines[::-1]]))
    result = modewatch("cluster", file, "--track", "car", "--stream-column", "camera", "--warmup", 20)
    assert [label is not None for label in result.labels] == ([True] * 200 + [False] * 400) * 2
    assert result.labels[:600] == result.labels[600:]


def test_a_gps_log_whose_track_is_a_heading_is_not_taken_for_tracks(tmp_path):
    rows = [f"{index % 7},{index % 5},{index % 3},{index % 11}" for index in range(60)]
    (file := tmp_path / "gps.csv").write_text("\n".join(["track,lon,lat,speed", *rows]))
    assert "60 readings of " in modewatch("cluster", file).err
