"""Absences, and the visits that they hit."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import next_school_day
from planning.agenda.queries.choices import Slot
from planning.agenda.queries.days import together
from planning.agenda.queries.facts import Away
from planning.agenda.queries.visits import DatedVisit
from planning.models import Absence, Assistant, Cause, Pupil, School, VisitStatus
from planning.permissions import Actor
from planning.scenarios.queries.limits import limit_of, within
from planning.scenarios.queries.names import Names

# Ten school days fit in this, also with a week off among them.
_CATCH_UP_WITHIN = timedelta(days=21)
# Hours that were lost longer ago are made up from Today.
_OLDEST_TO_CATCH_UP = timedelta(days=28)


class AbsenceLine(NamedTuple):
    id: int
    who: Assistant | Pupil | School
    kind: str
    period: str


def absences_for(actor: Actor) -> QuerySet[Absence]:
    if actor is None or actor.may_plan:
        return within(limit_of(actor), Absence.objects.all())
    return Absence.objects.filter(assistant=actor.assistant_id or 0)


def absence_lines(absences: list[Absence]) -> list[AbsenceLine]:
    kinds = "assistant_id", "pupil_id", "school_id"
    names = Names(*([id_ for absence in absences if (id_ := getattr(absence, kind))] for kind in kinds))
    people = [_who(absence, names) for absence in absences]
    return [
        AbsenceLine(absence.pk, who, str(who._meta.verbose_name), describe_period(absence))
        for absence, who in zip(absences, people, strict=True)
    ]


def describe_period(absence: Absence) -> str:
    first, last = (date_format(day, "D j M Y") for day in (absence.first_day, absence.last_day))
    if absence.from_noon:
        first = gettext("%(date)s, afternoon") % {"date": first}
    if absence.until_noon:
        last = gettext("%(date)s, morning") % {"date": last}
    if absence.first_day == absence.last_day:
        return first if absence.from_noon else last
    return f"{first} – {last}"


def away_of(absence: Absence) -> Away:
    return Away(absence.pk, absence.first_day, absence.last_day, absence.from_noon, absence.until_noon)


def slots_hit_by(absence: Absence) -> list[Slot]:
    """In order of time: those that it cancels, and those that a colleague took over because of it."""
    who = {"assistant_id": absence.assistant_id, "pupil_id": absence.pupil_id, "school_id": absence.school_id}
    agenda, away = Agenda(absence.first_day, absence.last_day, **who), [away_of(absence)]  # type: ignore[arg-type]

    def is_hit(visit: DatedVisit) -> bool:
        decision = agenda.decisions.get(visit.day, {}).get(visit.key)
        if decision and decision.absence_id == absence.pk:
            return True
        # A visit that the pupil cannot have anyway is not for an assistant's absence to arrange.
        is_hers = not absence.assistant_id or (visit.assistant_id, visit.cause) == (
            absence.assistant_id,
            Cause.ASSISTANT_AWAY,
        )
        is_off = visit.status == VisitStatus.CANCELLED
        return is_off and is_hers and bool(agenda.absences.during(away, visit.day, *visit.where_and_when))

    # Members of a group are decided together, unless they are off for different causes.
    return [
        tuple(visit for visit in slot if (visit.cause, visit.is_decided) == state)
        for slot in together(filter(is_hit, agenda.visits()))
        for state in dict.fromkeys((visit.cause, visit.is_decided) for visit in slot)
    ]


def is_open(slot: Slot) -> bool:
    """Whether it is off, and no planner has said what becomes of it."""
    return slot[0].status == VisitStatus.CANCELLED and not slot[0].is_decided and slot[0].cause != Cause.OTHER_SCHOOL


def token_of(slot: Slot) -> str:
    return f"{slot[0].day} {slot[0].key}"


def agenda_with_catch_ups(first: date, last: date) -> Agenda:
    """Everyone's, of these dates and of those on which their visits can be caught up."""
    today = timezone.localdate()
    if last < today - _OLDEST_TO_CATCH_UP:
        return Agenda(first, last)
    return Agenda(first, next_school_day(max(last, today) + date.resolution) + _CATCH_UP_WITHIN)


def _who(absence: Absence, names: Names) -> Assistant | Pupil | School:
    if absence.assistant_id:
        return names.assistant(absence.assistant_id)
    return names.pupil(absence.pupil_id) if absence.pupil_id else names.school(absence.school_id or 0)
