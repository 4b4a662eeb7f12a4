"""The model in a form that is easy to rearrange, for the length of one review."""

from dataclasses import dataclass

import numpy as np

from estimators.families.protocol import pooled
from estimators.online import layout
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.model import Model
from estimators.online.scales import floor_of, moments_of

RECENT = 200  # drift smears the whole window, so its newest rows are also tried alone
_PRIOR_READINGS = 2  # the weight of a neighbour's variance in a new component's


@dataclass(slots=True)
class Group:
    """One cluster."""

    stats: Floats
    mass: Floats
    tallies: Floats

    def moments(self) -> tuple[Floats, Floats]:
        return pooled(self.stats, self.mass)


class Draft:
    """Ids above `last_id` are provisional: a cluster that is made and merged in one review never had one."""

    def __init__(self, model: Model) -> None:
        state = model.state
        self.family, self.scales = model.family, state.scales
        self.seq, self.rate = int(state.clock[layout.SEQ]), float(state.clock[layout.RATE])
        self.slots = np.arange(max(0, self.seq - layout.WINDOW), self.seq) % layout.WINDOW
        window = state.window[self.slots]
        self.raw = window[:, : layout.CONTEXT]  # oldest first
        self.rows = self.raw.copy()  # without the counters
        self.contexts = window[:, layout.CONTEXT].astype(np.int64)
        self.labels = window[:, layout.LABEL].astype(np.int64)  # negative for a stray
        self.groups = {
            cluster: Group(
                state.stats[state.owner == k], state.mass[state.owner == k], state.tallies[:, k].copy()
            )
            for k, cluster in enumerate(state.ids.tolist())
        }
        self.last_id = self._next = int(state.clock[layout.LAST_ID])
        self.merges: list[tuple[int, int]] = []
        self.touched: set[int] = set()  # clusters whose readings or components have changed

    @property
    def floor(self) -> Floats:
        return floor_of(self.scales)

    def members(self, cluster: int) -> Ints:
        return np.flatnonzero(self.labels == cluster)

    def standardised(self, members: Ints) -> tuple[Floats, Floats]:
        """The rows in the deviations of their own spread and floor, and those deviations."""
        rows = self.rows.take(members, axis=0)
        _, mean, variance = moments_of(rows)
        unit = np.sqrt(variance + self.floor)
        return (rows - mean) / unit, unit

    def moved(self, these: Ints, those: Ints, share: float) -> Mask:
        """By feature, whether two sets' squared shift exceeds that share of the first's variance."""
        _, mean, variance = moments_of(self.rows[these])
        found: Mask = (mean - moments_of(self.rows[those])[1]) ** 2 > share * variance + self.floor
        return found

    def drifts(self, members: Ints) -> bool:
        return len(members) >= 2 * RECENT and bool(self.moved(members[-RECENT:], members[:RECENT], 0.2).any())

    def found(self, members: Ints, like: Group | None) -> int:
        """Make a cluster of these rows."""
        self._next += 1
        tallies = np.zeros(layout.TALLY_ROWS)
        tallies[[layout.SHARE, layout.LIFETIME]] = len(members)
        tallies[layout.LAST_SEEN] = self.seq - len(self.rows) + 1 + members.max(initial=0)
        self.groups[self._next] = Group(*self._components([members], like), tallies)
        self.labels[members] = self._next
        self.touched.add(self._next)
        return self._next

    def refit(self, cluster: int, pieces: list[Ints]) -> None:
        """Give a cluster one new component for each piece of rows."""
        group = self.groups[cluster]
        group.stats, group.mass = self._components(pieces, group)
        for piece in pieces:
            self.labels[piece] = cluster
        self.touched.add(cluster)

    def divide(self, cluster: int, leaving: Ints) -> int:
        """Make a new cluster of some of a cluster's rows."""
        group, share = self.groups[cluster], len(leaving) / len(self.members(cluster))
        new = self.found(leaving, group)
        self.groups[new].tallies[layout.SHARE] = share * group.tallies[layout.SHARE]
        group.tallies[layout.SHARE] *= 1 - share
        self.refit(cluster, [self.members(cluster)])
        return new

    def merge(self, one: int, other: int) -> int:
        """The id that users have seen most survives."""
        gone, kept = sorted((one, other), key=self._standing)
        loser, group = self.groups.pop(gone), self.groups[kept]
        self.labels[self.labels == gone] = kept
        stats, mass = np.concatenate([group.stats, loser.stats]), np.concatenate([group.mass, loser.mass])
        component = np.zeros(stats.shape[1:])
        component[layout.MEAN], component[layout.VARIANCE] = pooled(stats, mass)
        component[layout.SEEN] = self._remembered(stats[:, layout.SEEN].sum(axis=0))
        self.family.fit(component, self.rows[self.members(kept)], self.floor)
        group.stats, group.mass = component[None], self._remembered(mass.sum(keepdims=True))
        last_seen = max(group.tallies[layout.LAST_SEEN], loser.tallies[layout.LAST_SEEN])
        group.tallies += loser.tallies
        group.tallies[layout.LAST_SEEN] = last_seen
        self.merges.append((gone, kept))
        self.touched.add(kept)
        return kept

    def retire(self, cluster: int) -> None:
        del self.groups[cluster]
        self.labels[self.labels == cluster] = 0
        self.touched.add(cluster)

    def _standing(self, cluster: int) -> tuple[bool, float, int]:
        return cluster <= self.last_id, self.groups[cluster].tallies[layout.LIFETIME], -cluster

    def _remembered(self, weight: Floats) -> Floats:
        return np.minimum(weight, 1 / self.rate) if self.rate else weight

    def _components(self, pieces: list[Ints], like: Group | None) -> tuple[Floats, Floats]:
        width = self.rows.shape[1]
        stats = np.zeros((len(pieces), self.family.rows(width), width))
        usual_mean, usual = like.moments() if like else (np.zeros(width), np.zeros(width))
        for component, piece in zip(stats, pieces, strict=True):
            count, mean, variance = moments_of(self.raw[piece])
            # A few readings may happen to lie close together, but a wide neighbour says little about many.
            prior = np.where(count > 1, np.minimum(usual, 9 * variance + usual / (count + 1) ** 2), usual)
            component[layout.MEAN] = np.where(count > 0, mean, usual_mean)
            component[layout.VARIANCE] = (count * variance + _PRIOR_READINGS * prior) / (
                count + _PRIOR_READINGS
            )
            component[layout.SEEN] = self._remembered(count)
            self.family.fit(component, self.rows[piece], self.floor)
        sizes = np.array([len(piece) for piece in pieces], float)
        return stats, sizes * self._remembered(sizes.sum(keepdims=True)) / max(sizes.sum(), 1)
