"""The school calendar. Each change reconciles the dates that stop or start being school days."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import groupby

from django.db import transaction

from planning import audit
from planning.audit import remove_row
from planning.formats.school_holidays import school_year_of
from planning.models import Action, Holiday
from planning.permissions import Actor, require_admin
from planning.scenarios import years
from planning.visits.facts import Past, holidays_between
from planning.visits.reconcile import lock_timetable, reconcile


def fillings() -> dict[tuple[int, str], list[Holiday]]:
    """The official holidays that were filled in, by school year and community."""
    found: dict[tuple[int, str], list[Holiday]] = {}
    for holiday in Holiday.objects.exclude(community=""):
        found.setdefault((school_year_of(holiday.first_day), holiday.community), []).append(holiday)
    return found


@contextmanager
def changing_holidays() -> Iterator[None]:
    """A transaction at whose end the visits follow the calendar, also in the past."""
    with transaction.atomic():
        lock_timetable()
        before = holidays_between(date.min, date.max).keys()
        yield
        changed = sorted(before ^ holidays_between(date.min, date.max).keys())
        for _, run in groupby(enumerate(changed), lambda each: each[1].toordinal() - each[0]):
            days = [day for _at, day in run]
            reconcile(days[0], days[-1], past=Past.FOLLOWS_SLOTS)


@changing_holidays()
def save_holiday(actor: Actor, holiday: Holiday) -> None:
    require_admin(actor)
    holiday.full_clean()
    action = Action.CHANGED if holiday.pk else Action.ADDED
    if holiday.pk:
        holiday.community = ""
    holiday.save()
    audit.record(actor, action, holiday)


@changing_holidays()
def remove_holiday(actor: Actor, holiday: Holiday) -> None:
    require_admin(actor)
    audit.record(actor, Action.REMOVED, holiday)
    holiday.delete()


@changing_holidays()
def fill_holidays(actor: Actor, school_year: int, community: str = "Flemish") -> int:
    """Add the official holidays of the school year that begins in that year. Returns how many were missing."""
    require_admin(actor)
    return years.add_official_holidays(actor, community, date(school_year, 9, 1), date(school_year + 1, 8, 31))


@changing_holidays()
def unfill_holidays(actor: Actor, school_year: int, community: str) -> int:
    """Remove what `fill_holidays` added and nobody has edited since. Returns how many holidays that were."""
    require_admin(actor)
    filled = fillings()
    added = filled.pop((school_year, community), [])
    for holiday in added:
        remove_row(actor, holiday)
    # Another community's filling left out the days that these already had.
    for year, other in filled:
        if year == school_year and added:
            years.add_official_holidays(actor, other, date(year, 9, 1), date(year + 1, 8, 31))
    return len(added)
