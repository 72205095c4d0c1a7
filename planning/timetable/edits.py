"""The edits of the board and of the best places. Each adds one step to the planner's changes."""

from collections.abc import Mapping
from datetime import date

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.timetable.changes import Desk, add_changes
from planning.timetable.layout import Weeks
from solver.edits import Held, Spot, can_hold, drop
from solver.plan import Placement


def drop_pupil(desk: Desk, held: Held, target: Spot) -> None:
    timetable = desk.layout.timetable
    if not (can_hold(timetable, held) and (change := drop(timetable, held, target))):
        raise ValidationError(_("The pupil cannot go there. Choose one of the marked places."), "no_such_move")
    _add(desk, desk.layout.weeks_after(change))


def take_out(desk: Desk, id_: str) -> None:
    if id_ not in desk.layout.timetable.teachers:
        raise ValidationError(_("That pupil has no visits in the timetable."), "not_visited")
    _add(desk, desk.layout.weeks_after(desk.layout.timetable.taken_out(id_)))


def toggle_agreed(desk: Desk, held: Held) -> None:
    """Mark the visit's start as agreed with the school, or as free again."""
    if not (held.spot and can_hold(desk.layout.timetable, held)):
        raise ValidationError(_("That pupil has no visits in the timetable."), "not_visited")
    day, is_agreed = held.spot.day, not desk.layout.is_agreed(held.pupil, held.spot.day)
    weeks = {
        id_: tuple(visit._replace(is_agreed=is_agreed) if visit.weekday == day else visit for visit in week)
        for id_, week in desk.layout.weeks_after({}, [held.pupil]).items()
    }
    _add(desk, weeks)


def place_pupils(desk: Desk, placements: Mapping[str, Placement]) -> None:
    problem = desk.terms.problem
    for id_, (assistant, days) in placements.items():
        if id_ not in problem.pupil_by_id or assistant not in problem.assistant_by_id or max(days) >= problem.days:
            raise ValidationError(_("That place is not in the timetable. Choose again."), "no_such_place")
    change = desk.layout.timetable.reseated(placements)
    add_changes(desk, desk.layout.weeks_after(change, placements), needed_on=desk.day)


def _add(desk: Desk, weeks: Weeks) -> None:
    """An edit of a later week is meant for that week. A pupil who gets a place needs it at once."""
    tomorrow = timezone.localdate() + date.resolution
    is_placed = any(week and desk.terms.ids[id_] not in desk.layout.timetable.teachers for id_, week in weeks.items())
    add_changes(desk, weeks, needed_on=max(desk.day, tomorrow) if is_placed or desk.day >= tomorrow else None)
