"""The model in a form that is easy to rearrange, for the length of one review."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from estimators.families import FAMILIES, dispatch
from estimators.families.protocol import pooled
from estimators.online import layout, rules
from estimators.online.layout import Floats, Ints, Mask
from estimators.online.lifecycle import sample
from estimators.online.model import Model
from estimators.online.scales import moments_of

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

    def __init__(self, model: Model, kept: Collection[int]) -> None:
        state = model.state
        self.family = model.family
        self.clock = state.clock
        self.scales = state.scales
        self.rules = rules.RULES
        self.number = FAMILIES.index(model.settings.family)
        self.seq, self.rate = int(state.clock[layout.SEQ]), float(state.clock[layout.RATE])
        self.table, self.seqs = sample.gather(state)
        self.views = sample.views(self.seqs, int(state.clock[layout.STRIDE]), int(self.rules.recent))
        self.raw = np.ascontiguousarray(self.table[:, : layout.CONTEXT])  # oldest first
        self.rows = self.raw  # without the counters
        self.informative = _informative(self.scales[layout.ACTIVE])
        self.contexts = self.table[:, layout.CONTEXT].astype(np.int64)
        self.labels = self.table[:, layout.LABEL].astype(np.int64)  # negative for an outlier
        self.groups = {
            cluster: Group(
                state.stats[state.owner == k], state.mass[state.owner == k], state.tallies[:, k].copy()
            )
            for k, cluster in enumerate(state.ids.tolist())
        }
        self.pinned = set(model.pinned)  # kept, and never split or refitted either
        self.frozen = set(model.frozen.tolist())
        self.kept = self.pinned.union(kept)  # never merged or retired
        self.last_id = self._next = int(state.clock[layout.LAST_ID])
        self.merges: list[tuple[int, int]] = []
        self.touched: set[int] = set()  # clusters whose readings or components have changed
        self.fewest = self.rules.fewest if self.family.fixed_floor is None else 3

    @property
    def floor(self) -> Floats:
        floor: Floats = self.scales[layout.FLOOR]
        return floor

    @cached_property
    def all_views(self) -> list[sample.View]:
        return self.views + sample.sparse_views(self.rows.take(self.informative, axis=1))

    @property
    def can_divide(self) -> bool:
        """Whether any feature has a say in the label."""
        return bool((self.scales[layout.ACTIVE] == 1).any())

    def leave_out_the_inactive(self) -> None:
        self.informative = _informative(active := self.scales[layout.ACTIVE])
        if not active.all():
            self.rows = np.where(active > 0, self.raw, np.nan)

    def pairs(self, clusters: Collection[int]) -> list[tuple[int, int]]:
        """Every pair of these, nearest first by Bhattacharyya's distance. Slow features count less."""
        keys = sorted(clusters)
        if len(keys) < 3:
            return [(keys[0], keys[1])] if len(keys) == 2 else []
        moments: Floats = np.array([self.groups[key].moments() for key in keys])
        mean, variance = moments[:, 0], moments[:, 1] + self.floor
        both = variance[:, None] + variance
        unlike_spreads = np.log(both / variance / 2 * (both / variance[:, None] / 2))
        each = (mean[:, None] - mean) ** 2 / both + unlike_spreads
        each = (each * (1 - self.scales[layout.SLOW]))[:, :, self.informative]
        apart = np.sort(each, axis=2)[:, :, -int(self.rules.most_features) :].sum(axis=2).tolist()
        ranked = sorted((apart[i][j], keys[j], keys[i]) for i in range(len(keys)) for j in range(i))
        return [(one, other) for _, one, other in ranked]

    def nearest(self, members: Ints) -> int:
        """The cluster that is nearest to these rows' centre, by the family's own distance.

        A frozen one heeds few features, so it would be nearest to strays of every kind.
        """
        count, mean, variance = moments_of(self.rows[members])
        x, floor, squares = np.where(count > 0, mean, np.nan), self.floor + variance, np.empty(len(mean))

        def distance(cluster: int) -> float:
            stats = self.groups[cluster].stats
            return min(
                dispatch.distance(self.number, stats, component, x, floor, self.scales, squares)
                for component in range(len(stats))
            )

        return int(min(sorted(self.groups.keys() - self.frozen) or self.groups, key=distance))

    def members(self, cluster: int) -> Ints:
        return np.flatnonzero(self.labels == cluster)

    def in_window(self, cluster: int) -> Ints:
        return np.flatnonzero((self.labels == cluster) & (self.seqs > self.seq - layout.WINDOW))

    def standardised(self, members: Ints) -> tuple[Floats, Floats, Floats]:
        """The informative features in deviations of their spread and floor, that unit, and the floor."""
        rows = self.rows.take(members, axis=0).take(self.informative, axis=1)
        floor = self.floor[self.informative]
        _, mean, variance = moments_of(rows)
        unit = np.sqrt(variance + floor)
        return (rows - mean) / unit, unit, floor / unit**2

    def moved(self, these: Ints, those: Ints, share: float) -> Mask:
        """By feature, whether two sets' squared shift exceeds that share of the first's variance."""
        _, mean, variance = moments_of(self.rows[these])
        found: Mask = (mean - moments_of(self.rows[those])[1]) ** 2 > share * variance + self.floor
        return found

    def make_cluster(self, members: Ints, like: Group | None) -> int:
        """Of these rows. Gives its provisional id."""
        return self.add(*self.components([self.raw[members]], like), members, len(members))

    def add(self, stats: Floats, mass: Floats, members: Ints, lifetime: float) -> int:
        """Make a cluster of these components, and give it those rows."""
        self._next += 1
        tallies = np.zeros(layout.TALLY_ROWS)
        tallies[[layout.SHARE, layout.LIFETIME]] = len(members), lifetime
        tallies[layout.LAST_SEEN] = self.seqs[members.max(initial=0)]
        self.groups[self._next] = Group(stats, mass, tallies)
        self.labels[members] = self._next
        self.touched.add(self._next)
        return self._next

    def refit(self, cluster: int, pieces: list[Ints]) -> None:
        """Give a cluster one new component for each piece of rows."""
        group = self.groups[cluster]
        group.stats, group.mass = self.components([self.raw[piece] for piece in pieces], group)
        for piece in pieces:
            self.labels[piece] = cluster
        self.touched.add(cluster)

    def divide(self, cluster: int, side: Mask, current: Mask) -> int:
        """Make a new cluster of one side of a cluster's rows. Both are fitted to the `current` rows alone."""
        members, group = self.members(cluster), self.groups[cluster]
        # The id stays with the larger half, where older readings count for more.
        spans = np.diff(self.seqs, prepend=self.seqs[0] - 1)[members]
        leaving = side != (np.average(side, weights=spans * np.linspace(2, 1, len(side))) > 0.5)
        share = np.average(leaving, weights=spans)
        new = self.make_cluster(members[leaving & current], group)
        self.labels[members[leaving]] = new
        for tally in (layout.SHARE, layout.LIFETIME):
            self.groups[new].tallies[tally] = share * group.tallies[tally]
            group.tallies[tally] *= 1 - share
        self.refit(cluster, [members[~leaving & current]])
        return new

    def merge(self, one: int, other: int) -> int:
        """The id that users have seen most survives."""
        gone, kept = sorted((one, other), key=self._standing)
        self.join(gone, kept, layout.MAX_COMPONENTS if kept in self.pinned else 1)
        return kept

    def join(self, gone: int, kept: int, components: int) -> None:
        """The nearest of their components are pooled, until there are no more than so many."""
        loser, group = self.groups.pop(gone), self.groups[kept]
        self.labels[self.labels == gone] = kept
        self.labels[self.labels == -gone] = -kept
        stats, mass = np.concatenate([group.stats, loser.stats]), np.concatenate([group.mass, loser.mass])
        while len(mass) > components:
            some = self._nearest_two(stats) if components > 1 else list(range(len(mass)))
            component = np.zeros(stats.shape[1:])
            seen = stats[some, layout.SEEN]  # where one knows no value, the best informed speaks for it
            informed = np.take_along_axis(stats[some], seen.argmax(axis=0)[None, None], axis=0)
            known = np.where(seen[:, None] > 0, stats[some], informed)
            component[layout.MEAN], component[layout.VARIANCE] = pooled(known, mass[some])
            component[layout.SEEN] = self._remembered(seen.sum(axis=0))
            self.family.fit(component, self.rows[self.members(kept)])
            stats = np.concatenate([np.delete(stats, some, axis=0), component[None]])
            mass = np.append(np.delete(mass, some), self._remembered(mass[some].sum(keepdims=True)))
        group.stats, group.mass = stats, mass
        last_seen = max(group.tallies[layout.LAST_SEEN], loser.tallies[layout.LAST_SEEN])
        group.tallies += loser.tallies
        group.tallies[layout.LAST_SEEN] = last_seen
        self.merges.append((gone, kept))
        self.touched.add(kept)

    def dissolve(self, cluster: int, heir: int) -> None:
        """For a cluster whose readings have been shared out. Its id leads to the one that got most."""
        self.retire(cluster)
        self.merges.append((cluster, heir))

    def retire(self, cluster: int) -> None:
        del self.groups[cluster]
        self.labels[self.labels == cluster] = 0
        self.touched.add(cluster)

    def components(self, pieces: Sequence[Floats], like: Group | None) -> tuple[Floats, Floats]:
        """The statistics and mass of one for each piece, which is rows in standard units."""
        width = self.rows.shape[1]
        stats = np.zeros((len(pieces), self.family.rows(width), width))
        usual_mean, usual = like.moments() if like else (np.zeros(width), np.zeros(width))
        for component, piece in zip(stats, pieces, strict=True):
            count, mean, variance = moments_of(piece)
            # A few readings may happen to lie close together, but a wide neighbour says little about many.
            prior = np.where(count > 1, np.minimum(usual, 9 * variance + usual / (count + 1) ** 2), usual)
            component[layout.MEAN] = np.where(count > 0, mean, usual_mean)
            scatter = count * variance + _PRIOR_READINGS * prior
            component[layout.VARIANCE] = scatter / (count + _PRIOR_READINGS)
            component[layout.SEEN] = self._remembered(count)
            active = piece if self.rows is self.raw else np.where(self.scales[layout.ACTIVE], piece, np.nan)
            self.family.fit(component, active)
        sizes = np.array([len(piece) for piece in pieces], float)
        return stats, sizes * self._remembered(sizes.sum(keepdims=True)) / max(sizes.sum(), 1)

    def _nearest_two(self, stats: Floats) -> list[int]:
        def apart(pair: tuple[int, int]) -> float:
            means, variances = stats[pair, layout.MEAN], stats[pair, layout.VARIANCE] + self.floor
            return float(((means[0] - means[1]) ** 2 / variances.sum(axis=0))[self.informative].sum())

        return list(min(combinations(range(len(stats)), 2), key=apart))

    def _standing(self, cluster: int) -> tuple[bool, float, int]:
        return cluster <= self.last_id, self.groups[cluster].tallies[layout.LIFETIME], -cluster

    def _remembered(self, weight: Floats) -> Floats:
        return np.minimum(weight, 1 / self.rate) if self.rate else weight


def _informative(active: Floats) -> Ints:
    """The features that have a say in the label. If none has, those that come nearest."""
    return np.flatnonzero(active == active.max())
