from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning.agenda.queries.statements import Month
from planning.audit import services as audit
from planning.models import Action, Assistant, StruckDay
from planning.permissions import Actor, require_admin


@transaction.atomic
def strike_day(actor: Actor, assistant: Assistant, day: date) -> None:
    """Take a day on which she did not drive off her statement."""
    _permit(actor, assistant)
    if not any(drive.date == day for drive in Month(day).statement_of(assistant).drives):
        raise ValidationError(_("The plan has no visits on that day, so there is nothing to strike."), "not_planned")
    struck, is_new = StruckDay.objects.get_or_create(assistant=assistant, day=day)
    if is_new:
        audit.record(actor, Action.ADDED, struck, assistant=assistant.pk)


@transaction.atomic
def restore_day(actor: Actor, assistant: Assistant, day: date) -> None:
    _permit(actor, assistant)
    if struck := StruckDay.objects.filter(assistant=assistant, day=day).first():
        audit.record(actor, Action.REMOVED, struck, assistant=assistant.pk)
        struck.delete()


def _permit(actor: Actor, assistant: Assistant) -> None:
    if actor is not None and actor.assistant_id != assistant.pk:
        require_admin(actor)
