"""The look that every picture shares."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

GREY = "#c4c4c4"
# The first six are Okabe and Ito's, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6a3d9a", "#8c564b", "#bcbd22")
_STYLE: Any = {
    "text.parse_math": False,  # a column may be called "$ per kWh"
    "date.converter": "concise",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it, with no use of pyplot."""
        with house_style():
            self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """In inches."""
    return _Figure((width, height), 110, layout="constrained")


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Such as a glyph that the font lacks, or a feature with no spread: the picture is still of use.
        warnings.simplefilter("ignore")
        yield


def colour(cluster: int) -> str:
    """For ids that run from 1. Grey is for 0, which stands for no cluster."""
    return COLOURS[(cluster - 1) % len(COLOURS)] if cluster else GREY
