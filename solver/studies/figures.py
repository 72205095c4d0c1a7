"""What people judge a plan by. The routes may break rules, but name only the problem's assistants and pupils."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, pstdev
from typing import NamedTuple

from solver.itinerary import itineraries, mean_m, with_meeting_days
from solver.plan import Route, SolverPlan, placements
from solver.problem import Problem

_NOTICED_M = 50  # less shows as 0.0 km


class Workload(NamedTuple):
    """One assistant's week, with hours in periods. Where weeks A and B differ, it is their mean."""

    pupils: frozenset[str] = frozenset()
    hours: float = 0
    distance_m: int = 0
    longest_day_m: int = 0

    @property
    def m_per_hour(self) -> float | None:
        return self.distance_m / self.hours if self.hours else None


@dataclass(frozen=True)
class Figures:
    total_m: int
    hours: float
    unserved_hours: float
    pupils: int
    moves: int
    assistants: int
    # Over the assistants who teach. The spread is the standard deviation.
    lowest_m_per_hour: float
    highest_m_per_hour: float
    spread_m_per_hour: float
    longest_day_m: int
    assistants_per_school: float

    @property
    def m_per_hour(self) -> float | None:
        return self.total_m / self.hours if self.hours else None


class Rank(NamedTuple):
    """The solver's own order of plans: lower is better."""

    unserved: tuple[int, int]  # hours of priority pupils, then of the others
    total_m: int


def rank_of(problem: Problem, plan: SolverPlan) -> Rank:
    left_out = [problem.pupil_by_id[entry.pupil] for entry in plan.unserved]
    priority_hours = sum(pupil.week_hours for pupil in left_out if pupil.priority)
    return Rank((priority_hours, sum(pupil.week_hours for pupil in left_out) - priority_hours), plan.total_m)


def workloads(problem: Problem, routes: Iterable[Route]) -> dict[str, Workload]:
    """The week of every assistant, in the problem's order."""
    found = dict.fromkeys(problem.assistant_by_id, Workload())
    for route in with_meeting_days(problem, routes):
        known, weeks = found[route.assistant], itineraries(problem, route)
        found[route.assistant] = Workload(
            known.pupils.union(route.pupils),
            known.hours + problem.periods(fmean([week.hours for week in weeks])),
            known.distance_m + mean_m(weeks),
            max(known.longest_day_m, *(week.distance_m for week in weeks)),
        )
    return found


def drives_more(before: Workload, after: Workload) -> bool:
    return after.distance_m - before.distance_m >= _NOTICED_M


def visit_counts(routes: Iterable[Route]) -> Counter[str]:
    return Counter(pupil for route in routes for pupil in route.pupils)


def changed_assistant(before: Iterable[Route], after: Iterable[Route]) -> list[str]:
    """The pupils whom both plans serve, but not with the same assistant."""
    earlier, later = placements(before), placements(after)
    return [pupil for pupil, place in later.items() if earlier.get(pupil, place).assistant != place.assistant]


def must_move(problem: Problem, pupil: str, assistant: str) -> bool:
    """Whether the assistant has left, or may no longer teach the pupil."""
    terms = problem.assistant_by_id.get(assistant)
    return terms is None or not problem.pupil_by_id[pupil].allows(terms)


def forced_moves(problem: Problem, before: Iterable[Route]) -> set[str]:
    """The problem's pupils who cannot stay with their assistant of `before`."""
    places = placements(before).items()
    return {id_ for id_, place in places if id_ in problem.pupil_by_id and must_move(problem, id_, place.assistant)}


def figures_of(problem: Problem, routes: Sequence[Route], loads: Mapping[str, Workload] | None = None) -> Figures:
    """The figures of the routes. Give their workloads as `loads` if those are known already."""
    everyone = (loads or workloads(problem, routes)).values()
    teaching = [load for load in everyone if load.hours]
    rates = [load.distance_m / load.hours for load in teaching] or [0.0]
    visits = visit_counts(routes)
    visitors = defaultdict(set)
    for route in routes:
        for pupil in (problem.pupil_by_id[id_] for id_ in route.pupils):
            visitors[pupil.school].add(route.assistant)
    return Figures(
        total_m=sum(load.distance_m for load in everyone),
        hours=sum(load.hours for load in teaching),
        unserved_hours=sum(
            problem.periods(pupil.length(index).hours / (1 + pupil.every_other_week))
            for pupil in problem.pupils
            for index in range(visits[pupil.id], pupil.visits)
        ),
        pupils=problem.count_children(visits),
        moves=problem.moves(routes),
        assistants=len(teaching),
        lowest_m_per_hour=min(rates),
        highest_m_per_hour=max(rates),
        spread_m_per_hour=pstdev(rates),
        longest_day_m=max((load.longest_day_m for load in everyone), default=0),
        assistants_per_school=fmean(map(len, visitors.values())) if visitors else 0.0,
    )
