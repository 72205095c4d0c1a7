from datetime import date, time
from decimal import Decimal
from typing import Any, NamedTuple

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import minutes_of
from planning.formats.school_holidays import COMMUNITIES
from planning.models.week import WEDNESDAY, validate_spans

__all__ = ["Bells", "Institute", "Rate"]

_OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


class Bells(NamedTuple):
    """A school's day, in minutes after midnight."""

    start: int
    lunch_start: int
    lunch_end: int
    end: int
    wednesday_end: int
    period: int  # its length

    def end_on(self, day: int) -> int:
        return self.wednesday_end if day == WEDNESDAY else self.end

    def noon_on(self, day: int) -> int:
        """When morning and afternoon meet: at the start of lunch. A day without an afternoon is all morning."""
        end = self.end_on(day)
        return self.lunch_start if self.lunch_end < end else end


class Institute(models.Model):
    """The settings of this installation, in one row."""

    name = models.CharField(_("name of the institute"), max_length=200, blank=True)
    community = models.CharField(
        _("community"),
        max_length=16,
        choices=COMMUNITIES,
        blank=True,
        help_text=_("A school year gets its first day, last day and holidays from it."),
    )
    # The last day of a year that ran without its official holidays. Today offers those, once.
    unfilled_until = models.DateField(_("holidays that have passed"), null=True, blank=True, editable=False)
    fetches_tiles = models.BooleanField(
        _("fetch map backgrounds from OpenStreetMap"),
        default=False,
        help_text=_("OpenStreetMap then learns which areas are viewed, and so roughly where assistants live."),
    )
    school_weeks = models.PositiveSmallIntegerField(
        _("school weeks a year"), default=30, validators=[MinValueValidator(1), MaxValueValidator(52)]
    )
    budget_eur = models.DecimalField(
        _("yearly budget in euros"),
        max_digits=12,
        decimal_places=2,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal(1))],
        help_text=_("Reports show a saving as a share of this."),
    )
    day_start = models.TimeField(_("school starts at"), default=time(8, 30))
    day_end = models.TimeField(_("school ends at"), default=time(15, 45))
    wednesday_end = models.TimeField(_("Wednesday ends at"), default=time(12, 5))
    period_minutes = models.PositiveSmallIntegerField(
        _("minutes in a period"), default=50, validators=[MinValueValidator(10), MaxValueValidator(120)]
    )
    lunch_start = models.TimeField(_("lunch starts at"), default=time(12, 5))
    lunch_minutes = models.PositiveSmallIntegerField(
        _("minutes of lunch break"), default=55, validators=[MaxValueValidator(180)]
    )
    playtimes = models.JSONField(_("playtime"), default=list, blank=True, validators=[validate_spans])
    parking_minutes = models.PositiveSmallIntegerField(
        _("minutes to park and walk in"), default=5, validators=[MaxValueValidator(60)]
    )
    break_minutes = models.PositiveSmallIntegerField(
        _("minutes for an assistant’s lunch"), default=30, validators=[MaxValueValidator(180)]
    )
    break_from = models.TimeField(_("her lunch is not before"), default=time(11, 30))
    break_until = models.TimeField(_("her lunch is over by"), default=time(13, 45))
    bike_km_h = models.PositiveSmallIntegerField(
        _("km an hour by bike"), default=18, validators=[MinValueValidator(5), MaxValueValidator(45)]
    )
    retention_years = models.PositiveSmallIntegerField(
        _("years to keep a past school year"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(30)],
    )
    claim_years = models.PositiveSmallIntegerField(
        _("years to keep a km claim"), default=10, validators=[MinValueValidator(1), MaxValueValidator(30)]
    )
    pays_home_legs = models.BooleanField(
        _("pay the first and last leg of a day"),
        default=True,
        help_text=_("From home and back. A change holds for the months that are not yet submitted."),
    )
    takes_answers = models.BooleanField(_("let schools and assistants send in their times"), default=False)
    is_demo = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("settings")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_institute")]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def load(cls) -> "Institute":
        return cls.objects.filter(pk=1).first() or cls(pk=1)

    def clean(self) -> None:
        too_early = [name for name in ("day_end", "wednesday_end") if getattr(self, name) <= self.day_start]
        if too_early:
            raise ValidationError(dict.fromkeys(too_early, _("Choose a time after the start of school.")))
        if minutes_of(self.break_until) - minutes_of(self.break_from) < self.break_minutes:
            raise ValidationError({"break_until": _("The lunch break does not fit between these times.")})

    @property
    def tile_url(self) -> str:
        """Where browsers get map tiles; empty for none. A set TAARP_TILE_URL goes before the admin's choice."""
        if settings.TAARP_TILE_URL is not None:
            return str(settings.TAARP_TILE_URL)
        return _OPENSTREETMAP if self.fetches_tiles else ""

    @property
    def bells(self) -> Bells:
        start, lunch, end, wednesday = map(
            minutes_of, (self.day_start, self.lunch_start, self.day_end, self.wednesday_end)
        )
        return Bells(start, lunch, lunch + self.lunch_minutes, end, wednesday, self.period_minutes)


class Rate(models.Model):
    """The allowance for a km, from its first day to its last. Where two overlap, the later one counts."""

    starts_on = models.DateField(_("from"), unique=True)
    ends_on = models.DateField(_("last day"), blank=True, help_text=_("Empty: the next 30 June."))
    eur_per_km = models.DecimalField(
        _("euros per km"), max_digits=6, decimal_places=4, validators=[MinValueValidator(Decimal(0))]
    )
    bike_eur_per_km = models.DecimalField(
        _("euros per km by bike"),
        max_digits=6,
        decimal_places=4,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal(0))],
        help_text=_("Without it, a month with days by bike cannot be submitted."),
    )

    class Meta:
        verbose_name = _("rate")
        ordering = ["-starts_on"]

    def __str__(self) -> str:
        return self.starts_on.isoformat()

    def save(self, *args: Any, **kwargs: Any) -> None:
        # The federal allowance is set anew each 1 July.
        self.ends_on = self.ends_on or date(self.starts_on.year + (self.starts_on.month > 6), 6, 30)
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.starts_on and self.ends_on and self.ends_on < self.starts_on:
            raise ValidationError({"ends_on": _("Choose an end that is after the start.")})

    @classmethod
    def on(cls, day: date) -> "Rate | None":
        return cls.objects.filter(starts_on__lte=day, ends_on__gte=day).first()

    @classmethod
    def latest_on(cls, day: date) -> "Rate | None":
        """The rate of that day, or else the last one before it. For savings, never for pay."""
        return cls.on(day) or cls.objects.filter(starts_on__lte=day).first()
