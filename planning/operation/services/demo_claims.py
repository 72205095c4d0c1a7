"""The demo's km claims, in the last month that is over and had school."""

from datetime import date, time
from decimal import Decimal

from django.utils import timezone

from planning.claims.queries.statements import Month
from planning.claims.services.claims import approve_claim, submit_claim
from planning.claims.services.legs import confirm_estimates, pairs_of, state_legs
from planning.models import REGISTERED, Appointment, Rate, School, Trip, Visit, VisitStatus
from planning.visits.appointments import save_appointment
from planning.visits.reconcile import reconcile

_MONTHS_TRIED = 3
_DETOUR_M = 1800
_SUBMITTED, _APPROVED = 2, 3


def add_claims(assistant_id: int) -> None:
    """Colleagues have claims that wait and claims that are approved. This assistant has her month to submit."""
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
