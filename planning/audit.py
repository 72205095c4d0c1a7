"""The plain part of every write: save or remove one row, and audit it. Callers have checked the role."""

from collections.abc import Sequence
from typing import Any
from zlib import crc32

from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.db.models import Model, ProtectedError
from django.utils.functional import Promise

from planning.models import Action, AuditEntry
from planning.permissions import Actor


def record(actor: Actor, action: Action, subject: Model, **details: Any) -> None:
    """Add an entry to the audit trail, inside the change's transaction.

    `details` takes ids, counts and field names only.
    """
    AuditEntry.objects.create(
        user=actor, action=action, subject_type=subject._meta.model_name or "", subject_id=subject.pk, details=details
    )


@transaction.atomic
def save_row(actor: Actor, row: Model, changed: Sequence[str] = (), **details: int) -> None:
    is_new = row._state.adding
    row.full_clean()
    # Otherwise Django would put back a row that someone has just removed.
    row.save(force_update=not is_new)
    if is_new:
        record(actor, Action.ADDED, row, **details)
    elif changed:
        record(actor, Action.CHANGED, row, fields=list(changed), **details)


@transaction.atomic
def remove_row(actor: Actor, row: Model, if_in_use: str | Promise = "") -> None:
    record(actor, Action.REMOVED, row)
    try:
        row.delete()
    except ProtectedError:
        raise ValidationError(str(if_in_use), "in_use") from None


def take_turn(work: str) -> None:
    """Wait for other transactions that do this work and have no row to lock. SQLite always takes turns."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [crc32(work.encode())])
