"""Meters that only count up. If nothing else in a table moves, their rates are what there is to cluster."""

from collections.abc import Iterator

import numpy as np

from estimators.online.layout import Floats, Mask
from estimators.online.lifecycle.sensors import LONGEST_LADDER
from service.fields.readings import groups
from service.fields.values import numbers_in
from service.intake.options import ReadOptions
from service.intake.tables.table import Table
from service.times import SECOND
from service.times.columns import NO_TIME, Ints, parse_times, plain_values

_HOUR = 3600 * SECOND
_FEWEST_RISES = 20


def only_rises(values: Floats, fewest: int = 8) -> bool:
    """Between resets, by the estimator's rule: a reset falls most of the way down, and far."""
    steps = np.diff(values := values[~np.isnan(values)])
    rises, falls = steps[steps > 0], -steps[steps < 0]
    heights = (values - np.minimum.accumulate(values))[:-1][steps < 0]
    are_resets = (falls >= 0.75 * heights) & (falls * len(rises) >= LONGEST_LADDER * rises.sum())
    return bool(len(rises) >= fewest + 50 * np.count_nonzero(~are_resets))


def add_rates(table: Table, options: ReadOptions) -> None:
    """A row gets the rate until the next row, since a reading lasts that long."""
    names, per = [each.name for each in table.measured], "per hour" if table.time_field else "per row"
    asked = [name for name in names if f"{name} {per}" in options.features]
    if not names or (options.features and not asked):
        return
    moves = bool(asked)
    for part in () if asked else _columns(table, names, options):
        steps_of = [np.diff(its[~np.isnan(its)]) for its in _in_order(*part)]
        if any(map(_wanders, steps_of)):
            return
        moves |= any(np.ptp(its) > 0 for its in steps_of if len(its))
    if not moves:
        return
    times, streams, values = map(np.concatenate, zip(*_columns(table, names, options), strict=True))
    rates, counters, others = np.full(values.shape, np.nan), set(asked), set()
    for rows in _rows_by_stream(times, streams):
        for at, name in enumerate(names):
            known = rows[~np.isnan(values[rows, at])]
            known = known[~_dropouts(values[known, at])]
            steps, spans = np.diff(its := values[known, at]), np.diff(times[known]) / _HOUR
            is_fit = (steps >= 0) & (spans > 0)
            rates[known[:-1][is_fit], at] = found = steps[is_fit] / spans[is_fit]
            if np.count_nonzero(steps[spans == 0]) > len(steps) / 4:
                others.add(name)  # several sensors, which share their times
            elif only_rises(its, _FEWEST_RISES) and its.min() >= 0:
                # A row number, or a second form of the time, rises evenly.
                is_even = any(
                    np.ptp(each) <= 1e-3 * each.max(initial=0) for each in (found, steps) if len(each)
                )
                counters |= set() if is_even else {name}
            elif (steps < 0).sum() > (steps > 0).sum() / 4 or (
                steps.any() and not counters and its.min() < 0
            ):
                others.add(name)
    if not counters or (others and not asked):
        return
    for chunk in table.chunks(counters):
        with table.refusing(chunk.numbers):  # a mistyped number, as in any feature
            numbers_in(chunk.readings, sorted(counters), (), lambda _: False)
    for at, name in enumerate(names):
        table.left_out[name] = (
            "a counter, whose rate is clustered" if name in counters else "it hardly varies"
        )
        if name in counters:
            digits = 6 - int(np.log10(np.nanmax(rates[:, at], initial=1e-9)))  # subtraction leaves noise
            table.added[f"{name} {per}"] = rates[:, at].round(digits)
    table.note(f"only counters move, so their rise {per} is clustered; the last row and a reset have none")


def _columns(table: Table, names: list[str], options: ReadOptions) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The times, the streams' codes and the values. Without a time, each row takes an hour."""
    stream, codes = table.stream_column, dict[object, int]()
    for chunk in table.chunks([*names, table.time_field, stream.name if stream else None]):
        readings = chunk.readings
        times = chunk.places * _HOUR * (-1 if table.newest_first else 1)
        if table.time_field:
            times = parse_times(readings.column(table.time_field), options.zone)[0]
        owners = plain_values(readings.column(stream.name)) if stream else [None] * len(times)
        streams = np.array([codes.setdefault(each, len(codes)) for each in owners])
        yield times, streams, numbers_in(readings, names, (), lambda _: True)


def _rows_by_stream(times: Ints, streams: Ints) -> Iterator[Ints]:
    for _, rows in groups(streams):
        rows = rows[times[rows] != NO_TIME]
        yield rows[np.argsort(times[rows], kind="stable")]


def _in_order(times: Ints, streams: Ints, values: Floats) -> Iterator[Floats]:
    return (column for rows in _rows_by_stream(times, streams) for column in values[rows].T)


def _wanders(steps: Floats) -> bool:
    return bool((steps < 0).sum() > max(2, (steps > 0).sum() / 4))


def _dropouts(values: Floats) -> Mask:
    """A meter that cannot be read may give 0, and then go on where it was."""
    if not len(values):
        return np.zeros(0, bool)
    is_zero = values == 0
    places = np.arange(len(values))
    before = values[np.maximum.accumulate(places * ~is_zero)]
    after = values[np.minimum.accumulate(np.where(is_zero, places[-1], places)[::-1])[::-1]]
    return np.asarray(is_zero & (before > 0) & (after >= before))
