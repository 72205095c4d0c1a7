"""Dates in addresses and forms."""

from contextlib import suppress
from datetime import date

from django.http import Http404

from planning.models.calendar import YEARS

CHOSEN_YEAR = "year"  # in the session: the id of the school year that a planner has switched to


def date_or_404(text: str) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in YEARS:
            return day
    raise Http404
