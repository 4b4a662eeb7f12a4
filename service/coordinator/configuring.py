"""The operation that makes a stream, or changes its settings."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings, check_limits
from service.coordinator.faults import FAULTS
from service.coordinator.operations import Operation, SlowOperation
from service.coordinator.working_copy import WorkingCopy
from service.errors import Problem
from service.stream import Stream
from service.stream.reconfigure import (
    amended,
    differences,
    is_as_good_as_new,
    reconfigure,
    resolve,
)


@dataclass(slots=True)
class Configure(Operation[tuple[StreamSettings, bool]]):
    """`asked` has all the settings, or as a mapping those to change. Gives all, and whether it is new."""

    asked: StreamSettings | Mapping[str, object]
    reset: bool
    may_change: bool
    limits: Limits
    may_read: Callable[[str], bool] = lambda _: True
    named: Collection[str] = ()  # the keys that the request itself has, and not the config file

    def template(self, copy: WorkingCopy) -> str | None:
        with suppress(Problem, *FAULTS):  # `apply` reports them
            return self._settings(copy).template
        return None

    def is_slow(self, copy: WorkingCopy) -> bool:
        return copy.is_sound and not self.reset

    def is_long(self, copy: WorkingCopy) -> bool:
        return True

    def apply(self, copy: WorkingCopy) -> tuple[StreamSettings, bool]:
        is_new, settings = not copy.exists, copy.with_fleet_names(self._settings(copy))
        check_limits(settings, self.limits)
        changed = [] if is_new or self.reset else differences(copy.stream.settings, settings)
        if not (is_new or self.reset or changed):
            return settings, False
        if not (is_new or self.may_change):
            raise Problem(403, f"stream {copy.id!r} exists, and to change it takes the admin right")
        if is_new:
            copy.replace(self._new_stream(copy, settings))
        elif self.reset:
            copy.replace_and_announce(self._new_stream(copy, settings), "reset")
        elif is_as_good_as_new(copy.stream, settings):
            copy.replace_and_announce(self._new_stream(copy, settings), "settings", changed)
        else:
            before, changes = copy.stream.latest, reconfigure(copy.stream, settings)
            copy.announce("settings", changed)
            copy.announce_changes(before, changes)
            now = copy.stream.latest
            if "names" in changed and now.cluster == before.cluster and now.name != before.name:
                copy.announce("named", before.name)
        return copy.stream.settings, is_new

    def _settings(self, copy: WorkingCopy) -> StreamSettings:
        if isinstance(self.asked, StreamSettings) and (self.reset or not copy.exists):
            return self.asked
        if isinstance(self.asked, StreamSettings):
            return resolve(copy.stream, self.asked, self.named)
        return amended(copy.stream, self.asked)

    def _new_stream(self, copy: WorkingCopy, settings: StreamSettings) -> Stream:
        is_the_configs = settings.template == copy.default_settings.template  # which no token has chosen
        if settings.template and not (is_the_configs or self.may_read(settings.template)):
            raise Problem(403, f"template: this token has no read right to stream {settings.template!r}")
        if settings.template == copy.id and not is_the_configs:
            raise Problem(422, "template: a stream cannot start from itself")
        stream = copy.new_stream(settings, may_start_cold=is_the_configs)
        if stream.learner and "names" in settings.model_fields_set:
            for complaint in settings.stray_rules(stream.learner.columns):
                raise Problem(422, complaint)
        return stream


@dataclass(slots=True)
class AddMissing(SlowOperation[None]):
    """Adds numbers to the setting `missing`."""

    codes: Sequence[float]
    may_change: bool
    limits: Limits

    def is_long(self, copy: WorkingCopy) -> bool:
        return True

    def apply(self, copy: WorkingCopy) -> None:
        missing = list(dict.fromkeys([*copy.stream.settings.missing, *self.codes]))
        Configure({"missing": missing}, False, self.may_change, self.limits).apply(copy)
