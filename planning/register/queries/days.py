"""An assistant's day, as the register needs it."""

from datetime import date, timedelta
from hashlib import sha256

from django.db.models import QuerySet
from django.utils import timezone

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import RECENT, days_from
from planning.agenda.queries.days import WorkDay
from planning.agenda.queries.visits import DatedVisit
from planning.models import Assistant, RegisteredVisit
from planning.models.week import DAYS
from planning.permissions import Actor
from planning.scenarios.queries.people import listed_for


def registers_for(actor: Actor) -> QuerySet[Assistant]:
    """Whose register this user may keep: her own and, as a planner, that of her assistants."""
    own = Assistant.objects.filter(pk=actor.assistant_id or 0) if actor else Assistant.objects.none()
    return Assistant.objects.filter(pk__in=listed_for(actor, Assistant).values("pk")) | own


def is_open_to_register(day: WorkDay) -> bool:
    has_plan = day.version is not None and day.date.weekday() < DAYS
    return day.date <= timezone.localdate() and (has_plan or bool(day.own_visits))


def digest_of(day: WorkDay) -> str:
    """Of what a tap would confirm, so that it confirms nothing that she has not seen."""
    shown = [(visit.key, visit.school_id, visit.start, visit.minutes) for visit in day.unconfirmed]
    return sha256(repr(shown).encode()).hexdigest()[:16]


def own_pupils(agenda: Agenda, assistant_id: int, day: date) -> dict[int, DatedVisit]:
    """Those whom the plan gives her, each with a planned visit at his school of that day."""
    if (fortnight := agenda.fortnights.get(day)) is None:
        return {}
    found: dict[int, DatedVisit] = {}
    for each in days_from(day, day + timedelta(days=13)):
        for visit in fortnight.on(each).by_assistant.get(assistant_id, ()):
            if visit.pupil_id and agenda.runs_on(day, visit.pupil_id, visit.support):
                dates = agenda.dates_of(day, visit.pupil_id, visit.support)
                school_id = visit.school_id
                if dates and dates.is_elsewhere(day, school_id):
                    school_id = dates.school_id if school_id == dates.next_school_id else dates.next_school_id or 0
                found.setdefault(visit.pupil_id, visit._replace(school_id=school_id))
    return found


def days_to_confirm(assistant_id: int, agenda: Agenda | None = None) -> list[date]:
    """Of the last weeks before today. Someone who has never used the register is not reminded."""
    today = timezone.localdate()
    first, last = today - RECENT, today - date.resolution
    if agenda is None or first < agenda.first or agenda.last < last:
        agenda = Agenda(first, last, assistant_id=assistant_id)
    visits = (visit for day in days_from(first, last) for visit in agenda.visits_of(assistant_id, day))
    hers = (visit for visit in visits if visit.assistant_id == assistant_id)
    days = sorted({visit.day for visit in hers if visit.takes_place and not visit.is_registered})
    return days if days and RegisteredVisit.objects.filter(assistant=assistant_id).exists() else []
