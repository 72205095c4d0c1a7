"""What has happened in the demo's year, around today's date: absences, cover, the register and km claims."""

from datetime import date, time, timedelta
from decimal import Decimal
from random import Random

from django.utils import timezone

from planning.claims.services import approve_claim, confirm_estimates, pairs_of, state_legs, submit_claim
from planning.claims.statements import Month
from planning.models import (
    REGISTERED,
    Absence,
    Appointment,
    Assistant,
    Cause,
    Rate,
    School,
    Slot,
    Trip,
    Visit,
    VisitKind,
    VisitStatus,
)
from planning.visits.absences import add_absence, remove_absence
from planning.visits.appointments import save_appointment
from planning.visits.cover import Booking, cover_all, group_of
from planning.visits.facts import Past, next_school_day
from planning.visits.moves import MoveFinder, move_once
from planning.visits.reconcile import reconcile

_MONTHS_TRIED = 3
_DETOUR_M = 1800
_SUBMITTED, _APPROVED = 2, 3
_SEED = 1
# One absence in so many school days, and how many days it lasts at most.
_ASSISTANT_AWAY, _PUPIL_AWAY, _SCHOOL_AWAY = (90, 4), (70, 3), (120, 1)
_MISSED_SHARE = 0.01
_UNCONFIRMED_DAYS = 2
_COLLEAGUES_TRIED = 8


def add_claims(assistant_id: int) -> None:
    """In the last school month, give colleagues submitted and approved claims. This assistant has yet to submit."""
    # The demo runs on any date, so its rate does too.
    Rate.objects.update(ends_on=date(timezone.localdate().year + 2, 6, 30), bike_eur_per_km=Decimal("0.35"))
    month = Month(timezone.localdate())
    for _ in range(_MONTHS_TRIED):
        month = Month(month.first - date.resolution)
        if statements := [each for each in month.statements() if each.assistant.pk != assistant_id]:
            break
    for number, statement in enumerate(statements[: _SUBMITTED + _APPROVED]):
        assistant, day = statement.assistant, statement.lines[0].day
        if number == 0:
            # Only an open day takes an appointment. Submitting confirms it again.
            Visit.objects.filter(assistant=assistant, day=day, status__in=REGISTERED).update(
                status=VisitStatus.PLANNED, cause=""
            )
            reconcile(day, day, assistants=[assistant.pk])
            # No plan drives to an office, so her figure for it leaves the timetable's plan up to date.
            office = School(name="CLB (demo)", street="Demostraat 1", postcode="3000", town="Leuven")
            meeting = Appointment(assistant=assistant, day=day, start=time(17), end=time(18), purpose="clb")
            save_appointment(None, meeting, office)
            pair, leg = next(each for each in pairs_of(assistant, month).items() if each[1].origin_id == office.pk)
            state_legs(None, assistant, month, {pair: leg.metres + _DETOUR_M})
            ticket = {"means": "ticket", "amount_eur": Decimal("14.60"), "purpose": "Train to a study day"}
            Trip.objects.create(assistant=assistant, day=day, **ticket)
        confirm_estimates(None, assistant, month)
        claim = submit_claim(None, assistant, day)
        if number >= _SUBMITTED:
            approve_claim(None, claim)


def add_year(assistant_id: int) -> None:
    """Play the published year up to today. This assistant stands in for a colleague, and has days to confirm."""
    today, rng = timezone.localdate(), Random(_SEED)
    first, yesterday = Slot.objects.earliest("first_day").first_day, today - date.resolution
    _add_past_absences(first, yesterday, rng)
    reconcile(first, yesterday, past=Past.FOLLOWS_ABSENCES)
    _register(yesterday, assistant_id, rng)
    reconcile(first, yesterday)
    _add_coming_absences(next_school_day(today), assistant_id)
    _add_move_and_appointment(today, assistant_id)
    add_claims(assistant_id)


def _add_past_absences(first: date, last: date, rng: Random) -> None:
    visits = Visit.objects.filter(day__range=(first, last))
    kinds = {"assistant_id": _ASSISTANT_AWAY, "pupil_id": _PUPIL_AWAY, "school_id": _SCHOOL_AWAY}
    Absence.objects.bulk_create(
        Absence(**{field: id_}, first_day=day, last_day=min(day + timedelta(rng.randrange(longest)), last))
        for field, (one_in, longest) in kinds.items()
        for day, id_ in sorted(visits.values_list("day", field).distinct())
        if rng.randrange(one_in) == 0
    )


def _register(last: date, assistant_id: int, rng: Random) -> None:
    past = Visit.objects.filter(day__lte=last)
    due = past.filter(status=VisitStatus.PLANNED)
    her_days = sorted(due.filter(assistant=assistant_id).values_list("day", flat=True).distinct())
    due = due.exclude(assistant=assistant_id, day__in=her_days[-_UNCONFIRMED_DAYS:])
    missed = [pk for pk in due.order_by("pk").values_list("pk", flat=True) if rng.random() < _MISSED_SHARE]
    due.filter(pk__in=missed).update(status=VisitStatus.MISSED, cause=Cause.PUPIL_NOT_THERE)
    due.update(status=VisitStatus.GIVEN)
    past.filter(cause=Cause.ASSISTANT_AWAY).update(is_decided=True)


def _add_coming_absences(first: date, assistant_id: int) -> None:
    """One colleague is covered, one has just called in sick, and a pupil is out."""
    last = first + timedelta(days=6)
    visits = list(
        Visit.objects.filter(day__range=(first, last)).exclude(assistant=assistant_id).order_by("day", "start", "pk")
    )
    busy = list(dict.fromkeys(visit.assistant_id for visit in visits if visit.day == visits[0].day))
    sick, *others = busy[: 1 + _COLLEAGUES_TRIED]
    add_absence(None, Absence(assistant_id=sick, first_day=visits[0].day, last_day=visits[0].day + date.resolution))
    add_absence(None, Absence(pupil_id=visits[-1].pupil_id, first_day=first, last_day=visits[-1].day))
    stand_in = Assistant.objects.get(pk=assistant_id)
    for colleague in others:
        add_absence(None, absence := Absence(assistant_id=colleague, first_day=first, last_day=last))
        if cover_all(None, absence, first, last, replacement=stand_in).covered or colleague == others[-1]:
            cover_all(None, absence, first, last, settle_rest=True)
            return
        remove_absence(None, absence)


def _add_move_and_appointment(today: date, assistant_id: int) -> None:
    """Give the assistant a meeting with parents, and a moved visit that she asks to keep."""
    hers = Visit.objects.filter(
        assistant=assistant_id, day__gt=today, kind=VisitKind.REGULAR, status=VisitStatus.PLANNED
    )
    visits = list(hers.order_by("day", "-start", "pk")[:_COLLEAGUES_TRIED])
    for last in visits[:1]:
        about = {"assistant_id": assistant_id, "pupil_id": last.pupil_id, "school_id": last.school_id}
        save_appointment(None, Appointment(day=last.day, start=time(16, 30), end=time(17, 15), **about))
    for visit in visits[1:]:
        if times := MoveFinder(list(group_of(visit)), visit.day).own_times():
            move_once(None, visit, Booking(assistant_id, visit.day, times[0].start), ask_onward=True)
            return
