"""The school week and calendar: hours, times, days and holidays. Day 0 is Monday."""

from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import DAY_MINUTES
from planning.formats.school_holidays import local_name

DAYS = 5
WEDNESDAY = 2
MAX_DAY_HOURS = 12
MAX_SPANS = 200
__all__ = ["FeedRevocation", "Holiday"]
# Far from the ends of the calendar, so that the weeks and months around a date exist.
YEARS = range(2000, 2200)
_LONGEST_HOLIDAY = timedelta(days=366)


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


class Holiday(models.Model):
    """Days without school, the first and the last included."""

    name = models.CharField(_("name"), max_length=100)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    # The community whose official holidays were filled in. Empty for one that was added or edited by hand.
    community = models.CharField(max_length=16, blank=True, editable=False)

    class Meta:
        verbose_name = _("holiday")
        ordering = ["first_day", "-last_day"]
        constraints = [
            models.CheckConstraint(condition=models.Q(last_day__gte=models.F("first_day")), name="holiday_in_order")
        ]

    def __str__(self) -> str:
        return local_name(self.name)

    def clean(self) -> None:
        if not (self.first_day and self.last_day):
            return
        if self.last_day < self.first_day:
            raise ValidationError({"last_day": _("Choose a last day that is not before the first.")})
        if self.last_day.year not in YEARS:
            raise ValidationError({"last_day": _("Check the year.")})
        if self.last_day - self.first_day > _LONGEST_HOLIDAY:
            raise ValidationError({"last_day": _("This holiday would last more than a year. Check the years.")})


class FeedRevocation(models.Model):
    """The salt with which an account's calendar link is signed. An account gets one when it first revokes its link."""

    user = models.OneToOneField("User", models.CASCADE, related_name="feed_revocation")
    salt = models.CharField(max_length=32)

    class Meta:
        verbose_name = _("calendar link")

    def __str__(self) -> str:
        return f"calendar link of account {self.user_id}"
