"""One stream's logic, with no I/O and no clock. The service and the offline command both run it.

Readings pass `admit`, which changes nothing; `timeline` says which are in turn. The `learner` answers them,
and the `record` keeps them. `views` shows the model to its users, and `stored` turns a stream into data and
back. `tracks` has the stream of `model: shape`.
"""

import service.stream.tracks.stream  # noqa: F401  # so that `Stream` knows this kind
from service.fields.readings import Reading
from service.fields.values import BadReading
from service.stream.outcome import Outcome
from service.stream.stream import Stream

__all__ = ["BadReading", "Outcome", "Reading", "Stream"]
