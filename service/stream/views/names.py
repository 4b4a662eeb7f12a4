"""Describes each cluster by what sets it apart, such as "high occupancy, low flow"."""

from collections import Counter
from collections.abc import Mapping, Sequence

Traits = Sequence[tuple[int, str]]  # (feature, level), most telling first
Bearings = dict[int, dict[int, int]]  # by cluster, and by column of an angle

_STEP = 45  # degrees
_ALONE = "only mode so far"
_PLAIN = "typical"  # of a cluster that nothing sets apart from the others


def name_clusters(
    traits: Mapping[int, Traits],
    features: Sequence[str],
    given: Mapping[int, str],
    angles: Bearings | None = None,
) -> dict[int, str]:
    """No description equals another cluster's name. It takes a third trait, then its id, where it must."""
    if len(traits) == 1:
        return made_distinct(dict.fromkeys(traits, _ALONE), given)
    phrases = {each: _phrases(its, features, (angles or {}).get(each, {})) for each, its in traits.items()}
    described = {cluster: ", ".join(its[:2]) or _PLAIN for cluster, its in phrases.items()}
    for cluster in _clashing(described):
        described[cluster] = ", ".join(phrases[cluster]) or _PLAIN
    return made_distinct(described, given)


def bearings(centers: Mapping[int, Sequence[float]], cosines: Sequence[int]) -> Bearings:
    """From centres in degrees. They are rounded, so that a name seldom changes."""
    return {
        cluster: {
            at: round(its[at] / _STEP) * _STEP % 360
            for cos in cosines
            for at in (cos, cos + 1)
            if its[at] == its[at]
        }
        for cluster, its in centers.items()
    }


def made_distinct(described: Mapping[int, str], given: Mapping[int, str]) -> dict[int, str]:
    """The user's names, and the other clusters' descriptions, with the id where two would be alike."""
    names = {cluster: given.get(cluster, name) for cluster, name in described.items()}
    while clashing := [cluster for cluster in _clashing(names) if cluster not in given]:
        for cluster in clashing:
            names[cluster] += f" ({cluster})"
    return names


def name_of(cluster: int, names: Mapping[int, str]) -> str | None:
    """Also for an id in the past: 0, which is no cluster, or one that has been retired."""
    return names.get(cluster, f"cluster {cluster}") if cluster else None


def _phrases(traits: Traits, features: Sequence[str], angles: Mapping[int, int]) -> list[str]:
    each = (
        f"{features[at]} near {angles[at]}°" if at in angles else f"{level} {features[at]}"
        for at, level in traits
    )
    return list(dict.fromkeys(each))


def _clashing(names: Mapping[int, str]) -> list[int]:
    uses = Counter(names.values())
    return [cluster for cluster, name in names.items() if uses[name] > 1]
