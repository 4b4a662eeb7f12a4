"""The state of a rhythm model: a few flat arrays, and the meaning of their entries.

They are stored as they stand, so a change here needs a new format version in codec.py.
"""

from typing import NamedTuple

import numpy as np

from estimators.online.layout import Floats
from estimators.rhythm.bands import BANDS, SIGNATURE, SUMS

BLOCK = 8  # readings, which are summed before anything else is done with them
SHORTEST = 6  # blocks in the shortest window; each other length is twice the one before
LENGTHS = 8
IN_USE = 3  # lengths that are compared at a time
LAG = 3  # half windows for which a signature waits to be learnt, so that a change is seen first
GROUP = 4  # channels whose correlations are known; more would make the state grow with their square
MAX_CHANNELS = 64

# FrontEnd.clock
SEQ = 0  # readings learnt
FILLED = 1  # readings in the unfinished block
AGE = 2  # blocks since the windows were last emptied
PART = 3  # the place of the current part
FIRST = 4  # the shortest length in use, unless the waveform is too slow for it
BORN_AT = 5  # the length that showed the current part, during its first stay; or else -1
PARENT = 6  # the place of the part that came before
PROBATION = 7  # the age at which the current part gets an id of its own; or 0
SCORE = 8  # of the latest window, as an outlier
BLAMED = 9  # the channel that has the most of it
SWITCHES = 10  # from part to part
UNREST = 11  # a fading count of those
DOUBT = 12  # 1 if the windows were emptied to look again, where no new part may begin
CLOCK_SIZE = 13

# Rows of FrontEnd.past, which are NaN until a value has come
ORIGIN = 0  # the first value
LAST = 1  # this and the next are less the origin
BEFORE_LAST = 2

# Columns of Parts.tallies
ID = 0  # of the mode that the part belongs to
LIFE = 1  # blocks learnt
PAIRS = 2  # windows behind the correlations
DUE = 3  # their number at which the factor is next computed
CHANCE = 4  # that it is the current one
TALLIES = 5


class FrontEnd(NamedTuple):
    """The filters, and the windows of their latest output."""

    clock: Floats
    past: Floats  # (3, channels)
    ringing: Floats  # (channels, 2, BANDS) the last two outputs of each filter
    block: Floats  # (channels, SUMS)
    windows: Floats  # (LENGTHS, 2, channels, SUMS) moving averages of the blocks, and then of those averages
    weights: Floats  # (LENGTHS, 2) what those would be for blocks of ones
    waiting: Floats  # (LENGTHS, LAG, width) signatures


class Parts(NamedTuple):
    """What is known. A mode has one part, unless modes were merged into it."""

    tallies: Floats  # (parts, TALLIES)
    sums: Floats  # (parts, channels, SUMS) the mean block
    counts: Floats  # (parts, LENGTHS) half windows learnt
    moments: Floats  # (parts, LENGTHS, 2, width) the mean and variance of the signatures
    # (parts, width, group's width + 1). A group's square has the mean products of deviations above its
    # diagonal, and below them the Cholesky factor of the correlations. The last column has the mean squares.
    squares: Floats
    moves: Floats  # (parts, parts) changes, from row to column


def blank_front(channels: int) -> FrontEnd:
    front = FrontEnd(
        np.zeros(CLOCK_SIZE),
        np.zeros((3, channels)),
        np.zeros((channels, 2, BANDS)),
        np.zeros((channels, SUMS)),
        np.zeros((LENGTHS, 2, channels, SUMS)),
        np.zeros((LENGTHS, 2)),
        np.zeros((LENGTHS, LAG, channels * SIGNATURE)),
    )
    front.past[:] = np.nan
    front.clock[[AGE, BORN_AT]] = -SHORTEST, -1  # the filters must first begin to ring
    return front


def blank_parts(channels: int, count: int) -> Parts:
    width, side = channels * SIGNATURE, min(channels, GROUP) * SIGNATURE
    parts = Parts(
        np.zeros((count, TALLIES)),
        np.zeros((count, channels, SUMS)),
        np.zeros((count, LENGTHS)),
        np.zeros((count, LENGTHS, 2, width)),
        np.zeros((count, width, side + 1)),
        np.zeros((count, count)),
    )
    parts.squares[:, np.arange(width), np.arange(width) % side] = 1
    return parts
