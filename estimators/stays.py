"""What a stream's past stays say about its present one. All times are in seconds, on the local clock."""

from typing import NamedTuple

import numpy as np

from estimators.online.layout import Floats, Mask

DAY = 86_400.0
COVERAGE = 0.8  # of the range
FEWEST_STAYS = 5  # that lasted as long as the present one has, or that were under way at this time of day
FEWEST_DAYS = 3

_SHARES = np.array([(1 - COVERAGE) / 2, 0.5, (1 + COVERAGE) / 2])
_BLENDS = (0.0, 0.5, 0.9)  # the weight of the time of day
_TRIALS = 60  # moments of the past on which the blends are tried
_LIKENESS = 1.5  # in the logarithm of a stay's age
_AROUND = 1800.0  # on each side of a time of day


class Remaining(NamedTuple):
    low: float
    median: float
    high: float
    stays: int  # that it rests on


def remaining(starts: Floats, lengths: Floats, now: float, age: float) -> Remaining | None:
    """From the ended stays in one mode, for one that has lasted `age`. None if too few are like it.

    Some are like it because they grew as old, and others because they were under way at this time of day.
    The two kinds are blended in the way that would have done best so far.
    """
    return _forecast(starts, lengths, now, age, _best_blend(starts, lengths))


def share_of_the_time(starts: Floats, ends: Floats, is_mode: Mask, now: float) -> tuple[float, int] | None:
    """Of the hour around this time on earlier days, and the number of those days. None if too few."""
    # In days and seconds from the start of that hour today.
    (first, early), (last, late) = (
        np.divmod(np.minimum(times, now - DAY / 2) - (now - _AROUND), DAY) for times in (starts, ends)
    )
    seconds = (last - first) * 2 * _AROUND + np.minimum(late, 2 * _AROUND) - np.minimum(early, 2 * _AROUND)
    spans = zip((first + (early >= 2 * _AROUND))[seconds > 0], (last + (late > 0))[seconds > 0], strict=True)
    days = len({day for since, until in spans for day in range(int(since), int(until))})
    return (float(seconds[is_mode].sum() / seconds.sum()), days) if days >= FEWEST_DAYS else None


def _forecast(starts: Floats, lengths: Floats, now: float, age: float, blend: float) -> Remaining | None:
    as_old = lengths > age
    ages = (now - starts) % DAY  # of each, when it first reached this time of day
    ages += DAY * np.clip(np.rint((age - ages) / DAY), 0, np.maximum(np.ceil((lengths - ages) / DAY) - 1, 0))
    under_way = (ages < lengths) & (blend > 0)
    if (stays := int(np.count_nonzero(as_old | under_way))) < FEWEST_STAYS:
        return None
    small = np.median(lengths) / 10 + 1e-9
    likeness = np.exp(-(np.log((ages[under_way] + small) / (age + small)) ** 2) / (2 * _LIKENESS**2))
    by_time = blend * likeness / (likeness.sum() + 1)
    by_age = np.full(np.count_nonzero(as_old), (1 - blend) / (np.count_nonzero(as_old) + 1))
    rests, weights = np.append(lengths[as_old] - age, (lengths - ages)[under_way]), np.append(by_age, by_time)
    low, median, high = _quantiles(rests, weights)
    return Remaining(low, median, high, stays)


def _quantiles(values: Floats, weights: Floats) -> list[float]:
    """Of the next value: n earlier ones cut its chances into n + 1 parts, and the outer two have no end."""
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()
    count = 1 / (weights @ weights)
    places = ((np.cumsum(weights) - weights / 2) * count + 0.5) / (count + 1)
    reach = np.ptp(values)
    ends = [max(0.0, values[0] - reach), *values, values[-1] + reach]
    found: list[float] = np.interp(_SHARES, [0, *places, 1], ends).tolist()
    return found


def _best_blend(starts: Floats, lengths: Floats) -> float:
    """By the quantiles' loss at evenly spaced moments of the past, each judged without its own stay."""
    if len(starts) <= FEWEST_STAYS or np.ptp(starts) < (FEWEST_DAYS - 1) * DAY:
        return 0.0
    ends, losses = np.cumsum(lengths), np.zeros(len(_BLENDS))
    for moment in (np.arange(_TRIALS) + 0.5) / _TRIALS * ends[-1]:
        own = int(np.searchsorted(ends, moment))
        rest, others = ends[own] - moment, (np.delete(starts, own), np.delete(lengths, own))
        age = lengths[own] - rest
        found = [_forecast(*others, starts[own] + age, age, blend) for blend in _BLENDS]
        if None not in found:
            errors = rest - np.array(found)[:, :3]
            losses += np.maximum(_SHARES * errors, (_SHARES - 1) * errors).sum(axis=1)
    return _BLENDS[int(losses.argmin())]
