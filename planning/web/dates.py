"""Dates in addresses, forms and pages."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

from django.http import Http404
from django.template import defaultfilters
from django.utils.translation import get_language

from planning.models.calendar import YEARS

CHOSEN_YEAR = "year"  # in the session: the id of the school year that a planner has switched to


def date_or_404(text: str) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in YEARS:
            return day
    raise Http404


def date_text(value: Any, format_: str = "DATE_FORMAT") -> str:
    """Django's `date` filter, whose short month "M" has a capital that Dutch and French do not write."""
    is_english = (get_language() or "en").startswith("en")
    return defaultfilters.date(value, format_ if is_english else re.sub(r"\bM\b", "N", format_))
