"""What people judge a plan by. The routes may break rules, but name only the problem's assistants and pupils."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, pstdev
from typing import NamedTuple

from solver.check import legs_m
from solver.plan import Plan, Route, placements
from solver.problem import Problem

_NOTICED_M = 50  # less shows as 0.0 km


class Week(NamedTuple):
    """One assistant's."""

    pupils: frozenset[str] = frozenset()
    hours: int = 0
    distance_m: int = 0

    @property
    def m_per_hour(self) -> float | None:
        return self.distance_m / self.hours if self.hours else None


@dataclass(frozen=True)
class Figures:
    total_m: int
    hours: int
    unserved_hours: int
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


def rank_of(problem: Problem, plan: Plan) -> Rank:
    left_out = [problem.pupil_by_id[entry.pupil] for entry in plan.unserved]
    priority_hours = sum(pupil.week_hours for pupil in left_out if pupil.priority)
    return Rank((priority_hours, sum(pupil.week_hours for pupil in left_out) - priority_hours), plan.total_m)


def total_m(problem: Problem, routes: Iterable[Route]) -> int:
    return sum(sum(legs_m(problem, route)) for route in routes)


def weeks_of(problem: Problem, routes: Iterable[Route]) -> dict[str, Week]:
    """For every assistant of the problem, in its order."""
    weeks = dict.fromkeys(problem.assistant_by_id, Week())
    for route in routes:
        week = weeks[route.assistant]
        weeks[route.assistant] = Week(
            week.pupils.union(route.pupils),
            week.hours + sum(problem.pupil_by_id[pupil].hours for pupil in route.pupils),
            week.distance_m + sum(legs_m(problem, route)),
        )
    return weeks


def drives_more(before: Week, after: Week) -> bool:
    return after.distance_m - before.distance_m >= _NOTICED_M


def visit_counts(routes: Iterable[Route]) -> Counter[str]:
    return Counter(pupil for route in routes for pupil in route.pupils)


def changed_assistant(before: Iterable[Route], after: Iterable[Route]) -> list[str]:
    """The pupils whom both plans serve, but not with the same assistant."""
    earlier, later = placements(before), placements(after)
    return [pupil for pupil, place in later.items() if earlier.get(pupil, place).assistant != place.assistant]


def figures_of(problem: Problem, routes: Sequence[Route]) -> Figures:
    weeks = [week for week in weeks_of(problem, routes).values() if week.hours]
    rates = [week.distance_m / week.hours for week in weeks] or [0.0]
    visits = visit_counts(routes)
    visitors, moved = defaultdict(set), set()
    for route in routes:
        for pupil in (problem.pupil_by_id[id_] for id_ in route.pupils):
            visitors[pupil.school].add(route.assistant)
            if pupil.current_ta not in (None, route.assistant):
                moved.add(pupil.id)
    return Figures(
        total_m=sum(week.distance_m for week in weeks),
        hours=sum(week.hours for week in weeks),
        unserved_hours=sum(max(pupil.visits - visits[pupil.id], 0) * pupil.hours for pupil in problem.pupils),
        pupils=len(visits),
        moves=len(moved),
        assistants=len(weeks),
        lowest_m_per_hour=min(rates),
        highest_m_per_hour=max(rates),
        spread_m_per_hour=pstdev(rates),
        longest_day_m=max((sum(legs_m(problem, route)) for route in routes), default=0),
        assistants_per_school=fmean(map(len, visitors.values())) if visitors else 0.0,
    )
