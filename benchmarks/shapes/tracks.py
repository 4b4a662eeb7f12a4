"""The thesis's four synthetic sets (7.1), written from its descriptions. Each gives tracks and labels.

The thesis states the counts and the noise, in metres. It only draws the geometry, so the sizes are ours.
"""

import numpy as np


def roundabout(random, each=20, noise=0.0):
    """In from the south, anticlockwise, out by one of four exits. Radius, centre and ends vary by 0.5 m."""
    tracks = []
    for leaving in np.repeat([0.0, 0.5, 1.0, 1.5], each) * np.pi:
        radius, centre = 10 + random.normal(0, 0.5), complex(*random.normal(0, 0.5, 2))
        ring = centre + radius * np.exp(1j * np.linspace(-np.pi / 2 + 0.25, leaving - 0.25, 40))
        start = 2.5 - 30j + complex(*random.normal(0, 0.5, 2))
        end = (30 - 2.5j) * np.exp(1j * leaving) + complex(*random.normal(0, 0.5, 2))
        tracks.append(_sampled([start, *ring, end], random.integers(40, 80), noise, random))
    return tracks, np.repeat(np.arange(4), each)


def circles(random):
    """Whole circles about four centres, from any starting angle; two run anticlockwise and two clockwise."""
    tracks = []
    for centre in np.repeat([-15 + 15j, 15 + 15j, -15 - 15j, 15 - 15j], 25):
        turn = random.uniform(0, 2 * np.pi) + np.sign(centre.imag) * np.linspace(0, 2 * np.pi, 50)
        ring = centre + complex(*random.normal(0, 0.5, 2)) + (10 + random.normal(0, 0.5)) * np.exp(1j * turn)
        tracks.append(np.column_stack([ring.real, ring.imag]))
    return tracks, np.repeat([0, 1], 50)


def noisy(random):
    """Four routes that share their first half, with 1.5 m of noise on points about 2.5 m apart."""
    routes = [[0, 40j, -40 + 40j], [0, 40j, -28 + 68j], [0, 80j], [0, 40j, 40 + 40j]]
    labels = np.repeat(np.arange(4), 50)
    return [_sampled(routes[label], 32, 1.5, random) for label in labels], labels


def concentration(random):
    """One mean path, with 0.5 m of noise on half of the tracks and 2 m on the others."""
    along = np.linspace(0, 80, 200)
    labels = np.repeat([0, 1], 50)
    path = along + 10j * np.sin(along / 80 * 2 * np.pi)
    return [_sampled(path, 32, (0.5, 2.0)[label], random) for label in labels], labels


def _sampled(corners, count, noise, random):
    corners = np.asarray(corners, complex)
    lengths = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    points = np.interp(np.linspace(0, lengths[-1], count), lengths, corners)
    return np.column_stack([points.real, points.imag]) + random.normal(0, noise, (count, 2))
