"""Dates with a short month."""

import re
from typing import Any

from django.template import defaultfilters
from django.utils.translation import get_language


def date_text(value: Any, format_: str = "DATE_FORMAT") -> str:
    """Django's `date` filter, whose short month "M" has a capital that Dutch and French do not write."""
    is_english = (get_language() or "en").startswith("en")
    return defaultfilters.date(value, format_ if is_english else re.sub(r"\bM\b", "N", format_))
