"""The pointer: a Markov filter over clusters, with a table of transitions for each context.

Nagy and Suzdaleva, equations 1.15, 1.20 and 1.37. Each row of a table forgets by its own cluster's readings.
"""

import math

from estimators.kernel import kernel
from estimators.online.layout import Floats, Ints

PRIOR = 1.0  # pseudo-counts in a row, so that no transition is ever impossible
_NEGLIGIBLE = 1e-6
_STICKY = 200.0  # readings in a stay


def probabilities(counts: Floats) -> Floats:
    """Equation 1.15, along the last axis."""
    chances: Floats = (counts + PRIOR / counts.shape[-1]) / (counts.sum(axis=-1, keepdims=True) + PRIOR)
    return chances


@kernel
def look_ahead(table: Floats, belief: Floats, prior: Floats) -> None:
    """Fill `prior` with each cluster's chance before the reading is seen."""
    clusters = len(belief)
    for target in range(clusters):
        prior[target] = 1e-12
    for source in range(clusters):
        if belief[source] > _NEGLIGIBLE:
            total = PRIOR
            for target in range(clusters):
                total += table[source, target]
            for target in range(clusters):
                prior[target] += belief[source] * (table[source, target] + PRIOR / clusters) / total


@kernel
def loosen(prior: Floats, shares: Floats, news: float, loosened: Floats) -> None:
    """Move the prior towards the clusters' shares, or slow noise would count as evidence again and again."""
    for cluster in range(len(prior)):
        loosened[cluster] = prior[cluster]
        if news < 1:
            loosened[cluster] = prior[cluster] ** news * (shares[cluster] + 1) ** (1 - news)


@kernel
def weigh(prior: Floats, evidence: Floats, owner: Ints, weights: Floats, posterior: Floats) -> int:
    """From the components' log evidence to their weights and their clusters'. Returns the winner."""
    best = -math.inf
    for component in range(len(evidence)):
        best = max(best, evidence[component])
    total = 0.0
    for component in range(len(evidence)):
        gap = evidence[component] - best
        weights[component] = prior[owner[component]] * math.exp(gap) if gap > -60 else 0.0
        total += weights[component]
    for cluster in range(len(posterior)):
        posterior[cluster] = 0.0
    for component in range(len(evidence)):
        weights[component] = weights[component] / total if total > 0 else 1 / len(evidence)
        posterior[owner[component]] = min(posterior[owner[component]] + weights[component], 1.0)
    winner = 0
    for component in range(len(evidence)):
        ahead = posterior[owner[component]] - posterior[owner[winner]]
        if ahead > 0 or (ahead == 0 and weights[component] > weights[winner]):
            winner = component
    return winner


@kernel
def temper(posterior: Floats, temperature: float, stated: Floats) -> None:
    """Fill `stated` with less extreme chances, in the same order."""
    total = 0.0
    for cluster in range(len(posterior)):
        stated[cluster] = posterior[cluster] if temperature == 1 else posterior[cluster] ** (1 / temperature)
        total += stated[cluster]
    for cluster in range(len(posterior)):
        stated[cluster] /= total


@kernel
def count(table: Floats, belief: Floats, prior: Floats, posterior: Floats, rate: float) -> None:
    """Add the joint weights of the last cluster and this one (1.20) to the table (1.37)."""
    clusters = len(belief)
    for source in range(clusters):
        if belief[source] > _NEGLIGIBLE:
            total = PRIOR
            for target in range(clusters):
                total += table[source, target]
            kept = 1 - rate * belief[source]
            for target in range(clusters):
                step = belief[source] * (table[source, target] + PRIOR / clusters) / total
                table[source, target] = (
                    kept * table[source, target] + step * posterior[target] / prior[target]
                )


@kernel
def keep_sticky(table: Floats, cluster: int) -> None:
    """It is seldom entered and seldom left, or each stray reading in it would make the next more likely."""
    for other in range(len(table)):
        if other != cluster:
            table[other, cluster], table[cluster, other] = 0.0, min(table[cluster, other], 1.0)
    table[cluster, cluster] = max(table[cluster, cluster], _STICKY)
