"""The school week. Day 0 is Monday."""

from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

DAYS = 5
MAX_DAY_HOURS = 12


def validate_days(days: Any) -> None:
    if not isinstance(days, list) or any(type(day) is not int or not 0 <= day < DAYS for day in days):
        raise ValidationError(_("Choose days from Monday to Friday."), code="days")


def validate_week_hours(hours: Any) -> None:
    if not (
        isinstance(hours, list)
        and len(hours) == DAYS
        and all(type(count) is int and 0 <= count <= MAX_DAY_HOURS for count in hours)
    ):
        raise ValidationError(
            _("Give a whole number of hours from 0 to %(most)d for each day."), "hours", {"most": MAX_DAY_HOURS}
        )


def no_hours() -> list[int]:
    return [0] * DAYS
