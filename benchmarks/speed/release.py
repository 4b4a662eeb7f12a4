"""The estimator of the first release, as a peer that stays the same while today's gets faster."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.quality.streams import Floats

RELEASE = "1da12ac"

_TIMING = """
import time, numpy, estimators
estimators.compile_kernels()
readings, began = numpy.load("readings.npy"), time.process_time()
estimators.OnlineMixture(readings.shape[1]).learn(readings)
print(time.process_time() - began)
"""


def release_timer(folder: Path, readings: Floats) -> Callable[[], float]:
    """Each call gives the seconds that it takes to learn them. Its code comes from Git's history."""
    folder.mkdir()
    archive = subprocess.check_output(
        ["git", "archive", RELEASE, "estimators"], cwd=Path(__file__).parents[2]
    )
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    np.save(folder / "readings.npy", readings)
    command, env = [sys.executable, "-c", _TIMING], os.environ | {"PYTHONPATH": str(folder)}
    return lambda: float(subprocess.check_output(command, cwd=folder, env=env))
