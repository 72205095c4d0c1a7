"""Whether the parts of an installation answer. It says no more than that, because anyone may ask."""

from django.db import DatabaseError, InterfaceError

from planning.queries.runs import has_live_worker
from planning.tasks import broker_answers


def health() -> dict[str, bool]:
    try:
        has_database, has_worker = True, has_live_worker()
    except (DatabaseError, InterfaceError):
        has_database, has_worker = False, False
    return {"database": has_database, "broker": broker_answers(), "worker": has_worker}
