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
MAX_PARTS = 4  # components in one cluster
WINDOW = 1024  # recent readings, against which the life cycle tests its moves
FARTHEST = 1e15  # standardised values are cut here, so that no square overflows
TINIEST = 1e-18  # the least variance

# State.clock
SEQ = 0  # readings learnt
DUE = 1  # the seq of the next full review
REVIEWED = 2  # the seq of the last review of any kind
PAUSE = 3  # readings between full reviews
RUN = 4  # rises with each stray and falls with each other reading
PRESSURE = 5  # a slowly fading count of strays
UNEASE = 6  # a quickly fading count of unlikely readings
LAST_ID = 7
RATE = 8  # of forgetting, for each reading
CLOCK_SIZE = 9

# Rows of State.scales. All but the first four are in standardised units.
ORIGIN = 0
UNIT = 1
LOWEST = 2  # physical bounds
HIGHEST = 3
ACTIVE = 4  # 0 for a counter
FLOOR = 5  # a component's variance is its own + FLOOR + SMOOTH * RANGE_VARIANCE
SMOOTH = 6  # 1 for a feature that glides over its whole range, 0 for one that jumps
SLOW = 7  # autocorrelation within clusters
GRAIN = 8  # the resolution
JUMP = 9  # the largest lasting step
RANGE_MEAN = 10  # long-run moments of the whole stream
RANGE_VARIANCE = 11
RANGE_SEEN = 12
COMMON_MEAN = 13  # moments of all clusters together
COMMON_VARIANCE = 14
MARGIN = 15  # added to the floor when a reading is assigned, so that borders lie midway
SCALE_ROWS = 16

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

# The last two columns of State.window
CONTEXT = -2
LABEL = -1  # a cluster's id, negated for a stray

TRAITS = 3


class State(NamedTuple):
    clock: Floats
    scales: Floats  # (SCALE_ROWS, features)
    stats: Floats  # (components, rows, features)
    mass: Floats  # (components,) the weight of each one's recent readings
    owner: Ints  # (components,) the index of each one's cluster
    ids: Ints  # (clusters,)
    tallies: Floats  # (TALLY_ROWS, clusters)
    counts: Floats  # (contexts, clusters, clusters) transitions, from row to column
    window: Floats  # (WINDOW, features + 2), a ring; reading n is at (n - 1) % WINDOW
    traits: Ints  # (clusters, TRAITS, 2) feature and level; -1 for none


def shapes(width: int, rows: int, components: int, clusters: int, contexts: int) -> list[tuple[int, ...]]:
    """Of the arrays of a State, in its order."""
    return [
        (CLOCK_SIZE,),
        (SCALE_ROWS, width),
        (components, rows, width),
        (components,),
        (components,),
        (clusters,),
        (TALLY_ROWS, clusters),
        (contexts, clusters, clusters),
        (WINDOW, width + 2),
        (clusters, TRAITS, 2),
    ]


def number_type(array: str) -> type[np.int64] | type[np.float64]:
    return np.int64 if array in ("owner", "ids", "traits") else np.float64


def blank(width: int, rows: int) -> State:
    """A state that has learnt nothing."""
    sizes = zip(State._fields, shapes(width, rows, 0, 0, 1), strict=True)
    state = State._make(np.zeros(shape, number_type(name)) for name, shape in sizes)
    state.scales[[UNIT, ACTIVE]] = 1
    state.scales[FLOOR] = TINIEST
    state.scales[LOWEST], state.scales[HIGHEST] = -np.finfo(float).max, np.finfo(float).max
    return state
