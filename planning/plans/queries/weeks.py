"""Slots as the solver's routes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from planning.formats.clock import clock
from planning.scenarios.queries.snapshots import Frozen
from solver.clock import Week
from solver.plan import Route, Stop
from solver.starts import in_order_of_time

# Slots, or anything with their fields, by the id of their support.
_Weeks = Mapping[str, Sequence[Any]]


def visited_weeks(frozen: Frozen, weeks: _Weeks) -> dict[str, Sequence[Any]]:
    """By the solver's id, without the slots at a school that the pupil has left. A group follows its first member."""
    found = {}
    for id_, pupil in frozen.problem.pupil_by_id.items():
        school_id = frozen.places[pupil.school].id
        for own in [member.id for member in frozen.groups[id_]] if id_ in frozen.groups else [id_]:
            if (week := weeks.get(own)) and week[0].school_id == school_id:
                found[id_] = week
                break
    return found


def routes_of_weeks(frozen: Frozen, weeks: _Weeks) -> list[Route]:
    days = defaultdict(list)
    for id_, week in weeks.items():
        pupil = frozen.problem.pupil_by_id.get(id_)
        unused = dict(enumerate(pupil.lengths)) if pupil else {}
        for slot in week:
            length = next((at for at, one in unused.items() if one.duration_s == slot.minutes * 60), 0)
            unused.pop(length, None)
            days[str(slot.assistant_id), slot.weekday].append(Stop(id_, slot.start * 60, Week(slot.week), length))
    return [Route.of(*key, in_order_of_time(stops)) for key, stops in days.items()]


def agreed_starts_of(weeks: _Weeks) -> dict[str, dict[str, str]]:
    """As `Plan.fixed_starts`."""

    def starts(week: Iterable[Any]) -> dict[str, str]:
        return {str(slot.weekday): clock(slot.start) for slot in week if slot.is_agreed}

    return {id_: own for id_, week in weeks.items() if (own := starts(week))}
