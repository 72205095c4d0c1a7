"""Published scenarios become school years. No day before today changes: Today offers the holidays that have passed."""

from datetime import date, timedelta
from typing import Any

from django.db import migrations
from django.utils import timezone

from planning.formats.school_holidays import (
    community_of,
    current_or_next_year,
    missing_breaks,
    official_year,
    school_year_of,
)

_DAY = timedelta(days=1)
# A version that starts later than this was a slip of the hand.
_FURTHEST = timedelta(days=2 * 366)


def keep_the_demos_tiles(apps: Any, schema_editor: Any) -> None:
    apps.get_model("planning", "Institute").objects.filter(is_demo=True).update(fetches_tiles=True)


def make_school_years(apps: Any, schema_editor: Any) -> None:
    holiday, institute, publication, scenario, school = (
        apps.get_model("planning", name) for name in ("Holiday", "Institute", "Publication", "Scenario", "School")
    )
    today = timezone.localdate()
    filled = list(holiday.objects.exclude(community="").order_by("pk").values_list("first_day", "community"))
    versions = list(publication.objects.order_by("version").values_list("plan__scenario_id", "starts_on"))
    if not (filled or versions):
        return
    community = filled[-1][1] if filled else community_of(school.objects.values_list("postcode", "lat", "lon"))
    years = _give_dates(scenario.objects.in_bulk(), versions, community, today)

    filled_years = {school_year_of(day) for day, _community in filled}
    numbers = {number for year in years for number in _numbers_of(year, community, today + _FURTHEST)} - filled_years
    for number in sorted(numbers):
        days_off = holiday.objects.values_list("first_day", "last_day")
        breaks = missing_breaks(community, max(today, date(number, 9, 1)), date(number + 1, 8, 31), days_off)
        holiday.objects.bulk_create(holiday(**entry._asdict(), community=community) for entry in breaks)
    begun = [year for year in years if year.starts_on < today]
    is_unfilled = begun and numbers.intersection(_numbers_of(begun[-1], community, today))
    values = {"community": community, "unfilled_until": today - _DAY if is_unfilled else None}
    institute.objects.update_or_create(pk=1, defaults=values)


def _give_dates(scenarios: dict[int, Any], versions: list[tuple[int, date]], community: str, today: date) -> list[Any]:
    """Returns the school years in order. A scenario that was published within another's year joins that year."""
    years: list[Any] = []
    for pk in dict.fromkeys(pk for pk, _day in sorted(versions, key=lambda version: version[1])):
        row, starts = scenarios[pk], sorted(day for of, day in versions if of == pk)
        latest = max((day for day in starts if day <= today + _FURTHEST), default=starts[0])
        newest = max(at for at, version in enumerate(versions) if version == (pk, latest))
        replaced_on = min((day for of, day in versions[newest:] if of != pk), default=date.max)
        is_dated = row.ends_on is not None
        row.ends_on = row.ends_on or _last_day(latest, replaced_on, community, today)
        before = years[-1].ends_on if years else date.min
        if starts[0] > before or school_year_of(row.ends_on) > school_year_of(before):
            first = official_year(current_or_next_year(starts[0], community), community)[0]
            row.starts_on = min(max(min(first, starts[0]), before + _DAY), row.ends_on)
            years.append(row)
        elif not is_dated and before >= today:
            row.ends_on = before
        row.save(update_fields=["starts_on", "ends_on"])
    return years


def _last_day(latest: date, replaced_on: date, community: str, today: date) -> date:
    """That of the school year in which it was last published or runs now, and none before a day that has counted."""
    last = official_year(current_or_next_year(latest, community), community)[1]
    if replaced_on <= today:
        return max(last, replaced_on - _DAY)
    first_now, last_now = official_year(current_or_next_year(today, community), community)
    return max(last, min(last_now, replaced_on - _DAY) if first_now <= today else today - _DAY)


def _numbers_of(year: Any, community: str, until: date) -> range:
    return range(current_or_next_year(year.starts_on, community), school_year_of(min(year.ends_on, until)) + 1)


class Migration(migrations.Migration):
    dependencies = [("planning", "0010_school_years")]
    operations = [
        migrations.RunPython(keep_the_demos_tiles, migrations.RunPython.noop),
        migrations.RunPython(make_school_years, migrations.RunPython.noop),
    ]
