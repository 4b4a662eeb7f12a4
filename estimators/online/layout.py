"""The state of an online mixture: a few flat arrays, and the meaning of their rows.

They are stored as they stand, so a change here needs a new format version in codec.py.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

MAX_CLUSTERS = 32
MAX_CONTEXTS = 64
MAX_TABLES = MAX_CONTEXTS + 1  # of transitions; the service needs one more, for readings with no context
MAX_COMPONENTS = 4  # components in one cluster
WINDOW = 1024  # the latest readings, against which the life cycle tests its moves
ARCHIVE = 768  # rows of the thinned past, from before the window
FARTHEST = 1e40  # standardised values are cut here, so that no square overflows
TINIEST = 1e-80  # the least variance
SLOWEST = 0.999  # the highest autocorrelation
LONGEST_STRIDE = 1024

# State.clock
SEQ = 0  # readings learnt
DUE = 1  # the seq of the next full review
REVIEWED = 2  # the seq of the last review of any kind
PAUSE = 3  # readings between full reviews
RUN = 4  # rises with each outlier and falls with each other reading
PRESSURE = 5  # a slowly fading count of outliers
UNLIKELY = 6  # a quickly fading count of unlikely readings
LAST_ID = 7
RATE = 8  # of forgetting, for each reading
STRIDE = 9  # the archive has the readings whose seq is a multiple of this
REDUNDANCY = 10  # how many features, on average, say the same thing within a cluster
NEWS = 11  # the share of a reading that is independent of the last, in the features that tell clusters apart
TEMPERATURE = 12  # the stated chances are the posterior to the power of one over this
CLOCK_SIZE = 13

# Rows of State.scales. All but the first four are in standardised units.
ORIGIN = 0
UNIT = 1
LOWEST = 2  # physical bounds
HIGHEST = 3
ACTIVE = 4  # 1; or 0 for a counter; or COPY
FLOOR = 5  # added to every variance
GRAIN = 6  # the resolution
HOLD = 7  # readings for which a value is repeated before the sensor updates it
SLOW = 8  # the autocorrelation within clusters
RISES = 9  # fading counts of steps up, and of steps down that were no reset
FALLS = 10
WAVE = 11  # -1 for a waveform; older formats have another figure here, which is not negative
COMMON_MEAN = 12  # moments of all clusters together
COMMON_VARIANCE = 13
SCALE_ROWS = 14

# A constant, a waveform or a copy of another feature. It can make an outlier, but has no say in the label.
COPY = 0.5

# Rows of a component in State.stats. A family's own rows follow.
MEAN = 0
VARIANCE = 1
SEEN = 2  # the weight of the readings behind the two above
BIAS = 3  # the recent mean of the residuals
SHARED_ROWS = 4

# Rows of State.tallies
BELIEF = 0  # the pointer's posterior
SHARE = 1  # of recent readings
LIFETIME = 2  # readings ever taken
LAST_SEEN = 3
TALLY_ROWS = 4

# The last two columns of State.window and State.archive
CONTEXT = -2
LABEL = -1  # a cluster's id, negated for an outlier; 0 for none

TRAITS = 3


class State(NamedTuple):
    clock: Floats
    scales: Floats  # (SCALE_ROWS, features)
    stats: Floats  # (components, rows, features)
    blur: Floats  # (components, features) added to a variance in place of the floor, to assign a reading
    mass: Floats  # (components,) the weight of each one's recent readings
    owner: Ints  # (components,) the index of each one's cluster
    ids: Ints  # (clusters,)
    tallies: Floats  # (TALLY_ROWS, clusters)
    counts: Floats  # (contexts, clusters, clusters) transitions, from row to column
    window: Floats  # (WINDOW, features + 2), a ring; reading n is at (n - 1) % WINDOW
    traits: Ints  # (clusters, TRAITS, 2) feature and level; -1 for none
    archive: Floats  # (rows, features + 2), oldest first
    archived: Ints  # (rows,) the seq of each


def shapes(
    width: int, rows: int, components: int, clusters: int, contexts: int, archived: int
) -> list[tuple[int, ...]]:
    """Of the arrays of a State, in its order."""
    return [
        (CLOCK_SIZE,),
        (SCALE_ROWS, width),
        (components, rows, width),
        (components, width),
        (components,),
        (components,),
        (clusters,),
        (TALLY_ROWS, clusters),
        (contexts, clusters, clusters),
        (WINDOW, width + 2),
        (clusters, TRAITS, 2),
        (archived, width + 2),
        (archived,),
    ]


def number_type(array: str) -> type[np.int64] | type[np.float64]:
    return np.int64 if array in ("owner", "ids", "traits", "archived") else np.float64


def blank(width: int, rows: int) -> State:
    """A state that has learnt nothing."""
    sizes = zip(State._fields, shapes(width, rows, 0, 0, 1, 0), strict=True)
    state = State._make(np.zeros(shape, number_type(name)) for name, shape in sizes)
    state.clock[[STRIDE, REDUNDANCY, NEWS, TEMPERATURE]] = 2, 1, 1, 1
    state.scales[[UNIT, ACTIVE, HOLD]] = 1
    state.scales[FLOOR] = TINIEST
    state.scales[LOWEST], state.scales[HIGHEST] = -np.finfo(float).max, np.finfo(float).max
    return state
