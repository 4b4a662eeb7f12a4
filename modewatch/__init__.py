"""modewatch as a library: streams in this process or on a service, and the analyses.

>>> import modewatch
>>> stream = modewatch.Stream(warmup=20)
>>> for step in range(400):
...     answer = stream.learn({"speed": (100, 20)[step // 50 % 2] + step * 7 % 5})
>>> answer["name"]
'low speed'

The public names are those below, `modewatch.sklearn.ModeClusterer` and `modewatch.river.ModeClusterer`.
"""

from modewatch.analysis import Analysis, analyze
from modewatch.base import BaseStream
from modewatch.client import Client, RemoteStream
from modewatch.errors import BadInput, Problem
from modewatch.rows import Rows
from modewatch.stream import Stream
from service import __version__

__all__ = [
    "Analysis",
    "BadInput",
    "BaseStream",
    "Client",
    "Problem",
    "RemoteStream",
    "Rows",
    "Stream",
    "__version__",
    "analyze",
]
