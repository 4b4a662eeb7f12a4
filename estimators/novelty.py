"""Says which readings belong to a stream's first stay in a mode."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.online.layout import Ints
from estimators.results import Assignments, FirstVisit

_PATIENCE = 20  # readings; a longer absence ends a stay, when a birth is judged
_STRAYS = 6  # readings of a cluster before its present stay, which do not make an earlier one


def is_first_visit(labels: Ints, cluster: int) -> bool:
    """Of a cluster that has just been born, by the labels of the sample, the oldest first."""
    places = np.append(np.flatnonzero(labels == cluster), len(labels))
    breaks = np.flatnonzero(np.diff(places) > _PATIENCE)
    return len(places) > 1 and (not len(breaks) or breaks[-1] + 1 < min(_STRAYS, len(places) - 1))


@dataclass(slots=True)
class Novelty:
    """Give it each of the results of `OnlineMixture.learn`, in order."""

    cluster: int = 0  # that is on its first stay, or is about to be
    wait: int = 0  # readings within which that stay must begin; 0 once it has

    def follow(self, answers: Assignments) -> NDArray[np.bool_]:
        born = {change.row: change.cluster for change in answers.changes if isinstance(change, FirstVisit)}
        novel = np.zeros(len(answers.cluster), bool)
        if born or self.cluster:
            for row, cluster in enumerate(answers.cluster.tolist()):
                if row in born:
                    self.cluster, self.wait = born[row], _PATIENCE
                novel[row] = self.step(cluster)
        return novel

    def step(self, cluster: int) -> bool:
        """For one reading that came with no birth."""
        if cluster == self.cluster:
            self.wait = 0
            return cluster > 0
        self.wait = max(0, self.wait - 1)
        self.cluster *= self.wait > 0
        return False
