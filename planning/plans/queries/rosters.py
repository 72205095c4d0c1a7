"""A roster is one assistant's week of a plan, with names and the km of each leg."""

from collections.abc import Iterable
from dataclasses import dataclass

from planning.models import Assistant, Plan, Pupil, School
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import Frozen, thaw
from solver.check import legs_m
from solver.plan import Route


@dataclass(frozen=True)
class Visit:
    pupil: Pupil
    school: School
    place: int  # the school's row in the snapshot
    hours: int
    leg_m: int  # from home or from the visit before


@dataclass(frozen=True)
class RosterDay:
    day: int
    visits: tuple[Visit, ...]
    home_leg_m: int
    available_hours: int

    @property
    def hours(self) -> int:
        return sum(visit.hours for visit in self.visits)

    @property
    def distance_m(self) -> int:
        return sum(visit.leg_m for visit in self.visits) + self.home_leg_m


@dataclass(frozen=True)
class Roster:
    assistant: Assistant
    home: int  # the home's row in the snapshot
    days: tuple[RosterDay, ...]  # every day of the week, free ones too

    @property
    def pupil_count(self) -> int:
        return len({visit.pupil.pk for day in self.days for visit in day.visits})

    @property
    def hours(self) -> int:
        return sum(day.hours for day in self.days)

    @property
    def available_hours(self) -> int:
        return sum(day.available_hours for day in self.days)

    @property
    def distance_m(self) -> int:
        return sum(day.distance_m for day in self.days)

    @property
    def m_per_hour(self) -> float | None:
        return self.distance_m / self.hours if self.hours else None


def rosters_of(plan: Plan, names: Names | None = None) -> list[Roster]:
    frozen, names = thaw(plan.snapshot), names or Names()
    routes = {(route.assistant, route.day): route for route in plan.routes}
    return [_roster(frozen, assistant.id, routes, names) for assistant in frozen.problem.assistants]


def roster_of(plan: Plan, assistant_id: int, names: Names | None = None) -> Roster | None:
    """None if the assistant is not in the plan. Reads no other assistant's pupils."""
    frozen, id_ = thaw(plan.snapshot), str(assistant_id)
    if id_ not in frozen.problem.assistant_by_id:
        return None
    routes = {(id_, route.day): route for route in plan.routes if route.assistant == id_}
    return _roster(frozen, id_, routes, names or own_names(assistant_id, [plan]))


def own_names(assistant_id: int, plans: Iterable[Plan]) -> Names:
    """Of the assistant, and of her pupils and schools in these plans."""
    id_, pupils, schools = str(assistant_id), set(), set()
    for plan in plans:
        frozen = thaw(plan.snapshot)
        hers = {pupil for route in plan.routes if route.assistant == id_ for pupil in route.pupils}
        pupils |= hers
        schools |= {frozen.places[frozen.problem.pupil_by_id[pupil].school].id for pupil in hers}
    return Names([id_], pupils, schools)


def _roster(frozen: Frozen, assistant_id: str, routes: dict[tuple[str, int], Route], names: Names) -> Roster:
    assistant = frozen.problem.assistant_by_id[assistant_id]
    days = []
    for day, available in enumerate(assistant.hours):
        route = routes.get((assistant_id, day), Route(assistant_id, day, ()))
        *legs, home_leg_m = legs_m(frozen.problem, route)
        visits = tuple(_visit(frozen, pupil, leg_m, names) for pupil, leg_m in zip(route.pupils, legs, strict=True))
        days.append(RosterDay(day, visits, home_leg_m if visits else 0, available))
    return Roster(names.assistant(assistant_id), assistant.home, tuple(days))


def _visit(frozen: Frozen, pupil_id: str, leg_m: int, names: Names) -> Visit:
    pupil = frozen.problem.pupil_by_id[pupil_id]
    return Visit(names.pupil(pupil_id), names.school(frozen.places[pupil.school].id), pupil.school, pupil.hours, leg_m)
