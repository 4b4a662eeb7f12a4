"""Two sets of readings are two modes if that describes them more briefly than any account with one mode does.

There are two such accounts. In the first, one level wanders, and two modes must predict the readings better.
In the second, the readings come from one peak of any shape. Two modes must then show a valley, or else be
both distinct and lasting. Each saving is in nats, over its price, and the least of them is the split's worth.
Levels that rest on either side of a wide, empty gap need no further evidence.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.online import layout
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.lifecycle.criterion import labels
from estimators.online.lifecycle.criterion.contrast import contrast, discriminant
from estimators.online.lifecycle.criterion.prediction import predictive_gain
from estimators.online.lifecycle.criterion.steps import clearance
from estimators.online.lifecycle.criterion.valleys import averaged, valley
from estimators.online.rules import Rules


class Question(NamedTuple):
    """Are these readings one mode or two?"""

    rows: Floats  # in time order
    contexts: Ints
    stride: int  # readings from one row to the next
    others: float  # how many notable modes the stream has besides
    scales: Floats
    rules: Rules
    steadiness: float = 0  # how far the stream stays among these readings, or away: an autocorrelation


class Evidence(NamedTuple):
    worth: float  # above 1, enough to part two modes; under the margin, too little to keep them apart
    side: Mask
    weights: Floats  # by feature, the share of its readings that are independent; 0 if it tells nothing


class _Line(NamedTuple):
    """The readings along one direction."""

    values: Floats
    grain: float
    floor: float


class _Division(NamedTuple):
    question: Question
    side: Mask
    lines: list[_Line]  # along the most telling feature, and along Fisher's direction
    persistence: float  # the autocorrelation of the sides
    independent: float  # the share of the rows that are
    hold: int  # rows for which a value is repeated


def weigh(question: Question, side: Mask, enough: float = -math.inf) -> Evidence:
    """The evidence for this division. Once its worth is sure to be under `enough`, the rest is skipped."""
    rows, contexts, stride, others, scales, rules, steadiness = question
    count, width = rows.shape
    share, persistence = labels.describe(side)
    weights, floors, values = np.zeros(width), np.empty(width), np.empty(count)
    gain, price, lead = contrast(
        rows,
        side,
        scales,
        float(stride),
        rules.horizon * (1 + persistence) / (1.001 - persistence),
        rules.coarseness,
        int(rules.most_features),
        weights,
        floors,
        values,
    )
    if lead < 0 or (hold := math.ceil(scales[layout.HOLD, lead] / stride)) > count // 3:
        return Evidence(-math.inf, side, weights)

    lines, chosen = [_Line(values, scales[layout.GRAIN, lead], floors[lead])], np.flatnonzero(weights)
    if len(chosen) > 1:
        lines.append(_Line(*discriminant(rows, side, chosen, floors, scales)))
    independent, choice = max(weights.tolist()), rules.choice_price * math.log(width)
    division = _Division(question, side, lines, persistence, independent, hold)
    least = floors[lead] + rules.fine * scales[layout.COMMON_VARIANCE, lead]
    if stride == 1 and (clear := clearance(values, side, least, float(hold)) / rules.clear) > 1:
        return Evidence(clear, side, weights)
    predicted, stepped = (
        nats / (rules.prediction_price + choice * len(chosen)) for nats in _predicted(division)
    )
    if predicted < enough:
        return Evidence(predicted, side, weights)

    # Each further mode that lasts must be better attested, for slow readings can be divided without end.
    slowness = 1 - rules.relief * independent
    crowding = rules.crowding * min(others, rules.most_others) * slowness
    toll = rules.first_toll + (rules.later_toll - rules.first_toll) * min(others, 1) * slowness
    labelling = (labels.entropy(share) * count + labels.cost_by_context(side, contexts)) / 2 * independent
    apart = _apart(division)
    distinct = max(
        (gain - toll * labelling) / (price + choice + rules.distinct_price) / (1 + crowding),
        min(stepped / rules.step_price, apart / rules.step) / math.sqrt(1 + crowding),
    )
    # No single peak leaves a gap this wide, however few the readings are that could show a valley.
    one_peak = min(
        distinct, max(_lasting(division) / (rules.lasting_price + choice), apart * independent / rules.gap)
    )
    if one_peak < predicted:
        # Flicker inside a mode that lasts is more likely that mode's noise, such as interference.
        counted = persistence + rules.flicker * max(steadiness - persistence, 0)
        dip = _valley(division) / (rules.valley_price + choice) / (1 + crowding * counted)
        one_peak = max(one_peak, dip)
    return Evidence(min(predicted, one_peak), side, weights)


def _predicted(division: _Division) -> tuple[float, float]:
    """Nats saved against one wandering level, after the labels are paid for: in all, and by steps alone."""
    question, side, lines, _, independent, hold = division
    rules, in_all, by_steps = question.rules, -math.inf, -math.inf
    # In a smoothed stream the next reading says little that is new, so the one after it is tried too.
    smooth = hold == question.stride == 1 and independent < rules.slow
    for lag, counted in [(1, rules.next_reading), (2, 1.0)] if smooth else [(hold, 1.0)]:
        cost = labels.cost_in_order(side, question.contexts, lag)
        for line in lines:
            gains = predictive_gain(line.values, side, lag, line.floor * rules.step_floor, rules.level_price)
            in_all = max(in_all, counted * (gains[0] - cost))
            by_steps = max(by_steps, counted * (gains[1] - cost))
    return in_all, by_steps


def _valley(division: _Division) -> float:
    """Nats for a dip between the sides: in the readings or, if the sides last, in their moving average."""
    question, side, lines, persistence, independent, hold = division
    nats = max(valley(line.values, side, line.grain) for line in lines) * independent
    length = int(question.rules.average) * hold
    if length * (1 - persistence) < 0.7:
        smoothed = max(valley(averaged(line.values, length), side, line.grain) for line in lines)
        nats = max(nats, smoothed * min(independent, 1 / length))
    return nats


def _lasting(division: _Division) -> float:
    """Nats for sides that last longer than the noise does, or that the context tells apart."""
    question, side, lines, _, independent, hold = division
    longest = math.ceil(question.rules.shortest_episode / question.stride)
    lag = max(hold, min(math.ceil(1.5 / independent - 1), longest))
    return max(labels.lasting(line.values, side, line.floor, question.contexts, lag) for line in lines)


def _apart(division: _Division) -> float:
    """The distance between the sides' means, in deviations."""
    distances = []
    for line in division.lines:
        moments = labels.moments_by_side(line.values, division.side)
        (_, mean, variance), (_, other_mean, other) = moments.tolist()
        distances.append(abs(mean - other_mean) / math.sqrt((variance + other) / 2 + line.floor))
    return float(max(distances))
