"""Why a pupil is not served. A reason is given only where it is proven, whatever the search did."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, csgraph, csr_array

from solver.clock import Clock, TravelMode
from solver.obstacles import fits_empty_week
from solver.plan import Reason, Route, Unserved
from solver.problem import Problem, Pupil

Mask = NDArray[np.bool_]  # over the problem's assistants


@dataclass(frozen=True)
class Shortage:
    """Pupils who together need more hours than all the assistants allowed to teach any of them have."""

    pupils: tuple[str, ...]
    assistants: tuple[str, ...]
    hours_needed: int  # in a mean week, rounded up
    hours_available: int


class HelpfulHours(NamedTuple):
    assistant: str
    hours: int  # the most of the missing hours that she could take
    skills: tuple[str, ...]  # of the pupils whom she could teach
    is_week: bool  # whether her `week_hours` hold her back, rather than the hours of her days


def explain(problem: Problem, routes: Iterable[Route]) -> tuple[Unserved, ...]:
    """Each pupil whom the routes do not visit, in the problem's order, with the strongest proven reason."""
    visited = {pupil for route in routes for pupil in route.pupils}
    left_out = [pupil for pupil in problem.pupils if pupil.id not in visited]
    # The clock takes longer to ask, and those who are visited hardly ever fail it.
    reasons = unservable(problem, left_out if problem.clock else None) if left_out else {}
    if any(pupil.id not in reasons for pupil in left_out):
        reasons |= {pupil: Reason.SHORT_OF_HOURS for group in shortages(problem, reasons) for pupil in group.pupils}
    return tuple(Unserved(pupil.id, reasons.get(pupil.id, Reason.NOT_PLACED)) for pupil in left_out)


def unservable(problem: Problem, among: Sequence[Pupil] | None = None) -> dict[str, Reason]:
    """The pupils whom no assistant could take even with an empty week."""
    pupils = problem.pupils if among is None else among
    hours = np.array([assistant.hours for assistant in problem.assistants]).reshape(-1, problem.days)
    week_hours = np.array([problem.teaching_hours(assistant) for assistant in problem.assistants])
    with_hours: dict[object, Mask] = {}
    reasons = {}
    for pupil, allowed in zip(pupils, _allowed(problem, pupils), strict=True):
        least = min((length.hours for length in pupil.lengths), default=pupil.hours)
        if (kind := (pupil.visits, least, pupil.days)) not in with_hours:
            fitting = [hours[:, days].min(axis=1) >= least for days in problem.day_patterns(pupil)]
            with_hours[kind] = np.logical_or.reduce([np.zeros_like(allowed), *fitting])
        roomy = allowed & with_hours[kind] & (week_hours >= pupil.mean_hours)
        able = (problem.assistants[index] for index in np.flatnonzero(roomy))
        if not any(not problem.clock or fits_empty_week(problem, pupil, assistant) for assistant in able):
            reasons[pupil.id] = Reason.NO_DAY_PATTERN if allowed.any() else Reason.NO_QUALIFIED_TA
    return reasons


def beyond_reach(problem: Problem) -> set[str]:
    """The pupils whom no plan serves: those who are `unservable` even if drives take no time and have no limit.

    Another pupil's school can be a stepping stone to one who is too far for an empty week.
    """
    if clock := problem.clock:
        instant = TravelMode()
        problem = replace(problem, clock=Clock(instant, dict.fromkeys(clock.modes, instant), meetings=clock.meetings))
    return set(unservable(problem))


def shortages(problem: Problem, hopeless: Collection[str] | None = None) -> tuple[Shortage, ...]:
    """The groups that break Hall's condition, worst first, without the `hopeless` pupils: the `unservable` ones.

    No two share a pupil or an assistant, so their missing hours add up, and every plan leaves
    at least that many unserved. No group holds a pupil whose presence takes nothing from the others.
    """
    hopeless = unservable(problem) if hopeless is None else hopeless
    pupils = [pupil for pupil in problem.pupils if pupil.id not in hopeless]
    if not pupils:
        return ()
    # Pupils who allow the same assistants are pooled. Hours are those of a fortnight.
    allowed = _allowed(problem, pupils)
    pools: dict[bytes, list[int]] = defaultdict(list)
    for index, row in enumerate(allowed):
        pools[row.tobytes()].append(index)
    members = list(pools.values())
    demand = np.array([pupil.week_hours * (1 if pupil.every_other_week else 2) for pupil in pupils])
    supply = np.array([2 * problem.teaching_hours(assistant) for assistant in problem.assistants])
    links = allowed[[pool[0] for pool in members]]
    found = []
    for short_pools, teachers in _short_groups(np.array([demand[pool].sum() for pool in members]), links, supply):
        short = sorted(index for pool in short_pools for index in members[pool])
        found.append(
            Shortage(
                tuple(pupils[index].id for index in short),
                tuple(problem.assistants[index].id for index in teachers),
                -(-int(demand[short].sum()) // 2),
                int(supply[teachers].sum()) // 2,
            )
        )
    return tuple(sorted(found, key=lambda group: (group.hours_available - group.hours_needed, group.assistants)))


def helpful_hours(problem: Problem, shortage: Shortage) -> list[HelpfulHours]:
    """The assistants who could teach some of these pupils if they had more hours, those who could take most first."""
    pupils, found = [problem.pupil_by_id[id_] for id_ in shortage.pupils], []
    longest = max(pupil.hours for pupil in pupils)
    for assistant in map(problem.assistant_by_id.__getitem__, shortage.assistants):
        freed = replace(assistant, hours=(longest,) * problem.days, week_hours=None)
        hers = [pupil for pupil in pupils if pupil.allows(assistant)]
        hopeless = unservable(replace(problem, assistants=(freed,)), hers)
        if hers := [pupil for pupil in hers if pupil.id not in hopeless]:
            hours = min(math.ceil(sum(p.mean_hours for p in hers)), shortage.hours_needed - shortage.hours_available)
            skills = tuple(sorted({pupil.skill for pupil in hers if pupil.skill}))
            is_week = problem.teaching_hours(assistant) < sum(assistant.hours)
            metres = problem.distances_m
            nearest_m = min(metres.item(assistant.home, pupil.school) for pupil in hers) if metres.size else 0
            found.append((-hours, nearest_m, HelpfulHours(assistant.id, hours, skills, is_week)))
    return [one for _, _, one in sorted(found)]


def _short_groups(demand: NDArray, links: Mask, supply: NDArray) -> list[tuple[NDArray, NDArray]]:
    """The pools and the assistants of each connected part of the source's side of the least minimum cut."""
    plenty, pools = supply.sum() + 1, len(demand)
    # The nodes are the source, the pools, the assistants and the sink.
    capacity = block_array(
        [
            [csr_array((1, 1)), csr_array(np.minimum(demand, plenty)[None]), None, None],
            [None, None, csr_array(links) * plenty, None],
            [None, None, None, csr_array(supply[:, None])],
            [None, None, None, csr_array((1, 1))],
        ],
        format="csr",
        dtype=np.int32,
    )
    flow = csgraph.maximum_flow(capacity, 0, capacity.shape[0] - 1).flow
    short = np.sort(csgraph.breadth_first_order(capacity - flow > 0, 0, return_predecessors=False))[1:]
    count, part = csgraph.connected_components(capacity[short][:, short], directed=False)
    parts = (short[part == number] - 1 for number in range(count))
    return [(nodes[nodes < pools], nodes[nodes >= pools] - pools) for nodes in parts]


def _allowed(problem: Problem, pupils: Sequence[Pupil]) -> Mask:
    """[pupils, assistants]: `Pupil.allows`, in bulk."""
    index = {assistant.id: number for number, assistant in enumerate(problem.assistants)}
    qualified = cache(lambda skill: np.array([skill is None or skill in one.skills for one in problem.assistants]))
    allowed = np.zeros((len(pupils), len(index)), dtype=bool)
    for row, pupil in zip(allowed, pupils, strict=True):
        row[:] = qualified(pupil.skill)
        if pupil.barred_tas:
            row[[index[id_] for id_ in pupil.barred_tas if id_ in index]] = False
        if pupil.pinned_ta is not None:
            row &= np.arange(len(index)) == index.get(pupil.pinned_ta, -1)
        for accepted in pupil.accepted_tas & index.keys():
            row[index[accepted]] = True
    return allowed
