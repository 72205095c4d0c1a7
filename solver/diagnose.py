"""Why a pupil is not served. A reason is given only where it is proven, whatever the search did."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.plan import Reason, Route, Unserved
from solver.problem import Problem, Pupil

# A set of assistants, in which bit i stands for `problem.assistants[i]`.
_Team = int


@dataclass(frozen=True)
class Shortage:
    """Pupils who together need more hours than all the assistants allowed to teach any of them have."""

    pupils: tuple[str, ...]
    assistants: tuple[str, ...]
    hours_needed: int
    hours_available: int


def explain(problem: Problem, routes: Iterable[Route]) -> tuple[Unserved, ...]:
    """Each pupil whom the routes do not visit, in the problem's order, with the strongest proven reason."""
    visited = {pupil for route in routes for pupil in route.pupils}
    left_out = [pupil.id for pupil in problem.pupils if pupil.id not in visited]
    if not left_out:
        return ()
    reasons = unservable(problem)
    if any(pupil not in reasons for pupil in left_out):
        reasons |= {pupil: Reason.SHORT_OF_HOURS for group in shortages(problem) for pupil in group.pupils}
    return tuple(Unserved(pupil, reasons.get(pupil, Reason.NOT_PLACED)) for pupil in left_out)


def unservable(problem: Problem) -> dict[str, Reason]:
    """The pupils whom no assistant could take even with an empty week."""
    reasons = {}
    with_room: dict[tuple[int, int, tuple[int, ...] | None], _Team] = {}
    for pupil, team in zip(problem.pupils, _allowed_teams(problem), strict=True):
        terms = (pupil.visits, pupil.hours, pupil.days)
        if terms not in with_room:
            with_room[terms] = _team_with_room(problem, pupil)
        if not team & with_room[terms]:
            reasons[pupil.id] = Reason.NO_DAY_PATTERN if team else Reason.NO_QUALIFIED_TA
    return reasons


def shortages(problem: Problem) -> tuple[Shortage, ...]:
    """The groups that break Hall's condition, worst first, without the `unservable` pupils.

    No two share a pupil or an assistant, so their missing hours add up, and every plan leaves
    at least that many unserved. No group holds a pupil whose presence takes nothing from the others.
    """
    hopeless = unservable(problem)
    pupils_of: dict[_Team, list[Pupil]] = defaultdict(list)
    for pupil, team in zip(problem.pupils, _allowed_teams(problem), strict=True):
        if pupil.id not in hopeless:
            pupils_of[team].append(pupil)

    flow = _HourFlow([sum(assistant.hours) for assistant in problem.assistants])
    for team in sorted(pupils_of, key=int.bit_count):
        flow.supply(team, sum(pupil.week_hours for pupil in pupils_of[team]))

    found = []
    for joined in _join_overlapping(flow.short_teams):
        ids = {pupil.id for team in flow.short_teams if team & joined for pupil in pupils_of[team]}
        pupils = [pupil for pupil in problem.pupils if pupil.id in ids]
        assistants = [problem.assistants[index] for index in _members(joined)]
        found.append(
            Shortage(
                tuple(pupil.id for pupil in pupils),
                tuple(assistant.id for assistant in assistants),
                sum(pupil.week_hours for pupil in pupils),
                sum(sum(assistant.hours) for assistant in assistants),
            )
        )
    return tuple(sorted(found, key=lambda group: (group.hours_available - group.hours_needed, group.assistants)))


class _HourFlow:
    """A maximum flow of hours from assistants to pupils, who are pooled by the team allowed to teach them."""

    def __init__(self, week_hours: list[int]) -> None:
        self._free_hours = week_hours
        self._with_free_hours = sum(1 << index for index, hours in enumerate(week_hours) if hours)
        self._given: list[dict[_Team, int]] = [{} for _ in week_hours]
        # Once a search for hours fails, nothing that it reached can ever yield one.
        self._exhausted = 0
        self.short_teams: set[_Team] = set()

    def supply(self, team: _Team, hours: int) -> None:
        while hours and (path := self._path_to_free_hours(team)):
            last = path[0][1]
            handovers = [(giver, taker) for (giver, _), (_, taker) in pairwise(path)]
            amount = min(hours, self._free_hours[last], *(self._given[index][pool] for pool, index in handovers))
            for pool, index in path:
                self._given[index][pool] = self._given[index].get(pool, 0) + amount
            for pool, index in handovers:
                self._given[index][pool] -= amount
                if not self._given[index][pool]:
                    del self._given[index][pool]
            self._free_hours[last] -= amount
            if not self._free_hours[last]:
                self._with_free_hours ^= 1 << last
            hours -= amount

    def _path_to_free_hours(self, start: _Team) -> list[tuple[_Team, int]]:
        """Pairs of a pool and the assistant from whom it takes more, the one with free hours first."""
        displaced_by: dict[_Team, tuple[_Team, int] | None] = {start: None}
        seen = self._exhausted
        queue = [start]
        for team in queue:
            if free := team & self._with_free_hours:
                path = [(team, next(_members(free)))]
                while step := displaced_by[path[-1][0]]:
                    path.append(step)
                return path
            for index in _members(team & ~seen):
                for other in self._given[index]:
                    if other not in displaced_by:
                        displaced_by[other] = (team, index)
                        queue.append(other)
            seen |= team
        self._exhausted = seen
        self.short_teams.update(queue)
        return []


def _allowed_teams(problem: Problem) -> Iterator[_Team]:
    bit: dict[str, _Team] = {assistant.id: 1 << index for index, assistant in enumerate(problem.assistants)}
    qualified: dict[str | None, _Team] = defaultdict(int)
    for assistant in problem.assistants:
        for skill in (None, *assistant.skills):
            qualified[skill] |= bit[assistant.id]
    for pupil in problem.pupils:
        team = qualified[pupil.skill] & ~sum(bit.get(barred, 0) for barred in pupil.barred_tas)
        yield team if pupil.pinned_ta is None else team & bit.get(pupil.pinned_ta, 0)


def _team_with_room(problem: Problem, pupil: Pupil) -> _Team:
    hours = np.array([assistant.hours for assistant in problem.assistants]).reshape(-1, problem.days)
    fits = np.zeros(len(hours), dtype=bool)
    for days in problem.day_patterns(pupil):
        fits |= hours[:, days].min(axis=1) >= pupil.hours
    return int.from_bytes(np.packbits(fits, bitorder="little").tobytes(), "little")


def _members(team: _Team) -> Iterator[int]:
    while team:
        lowest = team & -team
        yield lowest.bit_length() - 1
        team ^= lowest


def _join_overlapping(teams: Iterable[_Team]) -> list[_Team]:
    joined: list[_Team] = []
    for team in teams:
        apart = [other for other in joined if not other & team]
        joined = [*apart, team | sum(other for other in joined if other & team)]
    return joined
