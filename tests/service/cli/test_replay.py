import time

import pytest

from tests.support.app import client, ok
from tests.support.command import modewatch
from tests.support.exports import HEADER, as_csv, traffic
from tests.support.processes import free_port
from tests.support.proxy import LossyProxy
from tests.support.tracks import as_file, turns


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with client(tmp_path_factory.mktemp("service"), limits={"readings": 700}) as http:
        yield http


@pytest.fixture
def file(tmp_path):
    return tmp_path / "loop.csv"


def replay(url, file, *flags):
    result = modewatch("replay", file, "--url", url, *flags)
    assert result.status == 0, result.err
    return result.err


def column(http, stream, name):
    return [row[name] for row in ok(http.get(f"/streams/{stream}/history"))]


def untimed(rows):
    return as_csv([row[1:] for row in rows], HEADER[1:])


def test_the_service_answers_as_cluster_does_in_requests_that_it_takes(http, file):
    file.write_text(as_csv(traffic(1000)))
    assert "same learnt 1,000 readings" in replay(
        http.base_url, file, "--stream", "same", "--model", "student"
    )
    assert column(http, "same", "cluster") == modewatch("cluster", file, "--model", "student").labels


@pytest.mark.parametrize("written", [as_csv, untimed])
def test_run_again_it_goes_on_where_it_stopped(http, file, written):
    stream = written.__name__
    ok(http.put(f"/streams/{stream}", json={"history": 60}), 201)
    for rows, new in [(200, 200), (200, 0), (300, 100)]:
        file.write_text(written(traffic(rows)))
        assert f"learnt {new} readings" in replay(http.base_url, file, "--stream", stream)
        assert ok(http.get(f"/streams/{stream}/cluster"))["seq"] == rows
    again = replay(http.base_url, file, "--stream", stream, "--again")
    assert ("learnt 300" if written is untimed else "Skipped 300 rows sent before") in again


def test_an_older_file_is_learnt_once_and_local_times_go_on_where_they_stopped(http, file):
    ok(http.put("/streams/older", json={"history": 60}), 201)
    for rows, new in [(traffic(300)[40:], 260), (traffic(300)[40:], 0), (traffic(40), 40), (traffic(40), 0)]:
        file.write_text(as_csv(rows))
        said = replay(http.base_url, file, "--stream", "older", "--timezone", "Asia/Tokyo")
        assert f"learnt {new} readings" in said
        assert ("sent before" in said) == (new == 0)


def test_flags_leave_the_other_settings_alone(http, file):
    ok(http.put("/streams/set", json={"history": 60}), 201)
    file.write_text(as_csv(traffic(10)))
    replay(http.base_url, file, "--stream", "set", "--ignore", "speed")
    settings = ok(http.get("/streams/set"))
    assert (settings["history"], settings["ignore"]) == (60, ["speed"])


def test_a_request_whose_reply_is_lost_is_learnt_once(http, file):
    file.write_text(untimed(traffic(100)))
    with LossyProxy(http.base_url.port) as proxy:
        proxy.lose = lambda request: b"POST" in request and proxy.lost < 2
        said = replay(proxy.address, file, "--stream", "lossy")
    assert (proxy.lost, "Trying again" in said, "learnt 100 readings" in said) == (2, True, True)
    assert column(http, "lossy", "flow") == [row[1] for row in traffic(100)]


def test_a_column_names_the_streams(http, file):
    rows = [[*row, ("007", "a/b")[index % 2]] for index, row in enumerate(traffic(40))]
    file.write_text(as_csv(rows, [*HEADER, "Site"]))
    assert "2 streams learnt 40" in replay(http.base_url, file, "--stream-column", "site")
    assert column(http, "007", "flow") == [row[1] for row in rows[::2]]
    assert column(http, "a~b", "flow") == [row[1] for row in rows[1::2]]
    assert "2 streams learnt 0" in replay(http.base_url, file, "--stream-column", "site")


@pytest.mark.parametrize(("written", "speed"), [(as_csv, 95 * 60 * 10), (untimed, 10)])
def test_speed_sets_the_pace(http, file, written, speed):
    file.write_text(written(traffic(5)))
    began = time.monotonic()
    replay(http.base_url, file, "--stream", f"paced-{speed}", "--speed", speed)
    assert time.monotonic() - began >= 0.4
    assert len(column(http, f"paced-{speed}", "seq")) == 5


def test_a_bad_cell_stops_it_before_anything_is_sent(http, file):
    rows = traffic(3000)
    rows[-1][1] = "1O5"
    file.write_text(as_csv(rows))
    result = modewatch("replay", file, "--url", http.base_url, "--stream", "bad")
    assert (result.status, "line 3001" in result.err) == (1, True)
    assert http.get("/streams/bad").status_code == 404


def test_a_token_comes_from_the_flag_or_the_environment(file, tmp_path, monkeypatch):
    file.write_text(as_csv(traffic(5)))
    monkeypatch.delenv("MODEWATCH_TOKEN", raising=False)
    with client(tmp_path, tokens=[{"token": "secret", "right": "write"}]) as http:
        result = modewatch("replay", file, "--url", http.base_url, "--stream", "a")
        assert (result.status, "give it with --token" in result.err) == (1, True)
        assert "learnt 5" in replay(http.base_url, file, "--stream", "a", "--token", "secret")
        monkeypatch.setenv("MODEWATCH_TOKEN", "secret")
        assert "learnt 5" in replay(http.base_url, file, "--stream", "b", "--warmup", 20)


def test_with_no_service_it_says_so(file):
    file.write_text(as_csv(traffic(5)))
    url = f"127.0.0.1:{free_port()}"
    result = modewatch("replay", file, "--url", url, "--stream", "a", "--patience", 0.2)
    assert (result.status, "is `modewatch serve` running?" in result.err) == (1, True)


@pytest.mark.parametrize("header", ["track,x,y", "Track_ID,lon,lat"])
def test_tracks_are_sent_whole_and_once(http, file, header):
    for tracks, new in [(70, 70), (90, 20), (90, 0)]:
        file.write_text(as_file(turns(tracks), header) + "parked,1,1\n")
        said = replay(http.base_url, file, "--stream", header)
        assert f"learnt {new} tracks" in said
        assert "parked (has only one point)" in said
    labels = {row[header.split(",")[0]]: row["cluster"] for row in modewatch("cluster", file).rows}
    ours = zip(column(http, header, "track"), column(http, header, "cluster"), strict=True)
    assert {track: str(cluster or "") for track, cluster in ours} | {"parked": ""} == labels
