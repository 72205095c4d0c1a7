"""Makers and readers of dated facts."""

from datetime import date

from planning.formats.clock import parse_clock
from planning.models import Absence, Assistant, Holiday, Pupil, Scenario, Visit
from planning.visits.absences import add_absence, lessons_hit_by, token_of
from planning.visits.cover import Booking, decide
from planning.visits.facts import Past
from planning.visits.holidays import save_holiday
from planning.visits.reconcile import reconcile

MONDAY = date(2026, 11, 23)


def away(who, first=MONDAY, last=None, **half):
    absence = Absence(**{who._meta.model_name: who}, first_day=first, last_day=last or first, **half)
    add_absence(None, absence)
    return absence


def choose(absence, index, assistant=None, start=None, day=None):
    lesson = lessons_hit_by(absence)[index]
    offer = assistant and Booking(assistant.pk, day or lesson[0].day, parse_clock(start) if start else lesson[0].start)
    decide(None, absence, token_of(lesson), offer)


def holiday(first=MONDAY, last=None, name="Study day"):
    save_holiday(None, made := Holiday(name=name, first_day=first, last_day=last or first))
    return made


def visits(first=MONDAY, last=None, **only):
    return Visit.objects.filter(day__range=(first, last or first), **only).order_by(
        "day", "start", "assistant_id", "pupil_id"
    )


def end_year(last):
    Scenario.objects.update(ends_on=last)
    reconcile(date(2026, 1, 1), past=Past.FOLLOWS_SLOTS)


def register(visit, status="given", **changes):
    """Whatever the time."""
    Visit.objects.filter(pk=visit.pk).update(status=status, **changes)
    reconcile(visit.day, visit.day, assistants=[visit.assistant_id])


def lines(first=MONDAY, last=None, **only):
    """The day of the month, the time, both codes and the status."""
    staff, pupils = (dict(model.objects.values_list("pk", "code")) for model in (Assistant, Pupil))
    return [
        f"{visit.day.day} {visit.span} {staff.get(visit.assistant_id)} {pupils.get(visit.pupil_id)} {visit.status}"
        for visit in visits(first, last, **only)
    ]
