"""The kernel that takes a block of readings: score, weigh, answer, update."""

import math

import numpy as np

from estimators.families import dispatch
from estimators.kernel import kernel
from estimators.online import moments, pointer
from estimators.online.layout import (
    ACTIVE,
    BELIEF,
    CONTEXT,
    DUE,
    FARTHEST,
    FLOOR,
    HIGHEST,
    LABEL,
    LAST_SEEN,
    LIFETIME,
    LOWEST,
    MARGIN,
    MAX_CONTEXTS,
    ORIGIN,
    PAUSE,
    PRESSURE,
    RANGE_MEAN,
    RANGE_SEEN,
    RANGE_VARIANCE,
    RATE,
    REVIEWED,
    RUN,
    SEQ,
    SHARE,
    SMOOTH,
    UNEASE,
    UNIT,
    WINDOW,
    Floats,
    Ints,
)

OUTLIER_SCORE = 0.9  # the score at moments.OUTLYING deviations
ALARM_RUN = 6
_LIMIT = moments.OUTLYING**2
_LONG_MEMORY = 20_000  # readings, for the stream's range
_POINTER_PATIENCE = 4  # transitions are rare, so they are remembered this many times longer


@kernel
def tables_needed(rows: Floats, contexts: Ints) -> int:
    """The highest context plus one. Past MAX_CONTEXTS if one is out of range; -1 for an infinite value."""
    needed = 1
    for i in range(len(rows)):
        needed = max(needed, contexts[i] + 1 if 0 <= contexts[i] < MAX_CONTEXTS else MAX_CONTEXTS + 1)
        for j in range(rows.shape[1]):
            if math.isinf(rows[i, j]):
                return -1
    return needed


@kernel
def standardise(row: Floats, scales: Floats, x: Floats, squares: Floats) -> bool:
    """Fill `x`. Returns whether the row is within its physical bounds; `squares` marks where it is not."""
    within = True
    for j in range(len(x)):
        value = (row[j] - scales[ORIGIN, j]) / scales[UNIT, j]
        x[j] = math.nan if math.isnan(value) else min(max(value, -FARTHEST), FARTHEST)
        past = row[j] < scales[LOWEST, j] or row[j] > scales[HIGHEST, j]
        squares[j] = math.inf if past else 0.0
        within = within and not past
    return within


@kernel
def _score(
    family: int,
    stats: Floats,
    mass: Floats,
    owner: Ints,
    x: Floats,
    floor: Floats,
    scales: Floats,
    evidence: Floats,
    totals: Floats,
) -> None:
    """Each component's log density, times its share of its cluster."""
    dispatch.score(family, stats, x, floor, scales, evidence)
    if len(mass) > len(totals):
        for cluster in range(len(totals)):
            totals[cluster] = 0.0
        for part in range(len(mass)):
            totals[owner[part]] += mass[part] + 1
        for part in range(len(mass)):
            evidence[part] += math.log((mass[part] + 1) / totals[owner[part]])


@kernel
def _follow_range(scales: Floats, x: Floats) -> None:
    for j in range(len(x)):
        if not math.isnan(x[j]):
            scales[RANGE_SEEN, j] = min(scales[RANGE_SEEN, j] + 1, _LONG_MEMORY)
            gain = 1 / scales[RANGE_SEEN, j]
            residual = x[j] - scales[RANGE_MEAN, j]
            scales[RANGE_MEAN, j] += gain * residual
            scales[RANGE_VARIANCE, j] = (1 - gain) * (scales[RANGE_VARIANCE, j] + gain * residual * residual)


@kernel
def _review_is_due(clock: Floats) -> bool:
    waited = clock[SEQ] - clock[REVIEWED]
    alarm = (clock[RUN] >= ALARM_RUN and waited >= ALARM_RUN) or (clock[PRESSURE] >= 5 and waited >= 32)
    return bool(alarm or clock[SEQ] >= clock[DUE])


@kernel
def run(
    family: int,
    clock: Floats,
    scales: Floats,
    stats: Floats,
    mass: Floats,
    owner: Ints,
    ids: Ints,
    tallies: Floats,
    counts: Floats,
    window: Floats,
    rows: Floats,
    contexts: Ints,
    start: int,
    learning: bool,
    answers: Floats,
    posterior: Floats,
    squares: Floats,
) -> int:
    """Answer rows from `start` until a review is due, and return the index of the first that is left.

    `answers` (3, rows) gets cluster, probability and outlier score. `posterior` (clusters,) and
    `squares` (features,) are left as they were for the last row answered.
    """
    width, parts, clusters = scales.shape[1], len(mass), len(ids)
    x, floor, spare = np.empty(width), np.empty(width), np.empty(width)
    wide = np.empty(width)
    evidence, weights = np.empty(parts), np.empty(parts)
    prior, totals = np.empty(clusters), np.empty(clusters)
    belief, rate = tallies[BELIEF], clock[RATE]
    for i in range(start, len(rows)):
        if learning and _review_is_due(clock):
            return i
        within = standardise(rows[i], scales, x, squares)
        slot = int(clock[SEQ]) % WINDOW
        for j in range(width):
            if learning:
                window[slot, j] = x[j] if within else math.nan
            if scales[ACTIVE, j] == 0:
                x[j] = math.nan
            floor[j] = scales[FLOOR, j] + scales[SMOOTH, j] * scales[RANGE_VARIANCE, j]
            wide[j] = floor[j] + scales[MARGIN, j]

        table = counts[contexts[i]]
        pointer.look_ahead(table, belief, prior)
        _score(family, stats, mass, owner, x, wide, scales, evidence, totals)
        winner = pointer.weigh(prior, evidence, owner, weights, posterior)
        distance = moments.surprise(stats, winner, x, floor, squares if within else spare)
        if distance > _LIMIT:
            # So far out, densities mean little. Heavy tails let a stray leave the pointer where it was.
            for part in range(parts):
                its = moments.surprise(stats, part, x, floor, spare)
                evidence[part] = max(0.0, _LIMIT - its) / 2 - 2 * math.log(1 + its)
            winner = pointer.weigh(prior, evidence, owner, weights, posterior)
            distance = moments.surprise(stats, winner, x, floor, squares if within else spare)
        cluster = owner[winner]
        answers[0, i] = ids[cluster]
        answers[1, i] = posterior[cluster]
        answers[2, i] = 1 - math.exp(math.log(1 - OUTLIER_SCORE) * distance / _LIMIT) if within else 1.0
        if not learning:
            continue

        stray = answers[2, i] > OUTLIER_SCORE
        clock[SEQ] += 1
        clock[RUN] = clock[RUN] + 1 if stray and within else max(0.0, clock[RUN] - 2)
        clock[PRESSURE] = 0.99 * clock[PRESSURE] + (1 if stray and within else 0)
        clock[UNEASE] = 0.96 * clock[UNEASE] + (1 if distance > 7 + width / 3 else 0)
        if clock[UNEASE] > 4:  # something is changing, so do not wait out the whole pause
            clock[DUE] = min(clock[DUE], max(clock[SEQ] + 16, clock[REVIEWED] + clock[PAUSE] // 4))
        window[slot, CONTEXT] = contexts[i]
        window[slot, LABEL] = -ids[cluster] if stray else ids[cluster]
        if not stray:
            pointer.count(table, belief, prior, posterior, rate / _POINTER_PATIENCE)
            _follow_range(scales, x)
            for part in range(parts):
                weight = dispatch.credit(family, weights[part], part == winner)
                if owner[part] == cluster:
                    mass[part] *= 1 - rate
                if weight > 0:
                    mass[part] += weight
                    moments.update(stats, part, x, weight, rate, scales)
                    dispatch.update(family, stats, part, x, weight, rate, wide, scales)
            for each in range(clusters):
                tallies[SHARE, each] = tallies[SHARE, each] * (1 - rate / _POINTER_PATIENCE) + posterior[each]
            tallies[LIFETIME, cluster] += 1
            tallies[LAST_SEEN, cluster] = clock[SEQ]
        for each in range(clusters):
            belief[each] = posterior[each]
    return len(rows)
