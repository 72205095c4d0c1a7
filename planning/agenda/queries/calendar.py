"""The school calendar."""

from datetime import date, timedelta

from planning.formats.school_holidays import school_year_of
from planning.models import Holiday
from planning.models.week import DAYS

# How far back an assistant's page reminds her of days to confirm.
RECENT = timedelta(weeks=4)


def days_from(first: date, last: date) -> list[date]:
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def next_school_day(day: date) -> date:
    """That day itself if it is one."""
    holidays = list(Holiday.objects.filter(last_day__gte=day))
    while day.weekday() >= DAYS or any(holiday.first_day <= day <= holiday.last_day for holiday in holidays):
        day += timedelta(days=1)
    return day


def holidays_between(first: date, last: date) -> dict[date, Holiday]:
    """Where holidays overlap, the one that began last names the day."""
    return {
        day: holiday
        for holiday in Holiday.objects.filter(first_day__lte=last, last_day__gte=first)
        for day in days_from(max(holiday.first_day, first), min(holiday.last_day, last))
    }


def fillings() -> dict[tuple[int, str], list[Holiday]]:
    """The official holidays that were filled in, by school year and community."""
    found: dict[tuple[int, str], list[Holiday]] = {}
    for holiday in Holiday.objects.exclude(community=""):
        found.setdefault((school_year_of(holiday.first_day), holiday.community), []).append(holiday)
    return found
