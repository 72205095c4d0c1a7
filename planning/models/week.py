"""The school week. Day 0 is Monday."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import DAY_MINUTES

DAYS = 5
WEDNESDAY = 2
MAX_DAY_HOURS = 12
MAX_SPANS = 200


def whole_if_possible(hours: float) -> float:
    """2 for 2.0, so that it is written without decimals."""
    return int(hours) if float(hours).is_integer() else hours


class PeriodsField(models.FloatField):
    """Whole or half periods, which a float holds exactly. Whole ones are read as ints."""

    def from_db_value(self, value: float | None, *_source: Any) -> float | None:
        return None if value is None else whole_if_possible(value)

    def to_python(self, value: Any) -> float | None:
        return self.from_db_value(super().to_python(value))


def _is_periods(hours: Any) -> bool:
    return type(hours) in (int, float) and 0 <= hours <= MAX_DAY_HOURS and hours * 2 % 1 == 0


def validate_periods(hours: Any) -> None:
    if not (_is_periods(hours) and hours):
        raise ValidationError(_("Give whole or half hours, from a half to %(most)d."), "hours", {"most": MAX_DAY_HOURS})


def validate_split(lengths: Any) -> None:
    for hours in lengths if isinstance(lengths, list) else [None]:
        validate_periods(hours)


def validate_spans(spans: Any) -> None:
    if not (isinstance(spans, list) and len(spans) <= MAX_SPANS and all(map(_is_span, spans))):
        raise ValidationError(_("Give at most %(most)d times, from Monday to Friday."), "spans", {"most": MAX_SPANS})


def _is_span(span: Any) -> bool:
    match span:
        case [None | int() as day, int(start), int(end)]:
            return 0 <= (day or 0) < DAYS and 0 <= start < end <= DAY_MINUTES
    return False


def validate_day_times(times: Any) -> None:
    if not (
        isinstance(times, list)
        and len(times) == DAYS
        and all(minutes is None or (type(minutes) is int and 0 <= minutes <= DAY_MINUTES) for minutes in times)
    ):
        raise ValidationError(_("Give a time, or none, for each day."), "times")


def validate_days(days: Any) -> None:
    if not isinstance(days, list) or any(type(day) is not int or not 0 <= day < DAYS for day in days):
        raise ValidationError(_("Choose days from Monday to Friday."), code="days")


def validate_week_hours(hours: Any) -> None:
    if not (isinstance(hours, list) and len(hours) == DAYS and all(map(_is_periods, hours))):
        raise ValidationError(
            _("Give whole or half hours from 0 to %(most)d for each day."), "hours", {"most": MAX_DAY_HOURS}
        )


def validate_week_total(hours: float) -> None:
    if not (0 <= hours <= DAYS * MAX_DAY_HOURS and hours * 2 % 1 == 0):
        raise ValidationError(
            _("Give whole or half hours, from 0 to %(most)d."), "hours", {"most": DAYS * MAX_DAY_HOURS}
        )


def no_hours() -> list[int]:
    return [0] * DAYS


def no_times() -> list[int | None]:
    return [None] * DAYS
