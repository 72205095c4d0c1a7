"""Whether the parts of an installation answer. It says no more than that, because anyone may ask."""

from django.db import DatabaseError, InterfaceError

from planning.runs.queries import has_live_worker
from taarp_site.celery import BROKER_AWAY, app


def health() -> dict[str, bool]:
    try:
        has_database, has_worker = True, has_live_worker()
    except (DatabaseError, InterfaceError):
        has_database, has_worker = False, False
    return {"database": has_database, "broker": _broker_answers(), "worker": has_worker}


def _broker_answers() -> bool:
    try:
        with app.connection_for_write() as connection:
            connection.connect()
    except BROKER_AWAY:
        return False
    return True
