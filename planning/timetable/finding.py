"""Finding a pupil's visits by name."""

from typing import NamedTuple

from planning.formats.text import fold
from planning.models import Assistant, School
from planning.plans.queries.faults import describe_visits
from planning.scenarios.queries.names import Names
from planning.timetable.layout import Layout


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
