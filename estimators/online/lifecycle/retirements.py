"""A cluster that never caught on is retired. An established one waits as long as there is room."""

from estimators.online.layout import LAST_SEEN, LIFETIME, WINDOW
from estimators.online.lifecycle.draft import Draft

_ESTABLISHED = 24  # readings
_GRACE = 4 * WINDOW


def retire_the_forgotten(draft: Draft) -> None:
    for cluster, group in list(draft.groups.items()):
        idle = draft.seq - group.tallies[LAST_SEEN]
        if group.tallies[LIFETIME] < _ESTABLISHED and idle > _GRACE and len(draft.groups) > 1:
            draft.retire(cluster)


def make_room(draft: Draft, newcomer: int) -> None:
    """Retire the cluster that has been away longest for its size."""

    def worth(cluster: int) -> float:
        tallies = draft.groups[cluster].tallies
        return float(tallies[LIFETIME] / (draft.seq - tallies[LAST_SEEN] + 1))

    draft.retire(min(sorted(draft.groups.keys() - {newcomer}), key=worth))
