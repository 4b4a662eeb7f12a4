"""The papers' tables: the synthetic ones, written from their descriptions, and the real ones."""

import csv

import numpy as np


def three_clusters(random):
    """Hong et al., 5.1 and Table II."""
    centers = np.array([[0.2792, 0.7082], [0.7298, 0.1873], [0.7553, 0.7075]])
    spreads = np.array([[0.0911, 0.0975], [0.0872, 0.0933], [0.0970, 0.1025]])
    labels = np.repeat(np.arange(3), 100)
    return random.normal(centers[labels], spreads[labels]), labels


def data_set_iii(random, rows=300):
    """The thesis on feature subsets, Table 3-3, which does not give the number of rows. Labels by view."""
    first, second = random.choice(3, rows, p=[0.3, 0.4, 0.3]), random.choice(2, rows)
    views = [
        _around([[7.15, 7.0], [4.06, 4.15], [1.13, 0.99]], [0.20, 0.19, 0.21], first, random),
        _around([[4.92, 4.93], [8.99, 8.97]], [0.18, 0.19], second, random),
        random.multivariate_normal(
            [14] * 3, [[0.25, 0.19, 0.2], [0.19, 0.25, 0.19], [0.2, 0.19, 0.25]], rows
        ),
    ]
    return np.hstack(views), (first, second)


def with_noise(rows, labels, random):
    """Half as many rows again, uniform over the data's box and labelled -1 (Olech and Paradowski, 3.2)."""
    noise = random.uniform(rows.min(axis=0), rows.max(axis=0), (len(rows) // 2, rows.shape[1]))
    return np.vstack([rows, noise]), np.append(labels, np.full(len(noise), -1))


def twenty_features(random):
    """2,000 readings of 20 features: four independent groups of four with 2 to 5 modes, and four of noise."""
    groups = [random.normal(0, 4, (modes, 4))[random.integers(modes, size=2000)] for modes in (2, 3, 4, 5)]
    return np.hstack([*groups, np.zeros((2000, 4))]) + random.normal(size=(2000, 20))


def real(folder, name):
    with (folder / "tables" / f"{name}.csv").open(newline="") as file:
        _, *lines = csv.reader(file)
    rows = np.array([line[:-1] for line in lines], float)
    return rows[:, np.ptp(rows, axis=0) > 0], np.unique([line[-1] for line in lines], return_inverse=True)[1]


def _around(centers, covariances, labels, random):
    own, shared = random.normal(size=(2, len(labels)))
    slope = np.array(covariances)[labels] / 0.25
    return np.array(centers)[labels] + 0.5 * np.column_stack(
        [shared, slope * shared + np.sqrt(1 - slope**2) * own]
    )
