"""Each of the life cycle's rules, and how to turn it off."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.quality.streams import Ints, Stream
from estimators.online import layout, rules
from estimators.online.lifecycle import review, sensors

NEVER = 1e9

Switch = Callable[[], AbstractContextManager]


def _constants(**values: float) -> Switch:
    changed = rules.RULES._replace(**{name: float(value) for name, value in values.items()})
    return partial(patch.object, rules, "RULES", changed)


def _move(name: str) -> Switch:
    return partial(patch.object, review, name, lambda *_: None)


def _measure_without_holds(*arguments, measure=sensors.measure) -> None:
    measure(*arguments)
    arguments[-1][layout.HOLD] = 1


ABLATIONS: dict[str, Switch] = {
    "nothing": nullcontext,
    "size": _constants(split_size=0, birth_size=0),
    "plain levels": _constants(clear=NEVER),
    "steps count as distinct": _constants(step=NEVER),
    "a wide gap need not last": _constants(gap=NEVER),
    "other modes raise the price": _constants(crowding=0, later_toll=rules.RULES.first_toll),
    "quick noise is spared some of that": _constants(relief=0),
    "flicker inside a mode costs more": _constants(flicker=0),
    "small differences count less": _constants(coarseness=0),
    "resolution": _constants(grain_floor=0, steps=0),
    "held values": partial(patch.object, sensors, "measure", _measure_without_holds),
    "counters": partial(patch.object, sensors, "only_rising", lambda scales: np.zeros(scales.shape[1], bool)),
    "slow features have less weight": _constants(patience=NEVER),
    "blur": _constants(border=0),
    "short runs widen a cluster": _move("absorb_short_runs"),
    "borders": _move("redraw_borders"),
    "components": _move("add_components"),
}


def without(rule: str, method: Callable[[Stream], Ints], stream: Stream) -> Ints:
    with ABLATIONS[rule]():
        return method(stream)
