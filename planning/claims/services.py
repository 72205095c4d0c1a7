"""Submitting a month, and approving it, sending it back or waiving it."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef
from django.db.models.functions import TruncMonth
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from planning import audit
from planning.audit import take_turn
from planning.claims.corrections import add_measured, permit_statement, why_no_claim
from planning.claims.queries import UNSETTLED, claims_for, claims_to_decide
from planning.claims.reminders import open_days
from planning.claims.statements import Month, Statement
from planning.models import Action, Assistant, Claim, ClaimLine, ClaimState, Institute, LineKind, Trip, Workday
from planning.permissions import Actor, require_admin
from planning.visits.facts import now_on_clock
from planning.visits.following import remeasure
from planning.visits.reconcile import lock_timetable
from planning.visits.register import confirm_day


def why_not_submit(month: Month, statement: Statement) -> str:
    """Empty if she can."""
    if statement.is_fixed:
        return _("This month has already been submitted.")
    if not statement.lines:
        return _("There is nothing to claim in this month.")
    if refusal := why_no_claim(statement.assistant):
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
    """Confirms the open days of that day's month and stores its lines, so that the approver sees what she saw."""
    permit_statement(actor, assistant.pk)
    lock_timetable()
    take_turn("claims")
    month = Month(day)
    statement = month.statement_of(assistant)
    if refusal := why_not_submit(month, statement):
        raise ValidationError(refusal, "not_ready")
    for open_day in open_days(assistant, month):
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
    """The month follows her workdays again, with today's distances."""
    lock_timetable()
    _decide(actor, claim, ClaimState.SENT_BACK, remark)
    month = Month(claim.month)
    if (
        not Workday.objects.filter(day__range=(month.first, month.last)).exists()
        and claim.lines.filter(kind=LineKind.DRIVE).exists()
    ):
        message = _(
            "This month’s plans are gone, so she could not submit it again. Approve it, or let an admin waive it."
        )
        raise ValidationError(message, "no_plans")
    claim.lines.all().delete()
    remeasure([claim.assistant_id])


@transaction.atomic
def waive_month(actor: Actor, assistant_id: int, month: date) -> None:
    """Nothing is paid for this month, whether it was submitted or not."""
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
    """For her erasure. The dates, km and amounts stay."""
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
    """Whole months only, and none that is unsettled. Returns how many rows that were."""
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
