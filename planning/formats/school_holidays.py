"""Belgian school and public holidays as date ranges, from the `holidays` library."""

from datetime import date, timedelta
from functools import cache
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
_LANGUAGES = {"en": "en_US", "nl": "nl", "fr": "fr"}
# Over a few years, each holiday has a day to itself.
_SAMPLE_YEARS = range(2024, 2028)
_SATURDAY = 5


class Break(NamedTuple):
    name: str
    first_day: date
    last_day: date


def official_breaks(school_year: int, community: str) -> list[Break]:
    """From September of that year to August, named in the reader's language, less those that cost no school day."""
    calendar = _calendar(community, range(school_year, school_year + 2), _readers_language())
    first, last = date(school_year, 9, 1), date(school_year + 1, 8, 31)
    breaks = _ranges({day: calendar.get_list(day) for day in calendar if first <= day <= last})
    return [entry for entry in breaks if not _is_weekend(entry) and not _is_inside_another(entry, breaks)]


def local_name(name: str) -> str:
    """An official holiday's name in the reader's language, in whichever it was stored. Any other stays as it is."""
    return _names_in(_readers_language()).get(name, name)


def _readers_language() -> str:
    return _LANGUAGES.get((get_language() or "")[:2], _LANGUAGES["en"])


def _calendar(community: str, years: range, language: str) -> holidays.HolidayBase:
    categories = holidays.PUBLIC, holidays.SCHOOL
    return holidays.country_holidays("BE", subdiv=community, years=years, categories=categories, language=language)


@cache
def _names_in(language: str) -> dict[str, str]:
    """From the other languages. Two names of one day cannot be paired, since each language sorts them."""
    names: dict[str, str] = {}
    others = [other for other in _LANGUAGES.values() if other != language]
    for community in COMMUNITIES:
        own = _calendar(community, _SAMPLE_YEARS, language)
        for other in others:
            foreign = _calendar(community, _SAMPLE_YEARS, other)
            names |= {foreign[day]: own[day] for day in own if len(own.get_list(day)) == 1}
    return names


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
