"""The kernel that takes a block of readings: score, weigh, answer, update."""

import math

import numpy as np

from estimators.families import dispatch
from estimators.kernel import kernel
from estimators.online import borrowing, moments, pointer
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
    MAX_TABLES,
    NEWS,
    ORIGIN,
    PAUSE,
    PRESSURE,
    RATE,
    REDUNDANCY,
    REVIEWED,
    RUN,
    SEQ,
    SHARE,
    TEMPERATURE,
    UNIT,
    UNLIKELY,
    Floats,
    Ints,
)
from estimators.online.rules import RULES

# What `run` does besides answering: nothing; move the pointer alone; learn; or learn until a review is due.
ANSWER, FOLLOW, LEARN, LEARN_UNTIL_REVIEW = range(4)

OUTLIER_SCORE = 0.9  # the score at moments.OUTLYING deviations
LIMIT = moments.OUTLYING**2
_LEAST_WEIGHT = 0.02  # with less, a reading is not worth a component's update
_NOTICE = 16  # readings; unlikely ones bring a review no nearer than this
_POINTER_PATIENCE = 4  # transitions are rare, so they are remembered this many times longer


@kernel
def tables_needed(rows: Floats, contexts: Ints) -> int:
    """The highest context plus one. Past MAX_TABLES if one is out of range; -1 for an infinite value."""
    needed = 1
    for i in range(len(rows)):
        needed = max(needed, contexts[i] + 1 if 0 <= contexts[i] < MAX_TABLES else MAX_TABLES + 1)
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
def _add_shares(mass: Floats, owner: Ints, evidence: Floats, totals: Floats) -> None:
    """Weigh each component's log density by its share of its cluster."""
    for cluster in range(len(totals)):
        totals[cluster] = 0.0
    for component in range(len(mass)):
        totals[owner[component]] += mass[component] + 1
    for component in range(len(mass)):
        evidence[component] += math.log((mass[component] + 1) / totals[owner[component]])


@kernel
def _review_is_due(clock: Floats) -> bool:
    waited = clock[SEQ] - clock[REVIEWED]
    in_a_run = clock[RUN] >= RULES.fewest and waited >= RULES.fewest
    frequent = clock[PRESSURE] >= RULES.fewest - 1 and waited >= RULES.shortest_pause
    return bool(in_a_run or frequent or clock[SEQ] >= clock[DUE])


def may_review(clock: Floats, readings: int) -> bool:
    """Whether a review could come before one of the next few readings, if the worst comes in the others."""
    now, before = clock.tolist(), readings - 1
    waited = now[SEQ] + before - now[REVIEWED]
    return bool(
        now[SEQ] + before >= now[DUE]
        or before >= _NOTICE
        or (now[RUN] + before >= RULES.fewest and waited >= RULES.fewest)
        or (now[PRESSURE] + before >= RULES.fewest - 1 and waited >= RULES.shortest_pause)
    )


@kernel
def _note_surprise(clock: Floats, distance: float, many: float, whole: bool) -> None:
    """Count outliers and unlikely readings, which bring the next review forward.

    Only a `whole` reading ends a run of outliers, for another may lack the feature that showed them.
    """
    outlier = distance > LIMIT
    clock[RUN] = clock[RUN] + 1 if outlier else max(0.0, clock[RUN] - 2 * whole)
    clock[PRESSURE] = 0.99 * clock[PRESSURE] + outlier
    clock[UNLIKELY] = 0.96 * clock[UNLIKELY] + (distance > 7 + 2 * many)
    if clock[UNLIKELY] > 4:
        clock[DUE] = min(clock[DUE], max(clock[SEQ] + _NOTICE, clock[REVIEWED] + clock[PAUSE] // 4))


@kernel
def _distance(
    family: int, stats: Floats, component: int, x: Floats, scales: Floats, squares: Floats
) -> float:
    own = dispatch.distance(family, stats, component, x, scales[FLOOR], scales, squares)
    return max(own, borrowing.distance(stats, component, x, scales[FLOOR], scales, squares))


@kernel
def _blurred_distance(
    stats: Floats, component: int, x: Floats, blur: Floats, scales: Floats, squares: Floats
) -> float:
    own = moments.distance(stats, component, x, blur[component], scales, squares)
    return max(own, borrowing.distance(stats, component, x, blur[component], scales, squares))


@kernel
def _leave_out_the_inactive(x: Floats, scales: Floats, informative: Floats) -> bool:
    """`informative` is filled with `x`, less the copies too. Returns whether `x` has all its features."""
    whole = True
    for j in range(len(x)):
        whole &= scales[ACTIVE, j] < 1 or not math.isnan(x[j])
        x[j] = x[j] if scales[ACTIVE, j] else math.nan
        informative[j] = x[j] if scales[ACTIVE, j] == 1 else math.nan
    return whole


@kernel
def _is_among(cluster: int, clusters: Ints) -> bool:
    found = False
    for at in range(len(clusters)):
        found |= clusters[at] == cluster
    return found


@kernel
def run(
    family: int,
    clock: Floats,
    scales: Floats,
    stats: Floats,
    blur: Floats,
    mass: Floats,
    owner: Ints,
    ids: Ints,
    tallies: Floats,
    counts: Floats,
    window: Floats,
    frozen: Ints,
    rows: Floats,
    contexts: Ints,
    start: int,
    task: int,
    answers: Floats,
    stated: Floats,
    squares: Floats,
) -> int:
    """Answer rows from `start`, and return the index of the first that is left, to wait for a review.

    `answers` (3, rows) gets cluster, probability and outlier score. `stated` (clusters,) and
    `squares` (features,) are left as they were for the last row answered.
    """
    width, components, clusters = scales.shape[1], len(mass), len(ids)
    x, informative, spare = np.empty(width), np.empty(width), np.empty(width)
    many = moments.log_width(scales)
    evidence, weights = np.empty(components), np.empty(components)
    prior, totals, loosened = np.empty(clusters), np.empty(clusters), np.empty(clusters)
    posterior = np.empty(clusters)
    belief, shares, floor, rate = tallies[BELIEF], tallies[SHARE], scales[FLOOR], clock[RATE]
    learning, patchy = task >= LEARN, False
    for component in range(components):
        patchy |= borrowing.lacks(stats, component, scales[UNIT], borrowing.IGNORED)
    for i in range(start, len(rows)):
        if task == LEARN_UNTIL_REVIEW and _review_is_due(clock):
            return i
        within = standardise(rows[i], scales, x, squares)
        slot = int(clock[SEQ]) % len(window)
        for j in range(width if learning else 0):
            window[slot, j] = x[j] if within else math.nan

        table, own = counts[contexts[i]], squares if within else spare
        pointer.look_ahead(table, belief, prior)
        pointer.loosen(prior, shares, clock[NEWS], loosened)
        whole = _leave_out_the_inactive(x, scales, informative)
        dispatch.score(family, stats, informative, blur, scales, evidence)
        if patchy:
            borrowing.score(family, stats, informative, blur, scales, evidence)
        if components > clusters:
            _add_shares(mass, owner, evidence, totals)
        winner = pointer.weigh(loosened, evidence, owner, weights, posterior)
        distance = dispatch.distance(family, stats, winner, x, floor, scales, own)
        if patchy:
            distance = max(distance, borrowing.distance(stats, winner, x, floor, scales, own))
        if distance > LIMIT:
            if _blurred_distance(stats, winner, x, blur, scales, spare) > LIMIT:
                # So far out, densities mean little. With heavy tails, an outlier leaves the pointer be.
                for component in range(components):
                    its = _blurred_distance(stats, component, x, blur, scales, spare)
                    evidence[component] = max(0.0, LIMIT - its) / 2 - 2 * math.log(1 + its)
                winner = pointer.weigh(loosened, evidence, owner, weights, posterior)
            nearest = winner
            for component in range(components):
                its = _distance(family, stats, component, x, scales, spare)
                if its < min(distance, LIMIT):
                    nearest, distance = component, its
            distance = _distance(family, stats, nearest, x, scales, own)
        distance = max(distance, moments.joint_distance(informative, own, clock[REDUNDANCY]))
        cluster = owner[winner]
        answers[0, i] = ids[cluster]
        pointer.temper(posterior, clock[TEMPERATURE], stated)
        answers[1, i] = stated[cluster]
        answers[2, i] = 1 - math.exp(math.log(1 - OUTLIER_SCORE) * distance / LIMIT) if within else 1.0
        if not learning:
            for each in range(clusters if task == FOLLOW else 0):
                belief[each] = stated[each]  # which is all that a later call can start from
            continue

        outlier = answers[2, i] > OUTLIER_SCORE
        clock[SEQ] += 1
        _note_surprise(clock, distance if within else 0.0, many, whole)
        if patchy and borrowing.lacks(stats, winner, x, 0.0):  # a review will teach it that feature
            clock[DUE] = min(clock[DUE], clock[SEQ] + max(_NOTICE, RULES.shortest_pause - 1))
        window[slot, CONTEXT] = contexts[i]
        window[slot, LABEL] = -ids[cluster] if outlier else ids[cluster]
        if not outlier:
            pointer.count(table, belief, prior, posterior, rate / _POINTER_PATIENCE)
            for component in range(components):
                weight = dispatch.credit(family, weights[component], component == winner)
                if owner[component] == cluster:
                    mass[component] *= 1 - rate
                if weight <= _LEAST_WEIGHT:
                    continue
                mass[component] += weight
                if not _is_among(ids[owner[component]], frozen):
                    seen = x
                    if patchy:
                        borrowing.follow(stats, component, x, weight)
                        seen = borrowing.heeded(stats, component, x, spare)
                    leaning = moments.update(stats, component, seen, weight, rate, scales)
                    clock[UNLIKELY] += weight * (leaning > 5 + many)
                    dispatch.update(family, stats, component, seen, weight, rate, blur[component], scales)
            for each in range(clusters):
                if _is_among(ids[each], frozen):
                    pointer.keep_sticky(table, each)
                shares[each] = shares[each] * (1 - rate / _POINTER_PATIENCE) + posterior[each]
            tallies[LIFETIME, cluster] += 1
            tallies[LAST_SEEN, cluster] = clock[SEQ]
        for each in range(clusters):
            belief[each] = posterior[each]
    return len(rows)
