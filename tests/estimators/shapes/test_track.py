import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.shapes.corners import angle_count, characteristic_points
from estimators.shapes.track import (
    NoShape,
    project,
    require_shape,
    smooth_path,
    track_angles,
    typical_path,
    unproject,
)


def turn(along):
    """30 m east, then 30 m north."""
    return np.column_stack([np.minimum(along, 30), np.maximum(along - 30, 0)])


TURN = turn(np.linspace(0, 60, 41))


def apart(first, second):
    return np.abs(np.angle(np.exp(1j * (first - second)))).max()


def test_a_circles_angles_are_its_tangents():
    around = np.linspace(0, 2 * np.pi, 200)
    angles = track_angles(np.column_stack([np.cos(around), np.sin(around)]), 20, smoothing=0)
    assert apart(angles, np.pi / 2 + (np.arange(20) + 0.5) * np.pi / 10) < 0.02


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e300, 0), (1e-300, 0), (1, 5e6), (37.5, -1e3)])
def test_moving_or_scaling_changes_nothing(scale, shift):
    points = TURN + np.random.default_rng(0).normal(0, 0.5, TURN.shape)
    assert apart(track_angles(points * scale + shift, 20), track_angles(points, 20)) < 1e-7


def test_rotation_is_ignored_only_on_request():
    rotated = TURN @ [[np.cos(2), np.sin(2)], [-np.sin(2), np.cos(2)]]
    assert apart(track_angles(rotated, 20), track_angles(TURN, 20) + 2) < 1e-9
    left, again, right = (
        track_angles(each, 20, ignore_rotation=True) for each in (TURN, rotated, TURN * (1, -1))
    )
    assert apart(left, again) < 1e-9
    assert apart(left, right) > 3


@pytest.mark.parametrize(
    "points",
    [
        turn(np.array([0, 30, 60])),
        turn(np.linspace(0, 60, 5000)),
        turn(60 * np.linspace(0, 1, 200) ** 3),
        TURN.repeat(np.arange(41) % 7 + 1, axis=0),
    ],
    ids=["corners only", "dense", "speeding up", "repeated points"],
)
def test_the_sampling_hardly_matters(points):
    assert apart(track_angles(points, 20), track_angles(TURN, 20)) < 0.03


@pytest.mark.parametrize(("jitter", "tolerance"), [(0, 1e-9), (0.1, 0.05), (0.5, 0.35)])
@pytest.mark.parametrize("place", [0, 10, 40])
def test_a_halt_adds_nothing_to_the_shape(place, jitter, tolerance):
    halt = TURN[place] + np.random.default_rng(0).normal(0, jitter, (300, 2))
    assert apart(track_angles(np.insert(TURN, place, halt, axis=0), 12), track_angles(TURN, 12)) < tolerance


def test_two_points_are_a_straight_line():
    assert apart(track_angles([[1, 1], [0, 2]], 8), 3 * np.pi / 4) < 1e-9


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "no points"),
        ([[1, 2]], "only one point"),
        ([[0, 0]] * 5, "never moves"),
        ([[0.3, 1], [0.1 + 0.2, 1]], "never moves"),
        ([[0, 0], [np.nan, 1]], "missing or infinite"),
        ([[0, 0, 0], [1, 1, 1]], "two coordinates"),
        ([[step % 2, 0] for step in range(257)], "only trembles"),
    ],
)
def test_a_track_with_no_shape_is_refused(points, cause):
    with pytest.raises(NoShape, match=cause):
        track_angles(points, 8)
    with pytest.raises(NoShape, match=cause):
        require_shape(points)


COORDINATES = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-1, 1)


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(COORDINATES, COORDINATES), max_size=12), st.booleans())
def test_any_points_give_finite_angles_or_a_refusal(points, ignore_rotation):
    try:
        angles = track_angles(points, 10, ignore_rotation=ignore_rotation)
    except NoShape:
        with pytest.raises(NoShape):
            require_shape(points)
        return
    require_shape(points)
    assert (np.abs(angles) <= np.pi).all()


def test_the_typical_path_retraces_the_track():
    path = typical_path(track_angles(TURN, 40))
    np.testing.assert_allclose(path, TURN / 60, atol=0.03)


@pytest.mark.parametrize("longitude", [10, 179.9999])
def test_degrees_are_projected_to_true_angles_and_metres(longitude):
    degrees = np.array([[longitude, 60], [(longitude + 180.002) % 360 - 180, 60.001]])
    metres = project(degrees)
    np.testing.assert_allclose(metres, [[0, 0], [111.2, 111.2]], atol=0.05)
    np.testing.assert_allclose(unproject(metres, degrees[0]) % 360, degrees % 360, atol=1e-9)


def test_metres_are_not_taken_for_degrees():
    with pytest.raises(NoShape, match="latitude"):
        project([[0, 0], [10, 95]])


def test_more_corners_need_more_angles():
    line, zigzag = smooth_path([[0, 0], [5, 5]]), smooth_path([[0, 0], [1, 1], [2, 0], [3, 1], [4, 0]])
    assert 2 == characteristic_points(line) < characteristic_points(smooth_path(TURN))
    assert angle_count([line]) == 10 < angle_count([line, smooth_path(TURN)]) < angle_count([zigzag])
