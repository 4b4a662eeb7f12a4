"""The roundabout through the service's own stream code."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.shapes.tracks import roundabout
from service.config.stream_settings import StreamSettings
from service.stream import Stream


def streamed_roundabout(seed, noise):
    """The ARI of the answers that the tracks got on arrival, and the number of clusters at the end."""
    random = np.random.default_rng(seed)
    tracks, truth = roundabout(random, each=100, noise=noise)
    order = random.permutation(len(tracks))
    stream = Stream("roundabout", StreamSettings(model="shape"))
    labels = stream.learn([{"points": tracks[index].tolist()} for index in order], 0).rows["cluster"].tolist()
    warmup = stream.settings.warmup
    return adjusted_rand_score(truth[order][warmup:], labels[warmup:]), len(stream.describe()["clusters"])
