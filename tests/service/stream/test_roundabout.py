import subprocess
import sys

import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.shapes.online import streamed_roundabout
from service.cli.demo.simulator import Roundabout
from service.config.stream_settings import StreamSettings
from service.stream import Stream
from tests.support.reports import assigned


@pytest.mark.parametrize("seed", range(10))
def test_a_stream_with_no_settings_finds_the_four_manoeuvres(seed):
    score, clusters = streamed_roundabout(seed, noise=0.5 * (seed % 2))
    assert score >= 0.95
    assert clusters == 4


def test_the_demos_camera_gives_the_same_answers_however_its_points_are_batched():
    camera, truth, seconds = Roundabout(seed=0), {}, []
    for second in range(600):
        seconds.append(camera.read(second))
        truth |= camera.exits
    points = [point for its in seconds for point in its]
    at_once, live = (Stream("s", StreamSettings(model="shape")) for _ in range(2))
    labels = assigned(at_once.learn(points, 0), "cluster")
    assert [label for its in seconds for label in assigned(live.learn(its, 0), "cluster")] == labels
    answered = [(truth[point["track"]], label) for point, label in zip(points, labels, strict=True) if label]
    assert adjusted_rand_score(*zip(*answered[-100:], strict=True)) >= 0.95


def test_the_service_starts_without_scipys_splines():
    script = "import sys, service.http.app; print('scipy.interpolate' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
