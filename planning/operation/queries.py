"""The state of an installation: whether its parts answer, whether its disk is full, and its last backups."""

import errno
import shutil

from django.conf import settings
from django.db import DatabaseError, InterfaceError
from django.db.models import QuerySet

from planning.models import Action, AuditEntry
from planning.runs.services import has_live_worker
from taarp_site.celery import BROKER_AWAY, app

# The audit trail's `format` of a backup.
PLAIN_BACKUP, ENCRYPTED_BACKUP = "backup", "backup.age"
_POSTGRESQL_DISK_FULL = "53100"
_NO_ROOM_BYTES = 2**20


def health() -> dict[str, bool]:
    """Whether each part answers. Anyone may ask, so it gives no details."""
    try:
        has_database, has_worker = True, has_live_worker()
    except (DatabaseError, InterfaceError):
        has_database, has_worker = False, False
    return {"database": has_database, "broker": _broker_answers(), "worker": has_worker}


def backups_made() -> QuerySet[AuditEntry]:
    """The audit entries of backups, the newest first."""
    return AuditEntry.objects.filter(action=Action.EXPORTED, details__format__in=[PLAIN_BACKUP, ENCRYPTED_BACKUP])


def is_disk_full(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, comes from a lack of space."""
    if error is None:
        return False
    sqlite_error = getattr(error, "sqlite_errorname", "")
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or getattr(error, "sqlstate", None) == _POSTGRESQL_DISK_FULL
        or sqlite_error == "SQLITE_FULL"
        # This is all that SQLite says when it cannot make or enlarge the files beside the database.
        or (
            sqlite_error.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN"))
            and shutil.disk_usage(settings.DATA_DIR).free < _NO_ROOM_BYTES
        )
        or is_disk_full(error.__context__)
    )


def _broker_answers() -> bool:
    try:
        with app.connection_for_write() as connection:
            connection.connect()
    except BROKER_AWAY:
        return False
    return True
