"""A pupil's visits in words, and finding them by name."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from planning.formats.clock import clock
from planning.formats.numbers import day_name
from planning.formats.text import fold
from planning.models import Assistant, Plan, School
from planning.plans.queries.faults import day_in_week
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from solver.clock import Week
from solver.plan import Stop


class FoundVisit(NamedTuple):
    pupil: str
    label: str
    school: School
    assistant: Assistant | None  # None for a pupil without a place
    day: int | None
    when: str


def describe_visits(visits: Iterable[tuple[str, int, Stop]], name_day: Callable[[int], str] = day_name) -> str:
    """As in "Monday 08:30, Thursday 13:15", from `Timetable.visits`."""
    return ", ".join(_when(name_day(day), stop) for _assistant, day, stop in visits)


def find_visits(plan: Plan, search: str, names: Names) -> list[FoundVisit]:
    """Those whose pupil or school has every word in its name or code, by pupil and day."""
    frozen, words = thaw(plan.snapshot), [word for word in map(fold, search.split()) if word]
    matches = {}
    for id_, terms in frozen.problem.pupil_by_id.items() if words else ():
        school = names.school(frozen.places[terms.school].id)
        text = fold(" ".join(f"{one.code} {one.name}" for one in (*names.pupils(frozen, id_), school)))
        if all(word in text for word in words):
            matches[id_] = names.label(frozen, id_), school
    found = [
        FoundVisit(
            stop.pupil,
            *matches[stop.pupil],
            names.assistant(route.assistant),
            route.day,
            _when(day_name(route.day), stop),
        )
        for route in plan.routes
        for stop in route.stops
        if stop.pupil in matches
    ]
    found += [FoundVisit(id_, *matches[id_], None, None, "") for id_, _reason in plan.unserved if id_ in matches]
    return sorted(found, key=lambda visit: (fold(visit.label), visit.day or 0))


def _when(day: str, stop: Stop) -> str:
    when = day if stop.start_s is None else f"{day} {clock(stop.start_s // 60)}"
    return day_in_week(when, "" if stop.week == Week.BOTH else stop.week)
