"""Putting a community's official holidays into the school calendar."""

from collections.abc import Collection, Iterable
from datetime import date

from django.db import transaction

from planning.audit import services as audit
from planning.audit.rows import remove_row, save_row, take_turn
from planning.formats.school_holidays import Break, community_of, missing_breaks, school_year_of
from planning.models import Action, Holiday, Institute, Scenario, School
from planning.permissions import Actor, require_planner


def own_community() -> str:
    """The institute's community or, until it has one, that in which most schools lie."""
    return Institute.load().community or community_of(School.objects.values_list("postcode", "lat", "lon"))


def add_official_holidays(actor: Actor, community: str, first: date, last: date) -> int:
    """Add those between these dates that the calendar lacks, and say how many. Callers have checked the role."""
    take_turn("filling in holidays")
    missing = _missing(community, first, last)
    _add(actor, community, missing)
    return len(missing)


def fill_unless_filled(actor: Actor, community: str, school_year: int) -> None:
    """A year that an admin has filled in stays as she left it."""
    first, last = date(school_year, 9, 1), date(school_year + 1, 8, 31)
    if not Holiday.objects.exclude(community="").filter(first_day__range=(first, last)).exists():
        add_official_holidays(actor, community, first, last)


def replace_coming_holidays(actor: Actor, old: str, new: str, today: date) -> None:
    """Those that have begun stay, and so do those that were added or edited by hand."""
    if coming := list(Holiday.objects.filter(community=old, first_day__gte=today).order_by("first_day")):
        for holiday in coming:
            remove_row(actor, holiday)
        add_official_holidays(actor, new, today, date(school_year_of(coming[-1].first_day) + 1, 8, 31))


def passed_holidays(institute: Institute) -> list[Break]:
    """Official holidays that counted as school days, because their year began without them."""
    if (last := institute.unfilled_until) is None:
        return []
    if (year := Scenario.objects.filter(starts_on__lte=last).order_by("starts_on").last()) is None:
        return []
    first = year.publications.order_by("starts_on").first()
    return _missing(institute.community, first.starts_on, min(last, year.ends_on or last)) if first else []


@transaction.atomic
def settle_passed_holidays(actor: Actor, first_days: Collection[str]) -> int:
    """Add the passed holidays that begin on these ISO dates, and say how many. The others were school days."""
    require_planner(actor)
    take_turn("filling in holidays")
    institute = Institute.load()
    chosen = [entry for entry in passed_holidays(institute) if entry.first_day.isoformat() in first_days]
    _add(actor, institute.community, chosen)
    if Institute.objects.exclude(unfilled_until=None).update(unfilled_until=None):
        audit.record(actor, Action.CHANGED, institute, fields=["unfilled_until"])
    return len(chosen)


def _missing(community: str, first: date, last: date) -> list[Break]:
    return missing_breaks(community, first, last, Holiday.objects.values_list("first_day", "last_day"))


def _add(actor: Actor, community: str, breaks: Iterable[Break]) -> None:
    for entry in breaks:
        save_row(actor, Holiday(**entry._asdict(), community=community))
