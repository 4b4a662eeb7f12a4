import pytest

from tests.support.command import modewatch
from tests.support.exports import HEADER, as_csv, traffic
from tests.support.readings import SENSOR_FAMILIES

ROWS = traffic(300)


def drawn(tmp_path, content, *flags):
    """SVG names each text that it draws in a comment, so the picture can be read back."""
    (tmp_path / "loop.csv").write_text(content)
    result = modewatch("cluster", tmp_path / "loop.csv", "--plot", tmp_path / "plot.svg", *flags)
    assert result.status == 0, result.err
    return (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("family", SENSOR_FAMILIES)
def test_it_draws_every_feature_and_outlines_every_cluster(tmp_path, family):
    content = as_csv(ROWS, ["time", "flow", "$ per $\\x", "speed"])
    picture = drawn(tmp_path, content, "--model", family, "--clusters", 3)
    assert all(f"<!-- {text}" in picture for text in ("loop.csv", "flow", "$ per $\\x", "1: ", "2: ", "3: "))
    assert picture.count("stroke-width: 1.3") >= 3


def test_each_stream_gets_a_row_and_one_feature_a_histogram(tmp_path):
    rows = [[site, row[1]] for row in ROWS for site in ("north", "south")]
    picture = drawn(tmp_path, as_csv(rows, ["site", HEADER[1]]), "--stream-column", "site")
    assert all(f"<!-- {text} -->" in picture for text in ("north", "south", "readings"))
