import numpy as np

from service.reports.plots.rows import plot_rows


def test_subspaces_with_the_same_clusters_share_a_panel(tmp_path):
    halves, stripes = [1] * 50 + [2] * 50, [1, 2] * 50
    subspaces = [
        {"features": [name], "clusters": 2, "labels": labels}
        for name, labels in (("a", halves), ("b", [2, *halves[1:]]), ("c", stripes))
    ]
    result = {"kind": "subspaces", "features": list("abc"), "labels": halves, "subspaces": subspaces}
    path = tmp_path / "plot.svg"
    plot_rows(str(path), result, np.random.default_rng(0).normal(size=(100, 3)), "abc", "title")
    assert path.read_text().count('id="axes_') == 2
