"""Why a pupil is not served, and what cannot fit whatever the plan. A reason is given only where it is proven."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, csgraph, csr_array

from solver.check import Fault, clock_faults, route_faults
from solver.clock import Clock, Span, TravelMode, Week
from solver.itinerary import itinerary
from solver.openings import has_hours, openings_in_time
from solver.plan import Reason, Route, Stop, Unserved
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.starts import DayTimer

_ASSISTANTS_TO_WORD = 5


class VisitTooLong(NamedTuple):
    """A visit that is longer than every free stretch of the pupil's week."""

    pupil: str
    duration_s: int
    longest_free_s: int
    day: int | None  # of the longest stretch
    window: Span | None


class TooFewDays(NamedTuple):
    """Some days have a stretch that is long enough, but too few or too close together for the pupil's visits."""

    pupil: str
    days: tuple[int, ...]


class NobodyInTime(NamedTuple):
    """The pupil is free, but no assistant can come then, even in an empty week. The nearest miss is given."""

    pupil: str
    start_s: int
    fault: Fault  # what that visit would break: the shift, lunch, longest day or ride, or a meeting


Obstacle = VisitTooLong | TooFewDays | NobodyInTime


class OverfullDay(NamedTuple):
    """More teaching hours than fit the school day, in the shift, at the assistant's roomiest school."""

    assistant: str
    day: int
    hours: int
    hours_that_fit: int


def fits_empty_week(problem: Problem, pupil: SolverPupil, assistant: SolverAssistant) -> bool:
    """Whether the assistant's hours and the clock have room for all the pupil's visits, beside meetings alone."""

    @cache
    def fits(day: int, length: int) -> bool:
        visit = Stop(pupil.id, length=length)
        return has_hours(problem, assistant.id, day, (), visit) and bool(
            openings_in_time(problem, assistant.id, day, (), visit)
        )

    return any(all(map(fits, days, lengths)) for days, lengths in _days_and_lengths(problem, pupil))


def clock_obstacle(problem: Problem, pupil: SolverPupil) -> Obstacle | None:
    """Why no assistant can serve the pupil, if it is only the clock that stands in the way."""
    if not problem.clock:
        return None
    able = [assistant for assistant in problem.assistants if pupil.allows(assistant)]
    if any(fits_empty_week(problem, pupil, assistant) for assistant in able):
        return None
    weeks = [
        (assistant, week)
        for assistant in sorted(able, key=lambda one: problem.distances_m.item(one.home, pupil.school))
        for week in _days_and_lengths(problem, pupil)
        if all(pupil.length(length).hours <= assistant.hours[day] for day, length in zip(*week, strict=True))
    ]
    if not weeks:
        return None
    if too_long := next(_too_long(problem, pupil), None):
        return too_long
    weeks = [(assistant, week) for assistant, week in weeks if all(map(pupil.is_free, *week))]
    nearest = list(islice(dict.fromkeys(assistant for assistant, _ in weeks), _ASSISTANTS_TO_WORD))
    visits = {
        (assistant.id, *at) for assistant, week in weeks if assistant in nearest for at in zip(*week, strict=True)
    }
    misses = [miss for visit in sorted(visits) for miss in _miss(problem, pupil, *visit)]
    if misses:
        return min(misses, key=lambda miss: miss.fault.excess)
    lengths = range(len(pupil.lengths) or 1)
    return TooFewDays(
        pupil.id, tuple(day for day in _days(problem, pupil) if any(pupil.is_free(day, n) for n in lengths))
    )


def meeting_faults(problem: Problem) -> list[Fault]:
    """The rules that meetings break by themselves. No visit can be planned on such a day."""
    days = (itinerary(problem, Route(*key, ())) for key in problem.meetings_by_day)
    return [fault for day in days for fault in clock_faults(problem, day)]


def overfull_days(problem: Problem) -> list[OverfullDay]:
    """Days such as 8 periods in a school day of 7. No drive or meeting is counted, so fewer still may fit."""
    timed = [pupil for pupil in problem.pupils if pupil.duration_s] if problem.clock else []
    hour_s = min((pupil.duration_s / pupil.hours for pupil in timed), default=1)
    spans: dict[tuple[int, int], set[Span]] = defaultdict(set)
    schools: dict[str | None, set[int]] = defaultdict(set)
    for pupil in timed:
        schools[pupil.skill].add(pupil.school)
        for length in range(len(pupil.lengths) or 1):
            for day, windows in enumerate(pupil.length(length).windows or (((0, 2**40),),) * problem.days):
                spans[pupil.school, day].update(windows)
    school_days = {key: _merged(windows) for key, windows in spans.items()}

    @cache
    def most_hours(skill: str | None, day: int, shift: Span) -> int:
        return max(
            sum(int(max(min(b, shift[1]) - max(a, shift[0]), 0) / hour_s) for a, b in stretches)
            for stretches in {school_days[school, day] for school in schools[skill]}
        )

    found = []
    for assistant in problem.assistants:
        skills = [skill for skill in (None, *assistant.skills) if skill in schools]
        for day, hours in enumerate(assistant.hours if skills else ()):
            most = max(most_hours(skill, day, assistant.shift(day) or (0, 2**40)) for skill in skills)
            if hours > most:
                found.append(OverfullDay(assistant.id, day, hours, most))
    return found


def _merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    merged: list[Span] = []
    for from_s, until_s in sorted(spans):
        if merged and from_s <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(until_s, merged[-1][1])
        else:
            merged.append((from_s, until_s))
    return tuple(merged)


def _days_and_lengths(problem: Problem, pupil: SolverPupil) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Each allowed set of days, with the length of the visit on each day."""
    for days in problem.day_patterns(pupil):
        for lengths in permutations(range(len(days))) if pupil.lengths else [(0,) * len(days)]:
            yield days, lengths


def _days(problem: Problem, pupil: SolverPupil) -> Iterable[int]:
    return range(problem.days) if pupil.days is None else pupil.days


def _too_long(problem: Problem, pupil: SolverPupil) -> Iterator[VisitTooLong]:
    for length in range(len(pupil.lengths) or 1):
        _, duration_s, windows = pupil.length(length)
        if windows and not any(pupil.is_free(day, length) for day in _days(problem, pupil)):
            stretches = ((b - a, day, (a, b)) for day in _days(problem, pupil) for a, b in windows[day])
            yield VisitTooLong(pupil.id, duration_s, *max(stretches, key=lambda one: one[0], default=(0, None, None)))


def _miss(problem: Problem, pupil: SolverPupil, assistant: str, day: int, length: int) -> Iterator[NobodyInTime]:
    """What breaks if the visit is put in one of its windows after all."""
    visit, (_, duration_s, windows) = Stop(pupil.id, None, Week.BOTH, length), pupil.length(length)
    if openings_in_time(problem, assistant, day, (), visit):
        return
    wanted_s = DayTimer(problem, assistant, day, lambda _: ()).least_bad((), visit)[0].start_s or 0
    starts_s = [
        min(max(wanted_s, a), b - duration_s) for a, b in (windows[day] if windows else ()) if b - a >= duration_s
    ]
    for start_s in starts_s or [wanted_s]:
        faults = route_faults(problem, Route.of(assistant, day, [visit._replace(start_s=start_s)]))
        if faults:
            yield NobodyInTime(pupil.id, start_s, max(faults, key=lambda fault: fault.excess))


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
    hours: int  # the most of the missing hours that the assistant could take
    skills: tuple[str, ...]  # of the pupils whom the assistant could teach
    is_week: bool  # whether `week_hours` are the limit, rather than the hours of the days


def explain(problem: Problem, routes: Iterable[Route]) -> tuple[Unserved, ...]:
    """Each pupil whom the routes do not visit, in the problem's order, with the strongest proven reason."""
    visited = {pupil for route in routes for pupil in route.pupils}
    left_out = [pupil for pupil in problem.pupils if pupil.id not in visited]
    # The clock takes longer to ask, and those who are visited hardly ever fail it.
    reasons = unservable(problem, left_out if problem.clock else None) if left_out else {}
    if any(pupil.id not in reasons for pupil in left_out):
        reasons |= {pupil: Reason.SHORT_OF_HOURS for group in shortages(problem, reasons) for pupil in group.pupils}
    return tuple(Unserved(pupil.id, reasons.get(pupil.id, Reason.NOT_PLACED)) for pupil in left_out)


def unservable(problem: Problem, among: Sequence[SolverPupil] | None = None) -> dict[str, Reason]:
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
        able_for = [pupil for pupil in pupils if pupil.allows(assistant)]
        hopeless = unservable(replace(problem, assistants=(freed,)), able_for)
        if able_for := [pupil for pupil in able_for if pupil.id not in hopeless]:
            hours = min(
                math.ceil(sum(p.mean_hours for p in able_for)), shortage.hours_needed - shortage.hours_available
            )
            skills = tuple(sorted({pupil.skill for pupil in able_for if pupil.skill}))
            is_week = problem.teaching_hours(assistant) < sum(assistant.hours)
            metres = problem.distances_m
            nearest_m = min(metres.item(assistant.home, pupil.school) for pupil in able_for) if metres.size else 0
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


def _allowed(problem: Problem, pupils: Sequence[SolverPupil]) -> Mask:
    """[pupils, assistants]: `Pupil.allows`, asked once for pupils with the same terms."""
    rows, allowed = {}, np.zeros((len(pupils), len(problem.assistants)), dtype=bool)
    for row, pupil in zip(allowed, pupils, strict=True):
        if (terms := (pupil.skill, pupil.pinned_ta, pupil.barred_tas, pupil.accepted_tas)) not in rows:
            rows[terms] = np.array([pupil.allows(assistant) for assistant in problem.assistants])
        row[:] = rows[terms]
    return allowed
