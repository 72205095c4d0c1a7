"""Belgian school and public holidays as date ranges, from the `holidays` library."""

from datetime import date, timedelta
from typing import NamedTuple

import holidays
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

# The keys are the library's. Each community sets its own school year.
COMMUNITIES = {
    "Flemish": _("Flemish Community"),
    "French": _("French Community"),
    "German": _("German-speaking Community"),
}
_LANGUAGES = {"nl": "nl", "fr": "fr"}
_SATURDAY = 5


class Break(NamedTuple):
    name: str
    first_day: date
    last_day: date


def official_breaks(school_year: int, community: str) -> list[Break]:
    """From September of that year to August, named in the reader's language, less those that cost no school day."""
    calendar = holidays.country_holidays(
        "BE",
        subdiv=community,
        years=(school_year, school_year + 1),
        categories=(holidays.PUBLIC, holidays.SCHOOL),
        language=_LANGUAGES.get((get_language() or "")[:2], "en_US"),
    )
    first, last = date(school_year, 9, 1), date(school_year + 1, 8, 31)
    breaks = _ranges({day: calendar.get_list(day) for day in calendar if first <= day <= last})
    return [entry for entry in breaks if not _is_weekend(entry) and not _is_inside_another(entry, breaks)]


def _ranges(names_by_day: dict[date, list[str]]) -> list[Break]:
    """Days in a row with one name become one break."""
    first_days: dict[tuple[str, date], date] = {}
    for day, names in sorted(names_by_day.items()):
        for name in names:
            first_days[name, day] = first_days.pop((name, day - timedelta(days=1)), day)
    return [Break(name, first_day, last_day) for (name, last_day), first_day in first_days.items()]


def _is_weekend(entry: Break) -> bool:
    return entry.first_day == entry.last_day and entry.first_day.weekday() >= _SATURDAY


def _is_inside_another(entry: Break, breaks: list[Break]) -> bool:
    """Two feasts on one day are both kept."""
    return any(
        other.first_day <= entry.first_day <= entry.last_day <= other.last_day and other[1:] != entry[1:]
        for other in breaks
    )
