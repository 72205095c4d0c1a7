"""What the board shows: each assistant's days, and the pupils without a place.

Finding a pupil's visits by name.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from planning.formats.numbers import week_pattern
from planning.formats.text import fold
from planning.models import Assistant, School
from planning.plans.accepted import accepted_digests
from planning.plans.faults import describe_fault, describe_visits, fault_lines
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen
from planning.timetable.changes import Desk
from planning.timetable.lanes import Block, DayLane, TimeAxis, axis_of
from planning.timetable.layout import Layout
from solver.check import Fault
from solver.itinerary import itineraries, mean_m, route_hours
from solver.plan import Route
from solver.problem import Problem, Pupil
from solver.studies.figures import Workload, workloads

# Nobody drags across hundreds of rows, so a larger plan is shown one neighbourhood at a time.
_MOST_SHOWN_WHOLE = 36
_NEIGHBOURHOOD = 24


class WaitingPupil(NamedTuple):
    id: str
    label: str
    school: School
    pattern: str
    is_fortnightly: bool


class BoardDay(NamedTuple):
    day: int
    blocks: list[Block]
    hours: float  # of the fuller week
    available_hours: float
    distance_m: int
    faults: str  # those that are about no one pupil


class BoardRow(NamedTuple):
    assistant: Assistant
    week: Workload
    available_hours: float
    is_by_bike: bool
    days: list[BoardDay]


@dataclass(frozen=True)
class Board:
    rows: list[BoardRow]
    axis: TimeAxis
    # Everyone, to choose a neighbourhood from; empty if all are shown.
    choices: list[Assistant]
    waiting: list[WaitingPupil]
    faults: list[str]
    fault_count: int
    waiting_elsewhere: int  # pupils of other teams


def board_of(desk: Desk, near: int | None, names: Names) -> Board:
    layout, frozen, accepted = desk.layout, desk.terms.frozen, accepted_digests(desk.year, desk.day)
    problem, shown = frozen.problem, shown_assistants(frozen.problem, near)
    routes = {(route.assistant, route.day): route for route in layout.routes if route.assistant in shown}
    faults = {
        fault: describe_fault(fault, names, frozen)
        for fault in layout.faults
        if fault.assistant in shown and desk.terms.digest(fault) not in accepted
    }
    by_subject = _by_subject(faults)
    weeks, pinned = workloads(problem, routes.values()), desk.pins

    def day_of(id_: str, day: int) -> BoardDay:
        route = routes.get((id_, day)) or Route(id_, day, ())
        days = itineraries(problem, route)
        own_faults = {pupil: " ".join(by_subject[pupil, None] + by_subject[pupil, day]) for pupil in route.pupils}
        agreed = {pupil for pupil in route.pupils if layout.is_agreed(pupil, day)}
        return BoardDay(
            day,
            DayLane(frozen, names, route, days, pinned, agreed, own_faults, desk.changes).blocks(),
            problem.periods(route_hours(problem, route)),
            problem.periods(problem.assistant_by_id[id_].hours[day]),
            mean_m(days),
            " ".join(by_subject[f"assistant {id_}", day]),
        )

    rows = [
        BoardRow(
            names.assistant(id_),
            weeks[id_],
            problem.periods(problem.teaching_hours(problem.assistant_by_id[id_])),
            problem.assistant_by_id[id_].mode is not None,
            [day_of(id_, day) for day in range(problem.days)],
        )
        for id_ in shown
    ]
    waiting = [pupil for pupil in problem.pupils if pupil.id not in layout.timetable.teachers]
    pupils = [*waiting, *(problem.pupil_by_id[id_] for route in routes.values() for id_ in route.pupils)]
    hers = [pupil for pupil in waiting if not names.hides(pupil.id)]
    return Board(
        rows,
        axis_of(pupils, (block for row in rows for day in row.days for block in day.blocks)),
        list(map(names.assistant, problem.assistant_by_id)) if len(shown) < len(problem.assistants) else [],
        list(_waiting(frozen, hers, names)),
        fault_lines(faults, names),
        len(faults),
        len(waiting) - len(hers),
    )


def shown_assistants(problem: Problem, near: int | None) -> list[str]:
    if len(problem.assistants) <= _MOST_SHOWN_WHOLE:
        return list(problem.assistant_by_id)
    centre = problem.assistant_by_id.get(str(near), problem.assistants[0])
    nearest = sorted(
        problem.assistants, key=lambda one: (one is not centre, problem.distances_m[centre.home, one.home])
    )
    return [assistant.id for assistant in nearest[:_NEIGHBOURHOOD]]


def pattern_of(problem: Problem, pupil: Pupil) -> str:
    return week_pattern([problem.periods(pupil.length(index).hours) for index in range(pupil.visits)])


def _by_subject(faults: dict[Fault, str]) -> defaultdict[tuple[str, int | None], list[str]]:
    found = defaultdict(list)
    for fault, sentence in faults.items():
        found[fault.pupil or f"assistant {fault.assistant}", fault.day].append(sentence)
    return found


def _waiting(frozen: Frozen, pupils: Iterable[Pupil], names: Names) -> Iterator[WaitingPupil]:
    for pupil in pupils:
        school, pattern = names.school(frozen.places[pupil.school].id), pattern_of(frozen.problem, pupil)
        yield WaitingPupil(pupil.id, names.label(frozen, pupil.id), school, pattern, pupil.every_other_week)


class FoundVisit(NamedTuple):
    pupil: str
    label: str
    school: School
    assistant: Assistant | None  # None for a pupil without a place
    day: int | None
    when: str


def find_visits(layout: Layout, search: str, names: Names) -> list[FoundVisit]:
    """Those whose pupil or school has every word in its name or code, by pupil and day."""
    frozen, words = layout.frozen, [word for word in map(fold, search.split()) if word]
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
            describe_visits([(route.assistant, route.day, stop)]),
        )
        for route in layout.routes
        for stop in route.stops
        if stop.pupil in matches
    ]
    found += [FoundVisit(id_, *matches[id_], None, None, "") for id_ in matches if id_ not in layout.timetable.teachers]
    return sorted(found, key=lambda visit: (fold(visit.label), visit.day or 0))
