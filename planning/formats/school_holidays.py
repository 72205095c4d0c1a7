"""Belgian school years and their holidays as date ranges, from the `holidays` library."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import holidays
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from planning.geo.estimate import straight_m
from planning.geo.postcodes import all_postcodes, find_postcode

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
_SEPTEMBER = 9
_DAY = timedelta(days=1)
_BRUSSELS = "Brussels"  # has schools of two communities
# Each community holds for the postcodes from this one up to the next.
_BY_POSTCODE = {
    "1000": _BRUSSELS,
    "1300": "French",
    "1500": "Flemish",
    "4000": "French",
    "4700": "German",
    "4800": "French",
    "8000": "Flemish",
}


class Break(NamedTuple):
    name: str
    first_day: date
    last_day: date


def community_of(schools: Iterable[tuple[str, float | None, float | None]]) -> str:
    """The community in which most of these schools lie, each given by its postcode, latitude and longitude.

    Schools in Brussels go with the others. If there are no others, they are French, as most are there.
    """
    codes = filter(None, (_postcode_at(*school) for school in schools))
    counts = Counter(_BY_POSTCODE[max(start for start in _BY_POSTCODE if start <= code)] for code in codes)
    if set(counts) == {_BRUSSELS}:
        return "French"
    return max(COMMUNITIES, key=counts.__getitem__)


def school_year_of(day: date) -> int:
    """The year in which that day's school year began. The summer counts with the year before it."""
    return day.year if day.month >= _SEPTEMBER else day.year - 1


def year_name(school_year: int) -> str:
    """The usual name of a school year, such as 2026-27."""
    return f"{school_year}-{(school_year + 1) % 100:02}"


def current_or_next_year(day: date, community: str) -> int:
    """The year in which that day's school year began or, in the summer, in which the next one begins."""
    return day.year - (day <= official_year(day.year - 1, community)[1])


@cache
def official_year(school_year: int, community: str) -> tuple[date, date]:
    """The first and the last day, between two summer breaks, of the school year that begins in that year."""
    calendar = _calendar(community, range(school_year, school_year + 2), _LANGUAGES["en"])
    first, last = date(school_year, 8, 15), date(school_year + 1, 7, 21)
    if first + _DAY not in calendar or last - _DAY not in calendar:  # a year that the library does not know
        return date(school_year, 9, 1), date(school_year + 1, 6, 30)
    while first in calendar:
        first += _DAY
    while last in calendar:
        last -= _DAY
    return first, last


def school_days(first: date, last: date, days_off: Iterable[tuple[date, date]]) -> list[date]:
    """The weekdays from `first` to `last` that lie in none of these ranges."""
    ranges = list(days_off)
    days = (first + offset * _DAY for offset in range((last - first).days + 1))
    return [day for day in days if day.weekday() < _SATURDAY and not any(low <= day <= high for low, high in ranges)]


def missing_breaks(community: str, first: date, last: date, days_off: Iterable[tuple[date, date]]) -> list[Break]:
    """The official breaks, cut off at `first` and `last`, of which a weekday is in none of these ranges."""
    ranges = list(days_off)
    parts = (
        Break(entry.name, max(entry.first_day, first), min(entry.last_day, last))
        for year in range(school_year_of(first), school_year_of(last) + 1)
        for entry in official_breaks(year, community)
    )
    missing = []
    for part in parts:
        if school_days(part.first_day, part.last_day, ranges):
            missing.append(part)
            ranges.append((part.first_day, part.last_day))
    return missing


def official_breaks(school_year: int, community: str) -> list[Break]:
    """The breaks from September of that year to August that cost a school day, named in the reader's language."""
    calendar = _calendar(community, range(school_year, school_year + 2), _readers_language())
    first, last = date(school_year, 9, 1), date(school_year + 1, 8, 31)
    breaks = _ranges({day: calendar.get_list(day) for day in calendar if first <= day <= last})
    return [entry for entry in breaks if not _is_weekend(entry) and not _is_inside_another(entry, breaks)]


def local_name(name: str) -> str:
    """An official holiday's name in the reader's language, in whichever it was stored. Any other stays as it is."""
    return _names_in(_readers_language()).get(name, name)


def _postcode_at(written: str, lat: float | None, lon: float | None) -> str | None:
    if postcode := find_postcode(written):
        return postcode.code
    if lat is None or lon is None:
        return None
    known = list(all_postcodes().values())
    return known[int(straight_m([(lat, lon)], [(each.lat, each.lon) for each in known]).argmin())].code


def _readers_language() -> str:
    return _LANGUAGES.get((get_language() or "")[:2], _LANGUAGES["en"])


def _calendar(community: str, years: range, language: str) -> holidays.HolidayBase:
    categories = holidays.PUBLIC, holidays.SCHOOL
    return holidays.country_holidays("BE", subdiv=community, years=years, categories=categories, language=language)


@cache
def _names_in(language: str) -> dict[str, str]:
    """This language's name for each foreign one. Two names of one day cannot be paired: each language sorts them."""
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
    """Whether a longer break holds this one. Two feasts on one day are both kept."""
    return any(
        other.first_day <= entry.first_day <= entry.last_day <= other.last_day and other[1:] != entry[1:]
        for other in breaks
    )
