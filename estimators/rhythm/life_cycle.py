"""What becomes of a rhythm model's parts and ids when the recursion stops."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from estimators.results import Change, FirstVisit
from estimators.rhythm import layout, recursion, rules
from estimators.rhythm.layout import BORN_AT, ID, LIFE, PARENT, PART, PROBATION
from estimators.rhythm.parts import UNKNOWN, distance
from estimators.rhythm.state import State


@dataclass(slots=True)
class LifeCycle:
    state: State
    keep: Collection[int]  # modes that are neither merged nor retired

    @property
    def has_room(self) -> bool:
        state = self.state
        return len(state.modes) != state.clusters and not (state.is_full and self._spare_part() is None)

    def act(self, row: int, reason: int, detail: int) -> list[Change]:
        if reason in (recursion.UNMATCHED, recursion.NEARLY_MATCHED):
            return self._begin_a_part(row, detail, reason == recursion.NEARLY_MATCHED)
        if reason == recursion.RETURNED:
            return self._return_to(row, detail)
        if reason == recursion.LASTED:
            return self._give_an_id(row)
        return self._merge_the_alike(row, detail) if reason == recursion.GROWN else []

    def _spare_part(self) -> int | None:
        """The least used that may make room for a new one."""
        ids, tallies = self.state.ids.tolist(), self.state.parts.tallies
        spare = [
            part
            for part, mode in enumerate(ids)
            if part != self.state.front.clock[PART] and (mode not in self.keep or ids.count(mode) > 1)
        ]
        return min(spare, key=lambda part: tallies[part, LIFE], default=None)

    def _begin_a_part(self, row: int, length: int, may_be_known: bool) -> list[Change]:
        """It may be only a knock, or a known mode. So it may at first count as the mode that it follows."""
        state, clock, modes = self.state, self.state.front.clock, self.state.modes
        if state.is_full:
            state.keep_parts(np.arange(len(state.ids)) != self._spare_part())
        changes = [Change(row, "retired", mode) for mode in modes if mode not in state.modes]
        parent, blocks, given = int(clock[PART]), layout.SHORTEST << length, rules.RULES
        life, has_had_returns = state.parts.tallies[parent, LIFE], state.parts.moves.sum() >= len(state.ids)
        probation = min(int(life * given.probation), given.longest_probation)
        if may_be_known and blocks <= given.hesitation:
            probation = max(probation, blocks)
        if has_had_returns and life > given.long_life:
            probation = max(probation, given.returning)
        state.add_parts(layout.blank_parts(len(state.front.block), 1), state.current)
        state.parts.moves[parent, -1] = 1
        recursion.switch(state.front, state.parts, len(state.ids) - 1, given.settling)
        clock[BORN_AT], clock[PROBATION] = length, probation
        return changes if probation else changes + self._give_an_id(row)

    def _give_an_id(self, row: int) -> list[Change]:
        state = self.state
        state.parts.tallies[int(state.front.clock[PART]), ID] = state.next_id()
        state.front.clock[[PROBATION, layout.SCORE]] = 0
        return [FirstVisit(row, "born", state.current)]

    def _return_to(self, row: int, part: int) -> list[Change]:
        """The new part has turned out to be a known one."""
        state, clock = self.state, self.state.front.clock
        young, mode, into = int(clock[PART]), state.current, int(state.ids[part])
        has_an_id = np.count_nonzero(state.ids == mode) == 1
        if has_an_id and mode in self.keep:
            clock[BORN_AT] = -1
            return []
        state.parts.moves[int(clock[PARENT]), part] += part != clock[PARENT]
        recursion.switch(state.front, state.parts, part, 0.0)
        clock[layout.SCORE] = 0
        changes = [state.merge(row, mode, into)] if has_an_id else []
        state.keep_parts(np.arange(len(state.ids)) != young)
        return changes

    def _merge_the_alike(self, row: int, part: int) -> list[Change]:
        """A part that was left too early, or not recognised, is known better by now. The older id stays."""
        state, lives = self.state, self.state.parts.tallies[:, LIFE]
        for other in range(len(lives)):
            into, mode = sorted(
                state.ids[[part, other]].tolist(), key=lambda each: (each not in self.keep, each)
            )
            less, more = sorted((part, other), key=lambda each: lives[each])
            if mode != into and mode not in self.keep and gap(state, less, state, more) < rules.RULES.alike:
                return [state.merge(row, mode, into)]
        return []


def gap(source: State, part: int, target: State, other: int) -> float:
    """From the mean of a part's windows to another part, at the longest length in use that both have."""
    first, blame = source.first_length, np.empty(len(source.front.block))
    for length in reversed(range(first, min(first + layout.IN_USE, layout.LENGTHS))):
        found = distance(
            source.parts.moments[part, length, 0], target.parts, other, length, rules.RULES, blame
        )
        if found != UNKNOWN and source.parts.counts[part, length]:
            return found
    return np.inf
