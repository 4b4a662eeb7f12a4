"""Labels recordings with claspy, which needs an environment of its own: `claspy_peer.py IN.npz OUT.npz`."""

import sys
import time
import warnings

import numpy as np
from claspy.state_detection import AgglomerativeCLaPDetection
from claspy.streaming.segmentation import StreamingClaSPSegmentation

WARMUP = 500  # samples, from which ClaSS chooses its window


def clap(samples: np.ndarray) -> np.ndarray:
    try:
        return AgglomerativeCLaPDetection(n_jobs=1).fit_predict(samples.squeeze())
    except ValueError:  # its classifier has been left with a single class
        return np.ones(len(samples), int)


def streaming(samples: np.ndarray) -> np.ndarray:
    """ClaSS takes one channel and names no modes, so each change begins a new one, when it is found."""
    finder, changes = StreamingClaSPSegmentation(n_timepoints=5000, n_warmup=WARMUP, log_cps=True), []
    for value in samples[:, 0]:
        changes.append(len(finder.update(value).change_points))
    return np.array(changes)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    recordings, found = np.load(sys.argv[1]), {}
    for method in (clap, streaming):
        method(np.sin(np.arange(2000.0) ** 1.1)[:, None])  # to compile
        for name, samples in recordings.items():
            began = time.process_time()
            found[f"{method.__name__} {name}"] = method(samples)
            found[f"{method.__name__} {name} seconds"] = time.process_time() - began
            print(method.__name__, name, end="\r", file=sys.stderr)
    np.savez(sys.argv[2], **found)
