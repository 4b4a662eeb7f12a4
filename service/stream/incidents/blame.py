"""The features to blame for an incident, each with its value and with what is normal."""

import math

import numpy as np

from estimators.online.layout import Floats
from service.fields.values import blank_out
from service.stream.angles import in_degrees
from service.stream.incidents.incident import Blame
from service.stream.learner import Learner
from service.stream.record.rows import MOST_NOTED, Rows
from service.stream.stream_state import StreamState
from service.stream.watch import blamed_in

LOOK_BACK = 100  # readings, which say what was normal where no baseline does

_LATEST = 20  # readings before a new mode, of which most are still of the old one
_SHARE = 0.6  # of the greatest move, from which a feature is blamed too


def against_the_baseline(stream: StreamState, learner: Learner, row: Rows) -> tuple[Blame, ...]:
    """Of one unusual reading, against the nearest normal mode."""
    if stream.settings.model == "rhythm":  # one sample's value says nothing
        names = blamed_in(row["unusual_features"][0], stream.schema.features)
        return tuple(Blame(name, None, None, "rhythm") for name in names)
    features, center = stream.schema.features, learner.watch.normal_center(learner.values(row)[0])
    normal = dict(zip(learner.columns, in_degrees(center, learner.cosines).tolist(), strict=True))
    return tuple(
        Blame(name, _plain(row["values"][0, features.index(name)]), _plain(normal.get(name, math.nan)))
        for name in blamed_in(row["unusual_features"][0], features)
    )


def for_its_health(stream: StreamState, name: str, problem: str, rows: Rows) -> Blame:
    """Of the last row, against the other values that the feature had in those before."""
    *earlier, value = _values(stream, rows)[:, stream.schema.features.index(name)].tolist()
    others = [each for each in earlier if each != value and not math.isnan(each)]
    return Blame(name, _plain(value), _median(others) if others else None, problem)


@np.errstate(all="ignore")
def for_a_new_mode(stream: StreamState, rows: Rows) -> tuple[Blame, ...]:
    """Of the last row, against the mode that most of the latest before it were in."""
    if stream.settings.model in ("shape", "rhythm") or len(rows) <= _LATEST:
        return ()
    earlier = rows[:-1].compress(~rows["outlier"][:-1]) if not rows["outlier"][:-1].all() else rows[:-1]
    before = _values(
        stream, earlier.compress(earlier["cluster"] == _median(earlier["cluster"][-_LATEST:].tolist()))
    )
    now, moves = _values(stream, rows[-1:])[0], []
    for name in stream.schema.used:
        column = before[:, place := stream.schema.features.index(name)]
        if len(column := column[~np.isnan(column)]) and not math.isnan(value := now[place]):
            offsets = np.append(column, value) - (normal := _median(column.tolist()))
            offsets = np.abs((offsets + 180) % 360 - 180 if name in stream.schema.angles else offsets)
            # With its own offset in the mean, a feature that had not moved at all gets a finite figure.
            if (move := offsets[-1] / offsets.mean()) > 0:
                moves.append((move, Blame(name, float(value), normal)))
    moves.sort(key=lambda each: (-each[0], each[1].feature))
    return tuple(blame for move, blame in moves[:MOST_NOTED] if move >= _SHARE * moves[0][0])


def _values(stream: StreamState, rows: Rows) -> Floats:
    return blank_out(rows["values"].copy(), stream.settings.missing)


def _median(values: list[float]) -> float:
    """One of them, so it suits an angle and an id too."""
    return sorted(values)[len(values) // 2]


def _plain(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
