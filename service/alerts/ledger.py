"""The entries of the store's ledger, and what they say of the alerts.

cursor                 the last event that was heard
awake                  when the watcher last ran
tracker RULE STREAM    for each that is not idle
letter NUMBER          a message that has yet to be delivered
receiver ID            how the last posts to a URL went
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from service.alerts.message import alert_body
from service.alerts.tracker import Tracker
from service.config.alert_rule import AlertRule

_TRACKER = TypeAdapter(Tracker)


@dataclass(slots=True)
class Letter:
    key: str  # in the ledger
    rule: AlertRule
    body: Mapping[str, Any]
    written: float
    refusals: int = 0

    def to_bytes(self) -> bytes:
        return to_json([self.rule.id, self.body, self.written])


@dataclass(slots=True)
class Standing:
    """Of a receiver."""

    state: Literal["untried", "ok", "failing", "gone"] = "untried"
    last_delivered: str | None = None
    last_failed: str | None = None
    cause: str | None = None  # of that failure


class Ledger:
    """As it was read, for those rules."""

    def __init__(self, entries: Mapping[str, bytes], rules: Sequence[AlertRule]) -> None:
        self.cursor, self.awake = entries.get("cursor", b"").decode(), int(entries.get("awake", b"0"))
        self.trackers: dict[tuple[str, str], Tracker] = {}
        self.letters: list[Letter] = []
        self.last_letter = 0  # its number
        self.standings = {rule.receiver: Standing() for rule in rules}
        self.obsolete: list[str] = []  # the entries of rules that have left the config
        self._rules = {rule.id: rule for rule in rules}
        for name, data in sorted(entries.items()):
            if not self._take(name, data):
                self.obsolete.append(name)

    def overview(self, may_see: Callable[[str], bool]) -> dict[str, Any]:
        """The body of `GET /alerts`. Rules are counted from 1."""
        numbers, firing = {rule_id: number for number, rule_id in enumerate(self._rules, 1)}, []
        for (rule_id, stream_id), tracker in self.trackers.items():
            if tracker.firing and may_see(stream_id):
                body = alert_body(self._rules[rule_id], tracker.firing, "firing", stream_id, tracker)
                firing.append((tracker.since, {"rule": numbers[rule_id], **body}))
        waiting = Counter(letter.rule.receiver for letter in self.letters)
        receivers = [
            {
                "rules": [numbers[rule.id] for rule in self._rules.values() if rule.receiver == receiver],
                "waiting": waiting[receiver],
                **asdict(standing),
            }
            for receiver, standing in self.standings.items()
        ]
        return {
            "firing": [row for _, row in sorted(firing, key=lambda each: each[0])],
            "receivers": receivers,
        }

    def _take(self, name: str, data: bytes) -> bool:
        """False for an entry that no rule has a use for."""
        kind, _, rest = name.partition(" ")
        if kind == "letter":
            self.last_letter, (rule_id, body, written) = int(rest), from_json(data)
            if rule_id not in self._rules:
                return False
            self.letters.append(Letter(name, self._rules[rule_id], body, written))
        elif kind == "tracker":
            rule_id, _, stream_id = rest.partition(" ")
            if rule_id not in self._rules:
                return False
            self.trackers[rule_id, stream_id] = _TRACKER.validate_json(data)
        elif kind == "receiver":
            if rest not in self.standings:
                return False
            self.standings[rest] = Standing(**from_json(data))
        return True
