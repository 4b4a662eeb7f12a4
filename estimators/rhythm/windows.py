"""The front end: from samples to moving windows, and which of their lengths are in use."""

import math

from estimators.kernel import kernel
from estimators.online.layout import FARTHEST, Floats
from estimators.rhythm import bands, layout
from estimators.rhythm.layout import AGE, FIRST, IN_USE, LENGTHS, PART, FrontEnd, Parts
from estimators.rhythm.rules import Rules


@kernel
def take(front: FrontEnd, reading: Floats) -> None:
    """A missing value repeats the last one."""
    past, neighbour = front.past, 0.0
    for channel in range(len(reading)):
        if math.isnan(reading[channel]) and math.isnan(past[layout.LAST, channel]):
            continue
        given = min(max(reading[channel], -FARTHEST), FARTHEST)
        if math.isnan(past[layout.ORIGIN, channel]):
            past[layout.ORIGIN, channel] = given
        if math.isnan(past[layout.LAST, channel]):
            past[layout.LAST :, channel] = given - past[layout.ORIGIN, channel]
        last = past[layout.LAST, channel]
        value = last if math.isnan(reading[channel]) else given - past[layout.ORIGIN, channel]
        bands.ring(
            value, last, past[layout.BEFORE_LAST, channel], front.ringing[channel], front.block[channel]
        )
        front.block[channel, bands.WITH_NEIGHBOUR] += value * neighbour
        past[layout.BEFORE_LAST, channel], past[layout.LAST, channel], neighbour = last, value, value
    front.clock[layout.FILLED] += 1


@kernel
def slide(front: FrontEnd) -> None:
    for length in range(LENGTHS):
        share = 4 / ((layout.SHORTEST << length) + 2)
        weights, windows = front.weights[length], front.windows[length]
        weights[0] += share * (1 - weights[0])
        weights[1] += share * (weights[0] - weights[1])
        for channel in range(len(front.block)):
            for i in range(bands.SUMS):
                mean = front.block[channel, i] / layout.BLOCK
                windows[0, channel, i] += share * (mean - windows[0, channel, i])
                windows[1, channel, i] += share * (windows[0, channel, i] - windows[1, channel, i])


@kernel
def first_length(front: FrontEnd, parts: Parts, rules: Rules) -> int:
    """The shortest in use. It covers enough of a cycle, as the steps imply that for the usual channel."""
    logs, moving = 0.0, 0
    for sums in parts.sums[int(front.clock[PART])]:
        variance = sums[bands.SQUARE] - sums[bands.LEVEL] ** 2
        if variance > 1e-12 * sums[bands.SQUARE]:
            logs, moving = logs + math.log2(variance / (sums[bands.STEP] + 1e-120)) / 2, moving + 1
    needed = logs / max(moving, 1) + math.log2(2 * math.pi * rules.cycle / (layout.SHORTEST * layout.BLOCK))
    return min(max(int(front.clock[FIRST]), math.ceil(needed)), LENGTHS)


@kernel
def adapt_the_length(clock: Floats, first: int, rules: Rules) -> None:
    """Changes that follow each other quickly are a slower rhythm, which takes a longer window."""
    blocks = layout.SHORTEST << first
    clock[layout.UNREST] *= 1 - 1 / (rules.restless * blocks)
    if clock[layout.UNREST] > rules.unrest:
        clock[FIRST], clock[layout.UNREST] = min(first + 1, LENGTHS - IN_USE), 1
    elif clock[FIRST] and clock[AGE] % (rules.quiet * blocks) == 0:
        clock[FIRST] -= 1
