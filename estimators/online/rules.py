"""The constants of the life cycle, in one record. docs/methods.md explains the criterion that they serve.

Prices are in nats, and lengths in readings.
"""

from typing import NamedTuple


class Rules(NamedTuple):
    # The criterion
    prediction_price: float = 13
    valley_price: float = 8
    distinct_price: float = 2
    lasting_price: float = 4
    choice_price: float = 1.4  # for saying which feature tells, times the logarithm of their number
    step: float = 4.5  # deviations; a stream that steps this far is in a distinct mode
    gap: float = 12  # deviations; distinct modes this far apart need not last
    clear: float = 8  # deviations; levels that rest this far apart are modes, however few their readings
    fine: float = 0.002  # but noise counts as at least this share of the stream's variance
    step_price: float = 1.5  # for showing that, as a multiple of the prediction's
    step_floor: float = 1 / 6  # the share of the floor that a prediction has, so that a flag's steps show
    level_price: float = 11  # what one mode pays for a running level to predict with
    next_reading: float = 0.7  # how far predicting the very next reading of a slow stream counts
    first_toll: float = 0.35  # the share of the labels' entropy that the first two modes must gain
    later_toll: float = 1.25  # and further ones
    crowding: float = 1  # what each other notable mode adds to the price of a lasting one, as a share of it
    flicker: float = 2  # the multiple of that for sides that take turns inside a mode that lasts
    relief: float = 0.4  # the share of that, and of the later toll, that quick noise is spared
    most_others: float = 4
    notable: float = 0.03  # the share of the readings at which a mode is notable
    coarseness: float = 0.02  # a difference under this share of the stream's variance counts for little
    horizon: float = 1.5  # slowness counts up to this many times the labels' own; beyond that it is drift
    shortest_episode: float = 6  # so that smoothed noise does not seem to last
    average: float = 5  # readings that are averaged to show a valley between lasting modes
    most_features: float = 4
    margin: float = 0.2  # the worth at which two modes merge. They part at 1.
    enough: float = 80  # readings of a mode in a view, for it to be judged there

    # Size: the squared distance between two modes, over their wander and the number of other modes
    split_size: float = 6
    birth_size: float = 1  # less, for outliers have already shown that they are apart

    # Features
    grain_floor: float = 1 / 16  # as a share of the squared resolution
    steps: float = 4  # and up to this many more,
    trifle: float = 0.002  # within this share of the whole variance
    longest_hold: float = 16  # a longer run of one value is a state, and no sensor waiting to update
    slow: float = 0.5  # an autocorrelation
    first_values: float = 12  # of a feature that had none in the warm-up, before it counts

    # Assignment
    border: float = 0.04  # the blur, as a share of the squared distance to the nearest mode
    patience: float = 1.6  # a feature is blurred once it is this many times slower than the most telling one
    loosening: float = 0.7  # how much of its memory the pointer gives up under the slowest noise
    doubt: float = 0.7  # how much the slowest noise adds to the temperature of the stated chances

    # Proposals
    fewest: float = 6  # readings in a new mode
    least_share: float = 0.02  # of its parent's readings
    absorbed: float = 12  # so many outliers that are no mode widen the nearest one
    reach: float = 20  # and so does a shorter run that has ended, within this many deviations
    crowd_share: float = 0.03  # how frequent outliers that come singly must be
    tries: float = 2
    promise: float = 4  # nats that a cut must promise, to be tried
    recent: float = 256  # the shortest view
    worth_a_component: float = 0.15  # nats for each reading

    # Time
    shortest_pause: float = 24
    growth: float = 1.3  # of the pause, with each review that changes nothing
    grown: float = 1.4  # a cluster is asked about again when its readings have grown by this factor
    alike: float = 0.7  # the archive thins itself while neighbouring rows have this correlation
    established: float = 24  # a mode with fewer readings is retired
    grace: float = 4096  # once it has been away this long


RULES = Rules._make(map(float, Rules()))
