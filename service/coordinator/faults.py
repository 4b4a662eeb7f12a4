"""What a client is told, and the operator, when the store fails."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from service.errors import Incomplete, Problem
from service.metrics import Metrics
from service.stream.stored.checksum import NewerFormat
from state import Damaged, StoreError

log = logging.getLogger(__name__)

FAULTS = (StoreError, NewerFormat, Incomplete)
_QUIET_SECONDS = 10.0  # an outage fails every request, and needs to be logged only now and then


class Faults:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._quiet_until = 0.0

    @contextmanager
    def as_problems(self, stream_id: str = "") -> Iterator[None]:
        try:
            yield
        except FAULTS as error:
            raise self.problem(error, stream_id) from None

    def problem(self, error: Exception, stream_id: str = "") -> Problem:
        # A stream that cannot be read is no 503: sending again would never help.
        if isinstance(error, NewerFormat):
            return Problem(409, f"stream {stream_id!r} was stored by a newer modewatch: {error}")
        if isinstance(error, Damaged | Incomplete):
            cure = "put a snapshot of it, or delete it"
            problem = Problem(409, f"stream {stream_id!r} is damaged in the store ({error}); {cure}")
        else:
            self._metrics.store_errors.inc()
            problem = Problem(503, f"the store is not available: {error}")
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            log.error(problem.detail)
        return problem


def unknown(stream_id: str) -> Problem:
    return Problem(404, f"there is no stream {stream_id!r}")
