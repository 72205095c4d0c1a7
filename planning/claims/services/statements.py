"""What an assistant changes on her statement. In a month that is approved, that leads to a correction."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.audit.rows import save_row
from planning.claims.queries.statements import correctable_from
from planning.models import Action, Assistant, Trip, Workday
from planning.permissions import Actor, require_admin
from planning.visits.reconcile import lock_timetable
from planning.visits.register import set_struck


@transaction.atomic
def strike_day(actor: Actor, assistant: Assistant, day: date) -> None:
    """Take a day on which she did not drive off her statement. Its visits are registered as missed."""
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
    permit_statement(actor, trip.assistant_id)
    if not correctable_from() <= trip.day <= timezone.localdate():
        raise ValidationError({"day": _("Choose today or a day in the past eleven months. Check the year.")})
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
