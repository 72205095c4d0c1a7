"""What an assistant changes on her statement. In a month that is approved, that leads to a correction.

The km that an assistant states or confirms for the legs of a month.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from planning import audit
from planning.audit import save_row
from planning.claims.statements import Month, Statement, correctable_from
from planning.models import Action, Assistant, ClaimLeg, Institute, KmSource, School, StatedLeg, Trip, Workday
from planning.permissions import Actor, require_admin
from planning.places.sites import assumed_homes
from planning.visits.driving import Driving
from planning.visits.following import follow_data, visitor_ids
from planning.visits.reconcile import lock_timetable
from planning.visits.register import set_struck


@transaction.atomic
def strike_day(actor: Actor, assistant: Assistant, day: date) -> None:
    """Take a day on which she did not drive off her statement. Its visits are registered as missed."""
    workday = _locked_workday(actor, assistant, day)
    if workday is None or not workday.stop_rows:
        raise ValidationError(
            gettext("The plan has no visits on that day, so there is nothing to strike."), "not_planned"
        )
    if day > timezone.localdate():
        raise ValidationError(gettext("That day has not come yet. Report an absence instead."), "early")
    if not workday.is_struck:
        _mark(actor, workday, is_struck=True)


@transaction.atomic
def restore_day(actor: Actor, assistant: Assistant, day: date) -> None:
    if (workday := _locked_workday(actor, assistant, day)) and workday.is_struck:
        _mark(actor, workday, is_struck=False)


def add_trip(actor: Actor, trip: Trip) -> None:
    permit_statement(actor, trip.assistant_id)
    if not correctable_from() <= trip.day <= timezone.localdate():
        raise ValidationError({"day": gettext("Choose today or a day in the past eleven months. Check the year.")})
    save_row(actor, trip, assistant=trip.assistant_id)


@transaction.atomic
def remove_trip(actor: Actor, trip: Trip) -> None:
    permit_statement(actor, trip.assistant_id)
    audit.record(actor, Action.REMOVED, trip, assistant=trip.assistant_id)
    trip.delete()


def permit_statement(actor: Actor, assistant_id: int) -> None:
    if actor is not None and actor.assistant_id != assistant_id:
        require_admin(actor)


def _locked_workday(actor: Actor, assistant: Assistant, day: date) -> Workday | None:
    permit_statement(actor, assistant.pk)
    lock_timetable()
    return Workday.objects.filter(assistant=assistant, day=day).first()


def _mark(actor: Actor, workday: Workday, *, is_struck: bool) -> None:
    details = {"assistant": workday.assistant_id, "day": str(workday.day), "on": int(is_struck)}
    audit.record(actor, Action.CHANGED, workday, fields=["is_struck"], **details)
    set_struck(workday, is_struck)


class SitePair(NamedTuple):
    """What a figure holds for."""

    one_id: int
    other_id: int
    transport: str


def why_no_claim(assistant: Assistant) -> str:
    """Empty unless her home is assumed."""
    if assumed_homes([assistant]):
        return gettext("Your home was assumed when the timetable was loaded. Ask a planner to enter your address.")
    return ""


def add_measured(statement: Statement) -> Statement:
    """Give each stated leg of a month that is not stored what it would be without that figure."""
    if statement.is_fixed or all(leg.source != KmSource.STATED for leg in statement.legs):
        return statement
    driving = _driving(statement)
    for line in statement.drives:
        for at, leg in enumerate(line.legs):
            if leg.source == KmSource.STATED:
                line.leg_rows[at] = list(_with_measured(driving, statement.assistant, leg, line.transport, line.day))
    return statement


def pairs_of(assistant: Assistant, month: Month) -> dict[SitePair, ClaimLeg]:
    """Each pair of places that she drives between in this month, by today's figures. Estimates come first."""
    statement, found = month.as_it_stands(assistant), dict[SitePair, ClaimLeg]()
    driving = _driving(statement)
    for line in statement.drives:
        for leg in line.legs if line.is_paid_by_km else ():
            sites = driving.sites(assistant.pk, leg[:2], line.day)
            if len(sites) == len(leg[:2]):
                key = SitePair(sites[0].pk, sites[1].pk, line.transport)
                metres, _seconds, source = driving.leg(assistant.pk, leg[:2], line.transport, line.day)
                now = leg._replace(metres=metres, source=source) if source == KmSource.STATED else leg
                # One-way streets can leave only one direction estimated.
                if key not in found or now.source == KmSource.ESTIMATE != found[key].source:
                    found[key] = _with_measured(driving, assistant, now, line.transport, line.day)
    return dict(sorted(found.items(), key=lambda each: each[1].source != KmSource.ESTIMATE))


@transaction.atomic
def state_legs(actor: Actor, assistant: Assistant, month: Month, figures: Mapping[SitePair, int | None]) -> None:
    """Metres for pairs of that month. None takes her figure back."""
    permit_statement(actor, assistant.pk)
    lock_timetable()
    if refusal := why_no_claim(assistant):
        raise ValidationError(refusal, "assumed")
    if not figures:
        return
    legs = pairs_of(assistant, month)
    if figures.keys() - legs.keys():
        raise ValidationError(gettext("Your routes have changed, so nothing was saved. Check them again."), "changed")
    for pair, metres in figures.items():
        assistant.stated_legs.filter(**pair._asdict()).delete()
        if metres is not None:
            StatedLeg.objects.create(assistant=assistant, distance_m=metres, **pair._asdict())
    audit.record(actor, Action.CHANGED, assistant, fields=["stated_legs"], changed=len(figures))
    # Colleagues drive between the same schools.
    schools = {leg.to_id for leg in map(legs.__getitem__, figures) if leg.origin_id and leg.to_id}
    follow_data(actor, assistants={assistant.pk, *visitor_ids(schools)})


def confirm_estimates(actor: Actor, assistant: Assistant, month: Month) -> None:
    pairs = pairs_of(assistant, month).items()
    state_legs(actor, assistant, month, {pair: leg.metres for pair, leg in pairs if leg.source == KmSource.ESTIMATE})


def _with_measured(driving: Driving, assistant: Assistant, leg: ClaimLeg, transport: str, day: date) -> ClaimLeg:
    metres, _seconds, source = driving.measured_leg(assistant.pk, leg[:2], transport, day)
    return leg._replace(measured_m=metres, measured_source=source)


def _driving(statement: Statement) -> Driving:
    ids = {id_ for line in statement.drives for leg in line.legs for id_ in leg[:2] if id_}
    return Driving(Institute.load(), [statement.assistant.pk], list(School.objects.filter(pk__in=ids)))
