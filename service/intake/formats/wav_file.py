"""A WAV file, as a table with the seconds from its start and a column for each channel."""

import struct
import warnings
from collections.abc import Iterator

import numpy as np
import pyarrow
from scipy.io import wavfile

from service.errors import Problem
from service.intake.grid import Block, Grid, Opener

_ROWS = 30_000  # in a block


def wav_grid(opener: Opener) -> Grid:
    """Whole numbers are scaled to lie between -1 and 1, as other samples do."""
    with opener() as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rate, samples = wavfile.read(file)
        except ValueError as error:
            raise Problem(
                400, f"the WAV file is damaged, or of a kind that cannot be read: {error}"
            ) from None
        except (EOFError, UnboundLocalError, ZeroDivisionError, struct.error):
            raise Problem(
                400, "the WAV file is damaged: its header is cut short, or lacks its sizes"
            ) from None
    if not rate or not len(samples):
        raise Problem(400, "there are no readings: the WAV file has no samples, or no rate")
    samples, full = samples.reshape(len(samples), -1), 2.0 ** (8 * samples.itemsize - 1)
    zero, unit = {"u": (full, full), "i": (0.0, full)}.get(samples.dtype.kind, (0.0, 1.0))

    def blocks() -> Iterator[Block]:
        for start in range(0, len(samples), _ROWS):
            values = (samples[start : start + _ROWS].T.astype(np.float64) - zero) / unit
            seconds = (start + np.arange(values.shape[1])) / rate
            yield Block(start + 1, [pyarrow.array(column) for column in (seconds, *values)])

    names = ["time", *(f"channel {number}" for number in range(1, samples.shape[1] + 1))]
    notes = [f"read a WAV file of {rate:,} samples a second"]
    notes += ["it is shorter than its header says"] * any("EOF" in str(each.message) for each in caught)
    return Grid(blocks, lambda: len(samples), "sample", names, notes=tuple(notes), is_waveform=True)
