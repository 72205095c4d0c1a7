"""Makers and readers of dated facts."""

from datetime import date, time

from planning.agenda.queries.absences import slots_hit_by, token_of
from planning.agenda.queries.agenda import Agenda
from planning.agenda.services.absences import add_absence
from planning.agenda.services.cover import When, decide
from planning.formats.clock import parse_clock
from planning.models import Absence, Assistant, Pupil, RegisteredVisit

MONDAY = date(2026, 11, 23)


def away(who, first=MONDAY, last=None, **half):
    absence = Absence(**{who._meta.model_name: who}, first_day=first, last_day=last or first, **half)
    add_absence(None, absence)
    return absence


def choose(absence, index, assistant=None, start=None, day=None):
    slot = slots_hit_by(absence)[index]
    when = assistant and When(assistant.pk, day or slot[0].day, parse_clock(start) if start else slot[0].start)
    decide(None, absence, token_of(slot), when)


def register(visit, status="given", **changes):
    kept = ("day", "key", "assistant_id", "pupil_id", "support", "school_id", "minutes", "owed_minutes")
    times = {"start": time(*divmod(visit.start, 60)), "end": time(*divmod(visit.end, 60))}
    return RegisteredVisit.objects.create(
        **{name: getattr(visit, name) for name in kept} | times | changes, status=status
    )


def lines(first=MONDAY, last=None, **only):
    """The day of the month, the time, both codes and the status."""
    staff, pupils = (dict(model.objects.values_list("pk", "code")) for model in (Assistant, Pupil))
    return [
        f"{visit.day.day} {visit.span} {staff.get(visit.assistant_id)} {pupils.get(visit.pupil_id)} {visit.status}"
        for visit in Agenda(first, last or first, **only).visits()
    ]
