"""The step for one reading: filter it, and after each block ask whether the waveform has changed."""

import math

import numpy as np

from estimators.kernel import kernel
from estimators.online.layout import Floats
from estimators.rhythm import bands, layout, windows
from estimators.rhythm.layout import AGE, BORN_AT, CHANCE, IN_USE, LENGTHS, LIFE, PART, SCORE, FrontEnd, Parts
from estimators.rhythm.parts import UNKNOWN, correlate, distance, is_known, learn
from estimators.rhythm.rules import Rules

# What `run` may do
FOLLOW, LEARN, DISCOVER = range(3)  # only the last looks for new modes

# Why it has stopped
FINISHED, UNMATCHED, NEARLY_MATCHED, RETURNED, LASTED, GROWN = range(6)

_DOUBTFUL = 0.8  # a score that is just short of an outlier's
_SHARPNESS = 3.0  # the log odds that a unit of distance is worth


@kernel
def run(
    front: FrontEnd,
    parts: Parts,
    rules: Rules,
    rate: float,
    task: int,
    rows: Floats,
    start: int,
    answers: Floats,
) -> tuple[int, int, int]:
    """Answer rows until the life cycle must act. Gives the last row that it took, the reason, and a detail.

    The detail is a part for RETURNED and GROWN, and otherwise the length that showed a change.
    """
    signatures, spare = np.empty((LENGTHS, front.waiting.shape[2])), np.empty(front.waiting.shape[2])
    answer(front, parts, answers, start)
    for row in range(start, len(rows)):
        windows.take(front, rows[row])
        front.clock[layout.SEQ] += task != FOLLOW
        if front.clock[layout.FILLED] < layout.BLOCK:
            for figure in range(len(answers)):
                answers[figure, row] = answers[figure, max(row - 1, start)]
            continue
        reason, detail = _after_block(front, parts, rules, rate, task, signatures, spare)
        front.block[:], front.clock[layout.FILLED] = 0, 0
        answer(front, parts, answers, row)
        if reason != FINISHED:
            return row, reason, detail
    return len(rows) - 1, FINISHED, 0


@kernel
def answer(front: FrontEnd, parts: Parts, answers: Floats, row: int) -> None:
    """Write the mode, its chance, the outlier score and the channel to blame."""
    mode, chance = parts.tallies[int(front.clock[PART]), layout.ID], 0.0
    for tallies in parts.tallies:
        chance += tallies[CHANCE] * (tallies[layout.ID] == mode)
    answers[0, row], answers[1, row] = mode, min(chance, 1.0)
    answers[2, row], answers[3, row] = front.clock[SCORE], front.clock[layout.BLAMED]


@kernel
def switch(front: FrontEnd, parts: Parts, part: int, settling: float) -> None:
    """Go to a part, and empty the windows, which hold the waveform from before."""
    front.clock[layout.PARENT], front.clock[PART] = front.clock[PART], part
    front.clock[AGE], front.clock[BORN_AT], front.clock[layout.PROBATION] = -settling, -1, 0
    front.clock[layout.DOUBT] = 0
    front.clock[layout.SWITCHES] += 1
    front.clock[layout.UNREST] += 1
    front.windows[:], front.weights[:] = 0, 0
    parts.tallies[:, CHANCE] = 0
    parts.tallies[part, CHANCE] = 1


@kernel
def _after_block(
    front: FrontEnd, parts: Parts, rules: Rules, rate: float, task: int, signatures: Floats, spare: Floats
) -> tuple[int, int]:
    clock, part = front.clock, int(front.clock[PART])
    clock[AGE] += 1
    age = int(clock[AGE])
    if age <= 0:
        return FINISHED, 0
    windows.slide(front)
    if task != FOLLOW:
        _learn_block(front, parts, part, rate)
    first = windows.first_length(front, parts, rules)
    last = min(first + IN_USE, LENGTHS) - 1
    for length in range(LENGTHS):
        bands.sign(front.windows[length, 1], front.weights[length, 1], signatures[length])
        blocks = layout.SHORTEST << length
        if age < blocks:
            break
        if age % (blocks // 2) == 0:
            is_learnt = _wait(front, parts, length, signatures[length], rate, task, spare)
            if is_learnt and first <= length <= last and parts.counts[part, length] > 2:
                correlate(spare, parts, part, rate, rules)
        if length >= last and age % blocks:
            break
    if task != FOLLOW and clock[BORN_AT] >= 0:
        known = _known_after_all(front, parts, rules, signatures)
        if known >= 0:
            return RETURNED, known
    windows.adapt_the_length(clock, first, rules)
    if task != FOLLOW and 0 < clock[layout.PROBATION] <= age:
        return LASTED, 0
    reason, detail = _judge(front, parts, rules, task, signatures, first, last)
    life = int(parts.tallies[part, LIFE])
    has_doubled = task != FOLLOW and life >= rules.grown and not life & (life - 1)
    return (GROWN, part) if reason == FINISHED and has_doubled else (reason, detail)


@kernel
def _known_after_all(front: FrontEnd, parts: Parts, rules: Rules, signatures: Floats) -> int:
    """The part that a new one turns out to be, or -1. Each length is asked when its window is first full."""
    age, born_at, parent = int(front.clock[AGE]), int(front.clock[BORN_AT]), int(front.clock[layout.PARENT])
    if 2 * (layout.SHORTEST << born_at) <= age <= front.clock[layout.PROBATION]:  # a knock has died away
        found = distance(signatures[born_at], parts, parent, born_at, rules, np.empty(len(front.block)))
        if found != UNKNOWN and found < rules.match:
            return parent
    for length in range(born_at, LENGTHS):
        if age == layout.SHORTEST << length:
            other, gap = _nearest(front, parts, rules, signatures, length, length)
            if gap < (rules.undoing if other == parent else rules.later_match):
                return other
    return -1


@kernel
def _learn_block(front: FrontEnd, parts: Parts, part: int, rate: float) -> None:
    parts.tallies[part, LIFE] += 1
    sums, share = parts.sums[part], max(1 / parts.tallies[part, LIFE], rate / (layout.SHORTEST << IN_USE))
    for channel in range(len(sums)):
        for i in range(bands.SUMS):
            sums[channel, i] += share * (front.block[channel, i] / layout.BLOCK - sums[channel, i])


@kernel
def _wait(
    front: FrontEnd, parts: Parts, length: int, signature: Floats, rate: float, task: int, spare: Floats
) -> bool:
    """Queue the signature, and say whether the one that has waited long enough was learnt."""
    turn = int(front.clock[AGE]) // (layout.SHORTEST << length >> 1) - 2
    waiting, is_learnt = front.waiting[length, turn % layout.LAG], turn >= layout.LAG and task != FOLLOW
    if is_learnt and not math.isnan(waiting[0]):
        learn(waiting, parts, int(front.clock[PART]), length, rate / 2, spare)
    else:
        is_learnt = False
    waiting[:] = signature
    if task == FOLLOW:
        waiting[0] = math.nan  # it is never to be learnt
    return is_learnt


@kernel
def _judge(
    front: FrontEnd, parts: Parts, rules: Rules, task: int, signatures: Floats, first: int, last: int
) -> tuple[int, int]:
    clock, part, age = front.clock, int(front.clock[PART]), int(front.clock[AGE])
    worst, at, own, blame = 0.0, -1, 0.0, np.empty(len(front.block))
    for length in range(first, last + 1):
        blocks = layout.SHORTEST << length
        if age < blocks or worst > 1:
            break
        found = distance(signatures[length], parts, part, length, rules, blame)
        if found != UNKNOWN:
            limit = rules.limit + rules.toll * math.log(max(parts.tallies[part, LIFE], age) / blocks / 3)
            limit += rules.skew / (1 << length)
            excess = max(found - 1, 0.0) / (limit - 1)
            if excess >= worst:
                worst, at, own = excess, length, found
                clock[layout.BLAMED] = blame.argmax()
    if at < 0:
        return FINISHED, 0
    clock[SCORE] = 1 - 0.1 ** (worst * worst)
    if clock[layout.DOUBT] and age <= rules.returning:
        clock[SCORE] = min(clock[SCORE], _DOUBTFUL)
    clock[layout.DOUBT] *= worst > 1 or age < 2 * (layout.SHORTEST << last)
    if worst > 1:
        other, gap = _nearest(front, parts, rules, signatures, first, at)
        if gap >= rules.match and task == DISCOVER:
            return UNMATCHED if gap >= own else NEARLY_MATCHED, at
        if gap < rules.match or gap < own / 2:
            parts.moves[part, other] += task != FOLLOW
            switch(front, parts, other, rules.settling)
            clock[layout.DOUBT], clock[SCORE] = task == FOLLOW, 0
        elif task == FOLLOW and other >= 0 and not clock[layout.DOUBT]:
            switch(front, parts, part, rules.settling)  # the window may only have straddled a change
            clock[layout.DOUBT], clock[SCORE] = 1, _DOUBTFUL
    elif age % (layout.SHORTEST << first) == 0:
        _weigh(front, parts, rules, signatures, first)
    return FINISHED, 0


@kernel
def _nearest(
    front: FrontEnd, parts: Parts, rules: Rules, signatures: Floats, first: int, last: int
) -> tuple[int, float]:
    """Of the other parts that can be judged by the last length, by their worst distance up to it."""
    best, gap, blame = -1, math.inf, np.empty(len(front.block))
    for part in range(len(parts.tallies)):
        if part != front.clock[PART] and is_known(parts, part, last, rules):
            worst = 0.0
            for length in range(first, last + 1):
                worst = max(worst, distance(signatures[length], parts, part, length, rules, blame))
            if worst < gap:
                best, gap = part, worst
    return best, gap


@kernel
def _weigh(front: FrontEnd, parts: Parts, rules: Rules, signatures: Floats, length: int) -> None:
    """Each part's chance. The current one has the lead that it takes to leave it."""
    current, chances, blame = int(front.clock[PART]), parts.tallies[:, CHANCE], np.empty(len(front.block))
    own = distance(signatures[length], parts, current, length, rules, blame)
    for part in range(len(chances)):
        chances[part] = part == current
        if part != current and is_known(parts, part, length, rules):
            found = distance(signatures[length], parts, part, length, rules, blame)
            chances[part] = math.exp(-_SHARPNESS * max(found - own + rules.limit - rules.match, 0.0))
    chances /= chances.sum()
