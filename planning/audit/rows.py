"""The plain part of every write: save or remove one row, and audit it. Callers have checked the role."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model, ProtectedError
from django.utils.functional import Promise

from planning.audit import services as audit
from planning.models import Action
from planning.permissions import Actor


@transaction.atomic
def save_row(actor: Actor, row: Model, changed: Sequence[str] = ()) -> None:
    is_new = row._state.adding
    row.full_clean()
    row.save()
    if is_new:
        audit.record(actor, Action.ADDED, row)
    elif changed:
        audit.record(actor, Action.CHANGED, row, fields=list(changed))


@transaction.atomic
def remove_row(actor: Actor, row: Model, if_in_use: str | Promise = "") -> None:
    audit.record(actor, Action.REMOVED, row)
    try:
        row.delete()
    except ProtectedError:
        raise ValidationError(str(if_in_use), "in_use") from None
