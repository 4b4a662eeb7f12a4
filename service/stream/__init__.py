"""One stream's logic, with no I/O and no clock. The service and the offline command both run it.

A request goes through `checking` (with `schema`, `cells` and `repeats`), which changes nothing, and only then
through `learner`, `history` and `timeline`. `stored` and `snapshot` turn a stream into data and back.
"""

from service.stream.cells import BadReading, Reading
from service.stream.outcome import Outcome
from service.stream.stream import Stream

__all__ = ["BadReading", "Outcome", "Reading", "Stream"]
