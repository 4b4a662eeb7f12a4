"""The constants of the rhythm model. A distance is a mean squared deviation, which is about 1 by chance."""

from typing import NamedTuple


class Rules(NamedTuple):
    # Distances
    limit: float = 2.5  # a window this far from the current part has left it
    toll: float = 0.45  # added to that for each e-fold of the windows that the part has lasted
    skew: float = 1  # and this for the shortest length, whose signatures are the least Gaussian; then half
    match: float = 1.6  # a window that has left, and is this near to another part, is of that one
    later_match: float = 2  # and so is the first window of a new part, at this distance
    undoing: float = 1  # or at this one from the part that it has left
    alike: float = 0.7  # two modes merge if the mean of one is this near to the other

    # Statistics
    fewest: float = 2.5  # windows of a part, before it can be judged by that length
    fewest_short: float = 6  # and by the shortest
    borrowed: float = 6  # windows that the variances of the next shorter length are worth
    worth: float = 1.5  # degrees of freedom in a window
    most_freedom: float = 60  # so that the tails stay heavy
    shrinkage: float = 0.4  # of the correlations, as a share of what chance alone would give
    least_shrinkage: float = 0.02

    # The length of the windows
    cycle: float = 0.25  # the share of the waveform's usual cycle that a window must cover
    unrest: float = 2.5  # so many changes double it
    restless: float = 16  # within about so many windows
    quiet: float = 64  # windows without a change, after which it is halved again

    # Blocks
    settling: float = 3  # that are passed over after a change, while the filters ring with the old waveform
    probation: float = 1 / 256  # a new part gets an id after this share of the life of the one before
    longest_probation: float = 48
    returning: float = 24  # and after this long if modes have returned before, for the ringing to die away
    long_life: float = 200  # but not after a shorter life than this, beside which the wait is too dear
    grown: float = 64  # from this life on, a part is compared with the others each time that it doubles
    hesitation: float = 12  # and after one window of at most this length, if a known part is nearer


RULES = Rules._make(map(float, Rules()))
