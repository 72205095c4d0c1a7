"""Changing a statement, submitting a month, and approving it, sending it back or waiving it.

A change in a month that is approved leads to a correction in the next claim.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef
from django.db.models.functions import TruncMonth
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from planning import audit
from planning.audit import save_row, take_turn
from planning.claims.queries import UNSETTLED, claims_for, claims_to_decide, correctable_from, last_of_month, open_days
from planning.claims.statements import Month, Statement
from planning.models import (
    Action,
    Assistant,
    Claim,
    ClaimLeg,
    ClaimLine,
    ClaimState,
    Institute,
    KmSource,
    LineKind,
    School,
    StatedLeg,
    Trip,
    Workday,
)
from planning.permissions import Actor, require_admin
from planning.places.sites import assumed_homes
from planning.visits.driving import Driving
from planning.visits.facts import now_on_clock
from planning.visits.following import follow_data, remeasure, visitor_ids
from planning.visits.reconcile import lock_timetable
from planning.visits.register import confirm_day, set_struck


@transaction.atomic
def strike_day(actor: Actor, assistant: Assistant, day: date) -> None:
    """Take a day on which the assistant did not drive off the statement. Its visits are registered as missed."""
    workday = _locked_workday(actor, assistant, day)
    if workday is None or not workday.stop_rows:
        raise ValidationError(_("The plan has no visits on that day, so there is nothing to strike."), "not_planned")
    if day > timezone.localdate():
        raise ValidationError(_("That day has not come yet. Report an absence instead."), "early")
    if not workday.is_struck:
        _mark(actor, workday, is_struck=True)


@transaction.atomic
def restore_day(actor: Actor, assistant: Assistant, day: date) -> None:
    if (workday := _locked_workday(actor, assistant, day)) and workday.is_struck:
        _mark(actor, workday, is_struck=False)


def add_trip(actor: Actor, trip: Trip) -> None:
    _permit(actor, trip.assistant_id)
    if not correctable_from() <= trip.day <= timezone.localdate():
        raise ValidationError({"day": _("Choose today or a day in the past eleven months. Check the year.")})
    save_row(actor, trip, assistant=trip.assistant_id)


@transaction.atomic
def remove_trip(actor: Actor, trip: Trip) -> None:
    _permit(actor, trip.assistant_id)
    audit.record(actor, Action.REMOVED, trip, assistant=trip.assistant_id)
    trip.delete()


def _permit(actor: Actor, assistant_id: int) -> None:
    """Only the assistant and admins may change a statement."""
    if actor is not None and actor.assistant_id != assistant_id:
        require_admin(actor)


def _locked_workday(actor: Actor, assistant: Assistant, day: date) -> Workday | None:
    _permit(actor, assistant.pk)
    lock_timetable()
    return Workday.objects.filter(assistant=assistant, day=day).first()


def _mark(actor: Actor, workday: Workday, *, is_struck: bool) -> None:
    details = {"assistant": workday.assistant_id, "day": str(workday.day), "on": int(is_struck)}
    audit.record(actor, Action.CHANGED, workday, fields=["is_struck"], **details)
    set_struck(workday, is_struck)


class SitePair(NamedTuple):
    """The two sites and the transport for which a stated figure holds."""

    one_id: int
    other_id: int
    transport: str


def _why_no_claim(assistant: Assistant) -> str:
    """The reason why an assistant cannot claim any km, or an empty string."""
    if assumed_homes([assistant]):
        return _("Your home was assumed when the timetable was loaded. Ask a planner to enter your address.")
    return ""


def add_measured(statement: Statement) -> Statement:
    """Give each stated leg of a month that is not stored what it would be without that figure."""
    if statement.is_fixed or all(leg.source != KmSource.STATED for leg in statement.legs):
        return statement
    driving = _driving(statement)
    for line in statement.drives:
        line.leg_rows = [
            _with_measured(driving, statement.assistant, leg, line) if leg.source == KmSource.STATED else leg
            for leg in line.legs
        ]
    return replace(statement)  # without the legs that it has cached


def pairs_of(assistant: Assistant, month: Month) -> dict[SitePair, ClaimLeg]:
    """Each pair of places between which the assistant drives in a month, by today's figures, estimates first."""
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
                    found[key] = _with_measured(driving, assistant, now, line)
    return dict(sorted(found.items(), key=lambda each: each[1].source != KmSource.ESTIMATE))


@transaction.atomic
def state_legs(actor: Actor, assistant: Assistant, month: Month, figures: Mapping[SitePair, int | None]) -> None:
    """Store an assistant's metres for pairs of that month. None takes a figure back."""
    _permit(actor, assistant.pk)
    lock_timetable()
    if refusal := _why_no_claim(assistant):
        raise ValidationError(refusal, "assumed")
    if not figures:
        return
    legs = pairs_of(assistant, month)
    if figures.keys() - legs.keys():
        raise ValidationError(_("Your routes have changed, so nothing was saved. Check them again."), "changed")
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


def _with_measured(driving: Driving, assistant: Assistant, leg: ClaimLeg, line: ClaimLine) -> ClaimLeg:
    metres, _seconds, source = driving.measured_leg(assistant.pk, leg[:2], line.transport, line.day)
    return leg._replace(measured_m=metres, measured_source=source)


def _driving(statement: Statement) -> Driving:
    ids = {id_ for line in statement.drives for leg in line.legs for id_ in leg[:2] if id_}
    return Driving(Institute.load(), [statement.assistant.pk], list(School.objects.filter(pk__in=ids)))


def why_not_submit(month: Month, statement: Statement) -> str:
    """The reason why a month cannot be submitted, or an empty string."""
    if statement.is_fixed:
        return _("This month has already been submitted.")
    if not statement.lines:
        return _("There is nothing to claim in this month.")
    if refusal := _why_no_claim(statement.assistant):
        return refusal
    if statement.lacks_rate:
        return _("This month cannot be submitted until an admin has added a rate for all its days.")
    ready_on = max([month.first, *(drive.day for drive in statement.drives if not drive.is_struck)])
    if ready_on > timezone.localdate():
        return _("You can submit this month from %(date)s.") % {"date": date_format(ready_on, "j F")}
    today, now = now_on_clock()
    last = Workday.objects.filter(assistant=statement.assistant.pk, day=today, is_struck=False).first()
    if today <= month.last and last and any(stop.start > now for stop in last.stops[:-1]):
        return _("You can submit this month once your last visit has begun.")
    return ""


@transaction.atomic
def submit_claim(actor: Actor, assistant: Assistant, day: date) -> Claim:
    """Confirm the open days of that day's month and store its lines, so that the approver sees the same."""
    _permit(actor, assistant.pk)
    lock_timetable()
    take_turn("claims")
    month = Month(day)
    statement = month.statement_of(assistant)
    if refusal := why_not_submit(month, statement):
        raise ValidationError(refusal, "not_ready")
    for open_day in open_days(assistant, month.first):
        confirm_day(actor, assistant.pk, open_day.date)
    statement = add_measured(month.statement_of(assistant))
    claim = statement.claim or Claim(assistant=assistant, month=month.first)
    claim.pays_home_legs, claim.pays_guesses = Institute.load().pays_home_legs, False
    claim.state, claim.submitted_at = ClaimState.SUBMITTED, timezone.now()
    claim.distance_m, claim.amount_eur = statement.distance_m, statement.amount_eur
    claim.decided_at = claim.decided_by = None
    claim.save()
    for line in statement.lines:
        line.claim = claim
    ClaimLine.objects.bulk_create(statement.lines)
    _record(actor, claim)
    return claim


@transaction.atomic
def approve_claim(actor: Actor, claim: Claim) -> None:
    _decide(actor, claim, ClaimState.APPROVED, "")


@transaction.atomic
def send_claim_back(actor: Actor, claim: Claim, remark: str) -> None:
    """Reopen a month, which then follows the workdays again, with today's distances."""
    lock_timetable()
    _decide(actor, claim, ClaimState.SENT_BACK, remark)
    workdays = Workday.objects.filter(day__range=(claim.month, last_of_month(claim.month)))
    if not workdays.exists() and claim.lines.filter(kind=LineKind.DRIVE).exists():
        message = _(
            "This month’s plans are gone, so she could not submit it again. Approve it, or let an admin waive it."
        )
        raise ValidationError(message, "no_plans")
    claim.lines.all().delete()
    remeasure([claim.assistant_id])


@transaction.atomic
def waive_month(actor: Actor, assistant_id: int, month: date) -> None:
    """Decide that nothing is paid for a month, whether it was submitted or not."""
    require_admin(actor)
    take_turn("claims")
    now, key = timezone.now(), {"assistant_id": assistant_id, "month": month}
    claim = Claim.objects.filter(**key).first() or Claim(state=ClaimState.SUBMITTED, submitted_at=now, **key)
    if claim.state not in UNSETTLED:
        raise ValidationError(_("Someone has already decided on this claim."), "decided")
    claim.state, claim.distance_m, claim.amount_eur = ClaimState.WAIVED, 0, Decimal(0)
    claim.decided_at, claim.decided_by = now, actor.pk if actor else None
    claim.save()
    claim.lines.all().delete()
    _record(actor, claim)


def forget_words_of(assistant: Assistant) -> None:
    """Erase what was typed in an assistant's trips and claims. The dates, km and amounts stay."""
    Trip.objects.filter(assistant=assistant).update(purpose="")
    ClaimLine.objects.filter(claim__assistant=assistant).update(purpose="")
    Claim.objects.filter(assistant=assistant).update(remark="")


def reword_claims_before(day: date, reword: Callable[[str], str]) -> None:
    """Changes what was typed in the claims and trips up to that day."""
    for rows, field in (
        (Trip.objects.filter(day__lt=day), "purpose"),
        (ClaimLine.objects.filter(day__lt=day), "purpose"),
        (Claim.objects.filter(month__lt=day), "remark"),
    ):
        for text in set(rows.values_list(field, flat=True)):
            if (new := reword(text)) != text:
                rows.filter(**{field: text}).update(**{field: new})


def forget_claims_before(day: date) -> int:
    """Delete the settled claims and the trips of whole months before `day`. Returns the number of rows."""
    first = day.replace(day=1)
    count = Claim.objects.filter(month__lt=first).exclude(state__in=UNSETTLED).delete()[0]
    kept = Claim.objects.filter(assistant=OuterRef("assistant"), month=OuterRef("month"))
    trips = Trip.objects.filter(day__lt=first).alias(month=TruncMonth("day"))
    return count + trips.exclude(Exists(kept)).delete()[0]


def _decide(actor: Actor, claim: Claim, state: ClaimState, remark: str) -> None:
    if not claims_for(actor).filter(pk=claim.pk).exists():
        raise PermissionDenied
    if actor and not actor.is_admin and actor.assistant_id == claim.assistant_id:
        raise ValidationError(_("A colleague must decide on your own claim."), "own")
    take_turn("claims")
    as_seen = claims_to_decide(actor).filter(pk=claim.pk, submitted_at=claim.submitted_at)
    if not as_seen.update(state=state, remark=remark, decided_at=timezone.now(), decided_by=actor and actor.pk):
        raise ValidationError(_("Someone has already decided on this claim."), "decided")
    claim.refresh_from_db()
    _record(actor, claim)


def _record(actor: Actor, claim: Claim) -> None:
    audit.record(actor, Action.CHANGED, claim, assistant=claim.assistant_id, month=str(claim), state=claim.state)
