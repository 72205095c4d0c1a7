"""Which school years are past their retention period."""

from datetime import date

from django.db.models import QuerySet
from django.utils import timezone

from planning.models import Scenario


def kept_from(years: int) -> date:
    today = timezone.localdate()
    return today.replace(year=today.year - years, day=28 if (today.month, today.day) == (2, 29) else today.day)


def expired_scenarios(years: int | None) -> QuerySet[Scenario]:
    """A scenario without an end date never expires."""
    return Scenario.objects.none() if years is None else Scenario.objects.filter(ends_on__lt=kept_from(years))
