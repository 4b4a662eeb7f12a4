"""A cluster that never caught on is retired. An established one waits as long as there is room."""

from estimators.online.layout import LAST_SEEN, LIFETIME
from estimators.online.lifecycle.draft import Draft


def retire_the_forgotten(draft: Draft) -> None:
    for cluster, group in list(draft.groups.items()):
        brief = group.tallies[LIFETIME] < draft.rules.established
        away = draft.seq - group.tallies[LAST_SEEN] > draft.rules.grace
        if brief and away and cluster not in draft.kept and len(draft.groups) > 1:
            draft.retire(cluster)


def make_room(draft: Draft) -> bool:
    """Retire the cluster that has been away longest for its size. Returns whether any could be."""

    def worth(cluster: int) -> float:
        tallies = draft.groups[cluster].tallies
        return float(tallies[LIFETIME] / (draft.seq - tallies[LAST_SEEN] + 1))

    free = sorted(draft.groups.keys() - draft.kept)
    if free:
        draft.retire(min(free, key=worth))
    return bool(free)
