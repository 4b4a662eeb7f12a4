"""The worked example of docs/methods.md: three signals, each cut at its median."""

import sys

import numpy as np
from scipy.signal import lfilter

from estimators import OnlineMixture
from estimators.online.lifecycle.criterion import Question, weigh
from estimators.online.rules import RULES
from service.reports.plots.style import colour, house_style, new_figure

COUNT = 400


def main() -> None:
    noise = np.random.default_rng(0).normal(size=(3, COUNT))
    signals = {
        "Steps": 6 * (np.arange(COUNT) // 50 % 2) + noise[0],
        "A wandering level": lfilter([1], [1, -0.98], noise[1]),
        "Skewed noise": np.exp(noise[2] / 2),
    }
    with house_style():
        figure = new_figure(9, 4.5)
        for axes, (name, values) in zip(figure.subplots(3, sharex=True), signals.items(), strict=True):
            rows, side = ((values - np.median(values)) / values.std())[:, None], values > np.median(values)
            (model := OnlineMixture(1)).learn(rows)
            question = Question(rows, np.zeros(COUNT, np.int64), 1, 0, model._model.state.scales, RULES)
            print(f"{name}: worth {weigh(question, side).worth:.2g}, modes found {len(model.clusters())}")
            axes.scatter(range(COUNT), values, 6, [colour(1 + each) for each in side])
            axes.set_title(name, loc="left")
        axes.set_xlabel("reading")
        figure.savefig(sys.argv[1])


if __name__ == "__main__":
    main()
