"""Totals and episodes by pandas, from the readings alone. It shares no code with the record."""

import numpy as np
import pandas as pd

FREQUENCIES = {"hour": "h", "day": "D", "month": "MS", "year": "YS"}


def with_ends(frame, gap_seconds):
    """A frame with a UTC `time`, in that order, and when each reading ends."""
    frame = frame.sort_values("time", kind="stable").reset_index(drop=True)
    following = frame["time"].shift(-1)
    is_followed = following - frame["time"] <= pd.Timedelta(seconds=gap_seconds)
    return frame.assign(end=following.where(is_followed, frame["time"]))


def period_starts(frame, every, zone, offset="0h"):
    if every in ("hour", "10m", "30m"):  # an hour that comes twice counts twice
        first = frame["time"].min().tz_convert(zone).normalize()
        return pd.date_range(
            first,
            frame["end"].max().tz_convert(zone) + pd.Timedelta("2h"),
            freq=FREQUENCIES.get(every, every + "in"),
        )
    first, last = (
        pd.Timestamp(frame["time"].min().year - 1, 1, 1),
        pd.Timestamp(frame["end"].max().year + 2, 1, 1),
    )
    walls = pd.date_range(first, last, freq=FREQUENCIES.get(every, every)) + pd.Timedelta(offset)
    return walls.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def totals(frame, every, zone, features=(), offset="0h"):
    """By period and name, of a frame from `with_ends`. Rows with no seconds are left out."""
    starts = period_starts(frame, every, zone, offset)
    is_new = (frame["name"] != frame["name"].shift()) | (frame["time"] != frame["end"].shift())
    first, last = (starts.searchsorted(frame[column], "right") - 1 for column in ("time", "end"))
    pieces = frame.assign(stay=is_new.cumsum(), period=list(map(range, first, last + 1))).explode("period")
    period = pieces.pop("period").to_numpy(int)
    begin, end = (np.array(each.as_unit("ns").asi8) for each in (starts[period], starts[period + 1]))
    times, ends = (pd.DatetimeIndex(pieces[column]).as_unit("ns").asi8 for column in ("time", "end"))
    pieces["seconds"] = (np.minimum(ends, end) - np.maximum(times, begin)) / 1e9
    pieces["start"] = starts[period]
    pieces = pieces[(pieces["seconds"] > 0) | (times >= begin)]
    begins_there = is_new[pieces.index].to_numpy() & (pieces["time"] >= pieces["start"]).to_numpy()
    pieces["stay"] = pieces["stay"].where((pieces["seconds"] > 0).to_numpy() | begins_there)
    columns = {"seconds": ("seconds", "sum"), "stays": ("stay", "nunique")}
    for name in features:
        pieces[f"held {name}"] = pieces[name] * pieces["seconds"] / 3600
        columns |= {f"{figure}.{name}": (name, figure) for figure in ("min", "max")}
        columns[f"integral.{name}"] = (f"held {name}", "sum")
    found = pieces.groupby(["start", "name"]).agg(**columns)
    return {
        (start.isoformat(), name): row
        for (start, name), row in found[found["seconds"] > 0].to_dict("index").items()
    }


def episodes(frame):
    """The name, start, end and readings of each, of a frame from `with_ends`."""
    is_new = (frame["name"] != frame["name"].shift()) | (frame["time"] != frame["end"].shift())
    found = frame.groupby(is_new.cumsum()).agg(
        name=("name", "first"), start=("time", "first"), end=("end", "last"), readings=("name", "size")
    )
    return list(found.itertuples(index=False, name=None))


def assert_same_totals(rows, expected):
    """`rows` are the service's, by name."""
    found = {(row["start"], row["name"]): row for row in rows if row["seconds"]}
    assert found.keys() == expected.keys()
    for key, figures in expected.items():
        for name, figure in figures.items():
            ours = np.nan if found[key][name] is None else found[key][name]
            if not (name.startswith("integral") and np.isnan(figures[name.replace("integral", "min")])):
                assert np.isclose(ours, figure, rtol=1e-6, atol=1e-5, equal_nan=True), (
                    key,
                    name,
                    ours,
                    figure,
                )
