from datetime import date

from django.db import transaction

from planning.agenda.queries.calendar import fillings
from planning.audit import services as audit
from planning.models import Action, Holiday
from planning.permissions import Actor, require_admin
from planning.scenarios.holidays import add_official_holidays


@transaction.atomic
def save_holiday(actor: Actor, holiday: Holiday) -> None:
    require_admin(actor)
    holiday.full_clean()
    action = Action.CHANGED if holiday.pk else Action.ADDED
    if holiday.pk:
        holiday.community = ""
    holiday.save()
    audit.record(actor, action, holiday)


@transaction.atomic
def remove_holiday(actor: Actor, holiday: Holiday) -> None:
    require_admin(actor)
    audit.record(actor, Action.REMOVED, holiday)
    holiday.delete()


@transaction.atomic
def fill_holidays(actor: Actor, school_year: int, community: str = "Flemish") -> int:
    """Add the official holidays of the school year that begins in that year. Returns how many were missing."""
    require_admin(actor)
    return add_official_holidays(actor, community, date(school_year, 9, 1), date(school_year + 1, 8, 31))


@transaction.atomic
def unfill_holidays(actor: Actor, school_year: int, community: str) -> int:
    """Remove what `fill_holidays` added and nobody has edited since. Returns how many holidays that were."""
    require_admin(actor)
    filled = fillings()
    added = filled.pop((school_year, community), [])
    for holiday in added:
        remove_holiday(actor, holiday)
    # Another community's filling left out the days that these already had.
    for year, other in filled:
        if year == school_year and added:
            fill_holidays(actor, year, other)
    return len(added)
