"""Two users who save at the same moment get their turn or a message, never a crash."""

import logging
from collections.abc import Callable

from django.db import DatabaseError, transaction
from django.db.models import ProtectedError
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from planning.web.shown import shown_rows

logger = logging.getLogger(__name__)

LOST_RACE = _("Someone changed the same thing at the same moment, so this was not saved. Check it and try again.")
# PostgreSQL: a foreign key, a unique value, a serialisation failure, a deadlock.
_SQL_STATES = {"23503", "23505", "40001", "40P01"}
_SQLITE_ERRORS = {"SQLITE_CONSTRAINT_FOREIGNKEY", "SQLITE_CONSTRAINT_UNIQUE", "SQLITE_CONSTRAINT_PRIMARYKEY"}


def is_lost_race(error: Exception) -> bool:
    """Services validate before they write, so a write that the database refuses like this was overtaken."""
    if not isinstance(error, DatabaseError):
        return False
    cause = error.__cause__
    is_race = (
        # Django's own, when the row that it should update has gone.
        (cause is None and "did not affect any rows" in str(error))
        or isinstance(error, ProtectedError)
        or getattr(cause, "sqlstate", None) in _SQL_STATES
        or getattr(cause, "sqlite_errorname", None) in _SQLITE_ERRORS
    )
    if is_race:
        logger.info("a write was overtaken by another", exc_info=error)
    return is_race


class RaceMiddleware:
    """Holds the rows that a posted form showed from before its view reads them until it has saved."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if not (rows := shown_rows(request)):
            return self.get_response(request)
        try:
            with transaction.atomic():
                for model, pk in rows:
                    list(model._base_manager.select_for_update(no_key=True).filter(pk=pk).values_list("pk"))
                response = self.get_response(request)
                if response.status_code == 409 or response.status_code >= 500:
                    transaction.set_rollback(True)
        except DatabaseError as error:
            if (refusal := self.process_exception(request, error)) is None:
                raise
            return refusal
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if request.method == "POST" and is_lost_race(error):
            return render(request, "409.html", {"advice": LOST_RACE}, status=409)
        return None
