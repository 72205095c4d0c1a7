"""Dates in addresses and forms."""

from contextlib import suppress
from datetime import date

from django.http import Http404

_YEARS = range(2000, 2200)


def date_or_404(text: str) -> date:
    """Far from the ends of the calendar, so that the week and month around it exist."""
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in _YEARS:
            return day
    raise Http404
