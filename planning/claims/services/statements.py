"""What an assistant changes on her statement. In a month that is approved, that leads to a correction."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.audit.rows import save_row
from planning.claims.queries.statements import Month, correctable_from
from planning.models import Action, Assistant, StruckDay, Trip
from planning.permissions import Actor, require_admin


@transaction.atomic
def strike_day(actor: Actor, assistant: Assistant, day: date) -> None:
    """Take a day on which she did not drive off her statement."""
    permit_statement(actor, assistant.pk)
    if not any(drive.day == day for drive in Month(day).as_it_stands(assistant).drives):
        raise ValidationError(_("The plan has no visits on that day, so there is nothing to strike."), "not_planned")
    struck, is_new = StruckDay.objects.get_or_create(assistant=assistant, day=day)
    if is_new:
        audit.record(actor, Action.ADDED, struck, assistant=assistant.pk)


@transaction.atomic
def restore_day(actor: Actor, assistant: Assistant, day: date) -> None:
    permit_statement(actor, assistant.pk)
    if struck := StruckDay.objects.filter(assistant=assistant, day=day).first():
        audit.record(actor, Action.REMOVED, struck, assistant=assistant.pk)
        struck.delete()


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
