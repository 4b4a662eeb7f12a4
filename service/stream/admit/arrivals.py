"""Takes a request's readings in order: drops the duplicates, and places the rest in the stream's time."""

from collections.abc import Sequence

from service.settings import StreamSettings
from service.stream.admit.duplicates import Duplicates
from service.stream.history import History
from service.stream.timeline import IN_TURN, LATE, Timeline
from service.times import RepeatedTime


class Arrivals:
    """It works on copies, until `apply_to`. `own` are the own times of all the readings that have one."""

    def __init__(
        self, history: History, settings: StreamSettings, own: Sequence[int], dedupe: bool, partial_until: int
    ) -> None:
        self.times: list[int] = []  # of the readings that were admitted
        self.places: list[int] = []  # and where each fell, as `Timeline.place` says
        self._timeline = history.timeline.copy()
        self._duplicates = (
            Duplicates(history, settings.history, own, partial_until) if dedupe and own else None
        )
        self._gap_seconds = settings.gap_seconds
        self._previous = self._timeline.previous  # duplicates too

    def restart(self) -> None:
        """The times so far were none, so no reading is late by them."""
        self._timeline = Timeline(self._timeline.now)

    def admit(self, own: int | None, arrival: int, context: int, values: Sequence[float]) -> bool:
        if own is not None:
            if type(own) is RepeatedTime:
                own = self._resolved(own, context, values)
            self._previous = own
            if (duplicates := self._duplicates) and (
                duplicates.is_retained(own, context, values)
                or duplicates.was_dropped(own, context, values, self._timeline.newest)
            ):
                return False
        place = self._timeline.place(own, arrival, self._gap_seconds)
        if self._duplicates:
            self._duplicates.add(own, context, values, place >= LATE)
        self.times.append(arrival if own is None else own)
        self.places.append(place)
        return True

    def admit_untimed(self, count: int, arrival: int) -> list[bool]:
        """`admit` for so many, in a request in which no reading has a time."""
        if count:
            self.times += [arrival] * count
            self.places += [self._timeline.place(None, arrival, self._gap_seconds)] + [IN_TURN] * (count - 1)
        return [True] * count

    def apply_to(self, history: History) -> None:
        if self._duplicates:
            history.follow(self._timeline, self._duplicates.spans, self._duplicates.rival)
        elif self.places:
            history.follow(self._timeline, history.spans)

    def _resolved(self, own: RepeatedTime, context: int, values: Sequence[float]) -> int:
        """One that does not follow the reading before it may be a duplicate from the other of the hours."""
        time = self._timeline.resolve(own, self._previous)
        other = own.later if time == own else int(own)
        follows = 0 < time - self._previous <= self._timeline.gap(None)
        if not follows and self._duplicates and self._duplicates.is_retained(other, context, values):
            return other
        return time
