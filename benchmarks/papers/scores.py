"""The measures that the papers use."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def accuracy(truth, labels):
    """The share of rows that are right when each class is matched to at most one cluster."""
    counts = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(counts, (truth, labels), 1)
    return counts[linear_sum_assignment(counts, maximize=True)].sum() / len(truth)


def tree_f_measure(truth, tree):
    """Olech and Paradowski, (8) to (11). Noise, labelled -1, counts against precision and is no class."""
    sizes = np.bincount(truth[truth >= 0])
    best = np.zeros(len(sizes))
    for node in range(len(tree.parents)):
        members = truth[tree.members(node)]
        hits = np.bincount(members[members >= 0], minlength=len(sizes))
        best = np.maximum(best, 2 * hits / (len(members) + sizes))
    return sizes @ best / sizes.sum()
