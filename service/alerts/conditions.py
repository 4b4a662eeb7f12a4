"""Since when each condition of one rule has held for one stream. Times are on the stream's clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from service.config.alert_rule import Condition
from service.stream.status import Glance, Times, Trouble
from service.times import EARLIEST, parse_time


@dataclass(slots=True)
class Conditions:
    """It notes only what the rule asks about, so that for most streams it is empty."""

    stay: int | None = None  # in a mode that the rule asks for
    name: str | None = None  # of that mode
    is_after: bool = False  # whether the stream is now in the mode that has to come before
    novel: int | None = None  # for a stream with a baseline, whose new modes are no incidents
    troubles: dict[str, Trouble] = field(default_factory=dict)  # by kind
    calm: list[str] = field(default_factory=list)  # the kinds of those whose readings are well again

    @property
    def is_empty(self) -> bool:
        return self.stay is None and self.novel is None and not (self.is_after or self.troubles)

    @property
    def trouble(self) -> Trouble | None:
        """The incident that an alert speaks of."""
        return self.troubles[max(self.troubles)] if self.troubles else None

    def began(self, when: Condition) -> int | None:
        """When the last of them did, if all hold. Silence is left to the caller."""
        starts = [self.stay] if when.name or when.after else []
        for kind in when.troubles:
            own = self.novel if kind == "novel" else None
            starts.append(self.troubles[kind].start if kind in self.troubles else own)
        known = [start for start in starts if start is not None]
        return max(known, default=EARLIEST) if len(known) == len(starts) else None

    def lasted_until(self, clock: int) -> int:
        """An incident's calm readings do not count, unless trouble follows them."""
        return min([clock, *(its.last for kind, its in self.troubles.items() if kind in self.calm)])

    def hear(self, when: Condition, event: Mapping[str, Any]) -> int:
        """Gives the time until which any condition that this ends had held."""
        time = parse_time(event["time"])
        match event["event"]:
            case "gap":
                self._enter(when, event["name"], time)
                self.stay, self.novel = None if self.stay is None else time, None
                return parse_time(event["since"])
            case "changed":
                self._enter(when, event["name"], time)
                self.novel = None
                self._note("novel", time, is_calm=True)
            case "named":
                self._enter(when, event["name"], time)
            case "novel" if when.novel:
                self.novel = time
                self._note("novel", time, is_calm=False)
            case "unusual" | "usual":
                self._note("unusual", time, is_calm=event["event"] == "usual")
            case "health":
                self._note("unhealthy", time, is_calm=not event["health"])
            case "incident" if (incident := event["incident"])["kind"] in when.troubles:
                if incident["end"] is not None:
                    self.troubles.pop(incident["kind"], None)
                    return parse_time(incident["end"])
                start = parse_time(incident["start"])
                self.troubles[incident["kind"]] = Trouble(start, time, incident["id"], incident["features"])
                self._note(incident["kind"], time, is_calm=False)
        return time

    def see(self, when: Condition, glance: Glance, times: Times) -> None:
        self._enter(when, glance.name, times.since)
        self.novel = (self.novel or times.since) if when.novel and glance.novel else None
        self.troubles = {kind: its for kind, its in times.troubles.items() if kind in when.troubles}
        self.calm = [kind for kind in self.troubles if not getattr(glance, kind)]

    def _note(self, kind: str, time: int, is_calm: bool) -> None:
        if kind in self.troubles and is_calm != (kind in self.calm):
            self.troubles[kind] = self.troubles[kind]._replace(last=time)
            self.calm = [*self.calm, kind] if is_calm else [each for each in self.calm if each != kind]

    def _enter(self, when: Condition, name: str | None, time: int) -> None:
        if self.stay is None or name != self.name:
            is_wanted = name == when.name if when.name else when.after not in (None, name)
            holds = is_wanted and (when.after is None or self.is_after)
            self.stay, self.name = (time, name) if holds else (None, None)
        self.is_after = when.after is not None and name == when.after
