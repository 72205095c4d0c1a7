"""The demo's km claims, in the last month that is over and had school."""

from datetime import date
from decimal import Decimal

from django.utils import timezone

from planning.claims.queries.statements import Month
from planning.claims.services.claims import approve_claim, submit_claim
from planning.models import Rate, Trip

_MONTHS_TRIED = 3
_SUBMITTED, _APPROVED = 2, 3


def add_claims(assistant_id: int) -> None:
    """Colleagues have claims that wait and claims that are approved. This assistant has her month to submit."""
    Rate.objects.filter(bike_eur_per_km=None).update(bike_eur_per_km=Decimal("0.35"))
    month = Month(timezone.localdate())
    for _ in range(_MONTHS_TRIED):
        month = Month(month.first - date.resolution)
        if statements := [each for each in month.statements() if each.assistant.pk != assistant_id]:
            break
    for number, statement in enumerate(statements[: _SUBMITTED + _APPROVED]):
        assistant, day = statement.assistant, statement.lines[0].day
        if number == 0:
            ticket = {"means": "ticket", "amount_eur": Decimal("14.60"), "purpose": "Train to a study day"}
            Trip.objects.create(assistant=assistant, day=day, **ticket)
        claim = submit_claim(None, assistant, day)
        if number >= _SUBMITTED:
            approve_claim(None, claim)
