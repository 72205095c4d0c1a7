from copy import copy
from datetime import date
from uuid import uuid4

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from planning.formats.snapshots import support_id
from planning.models.people import Assistant, Pupil, School, note_field
from planning.models.week import (
    DAYS,
    PeriodsField,
    no_hours,
    no_times,
    validate_day_times,
    validate_days,
    validate_periods,
    validate_spans,
    validate_split,
    validate_week_hours,
    validate_week_total,
    whole_if_possible,
)

__all__ = [
    "AssistantTerms",
    "Diploma",
    "Enrolment",
    "Level",
    "Need",
    "PupilTerms",
    "Qualification",
    "RemovedSupport",
    "Scenario",
    "Transport",
    "skill_of",
]

_BUILT_IN_NAMES = {
    "nursery": _("nursery"),
    "primary": _("primary"),
    "secondary": _("secondary"),
    "unspecified": _("unspecified"),
    "hearing": _("hearing"),
    "autism": _("autism"),
    "language": pgettext_lazy("need", "language"),
}


def skill_of(level_id: int, need_id: int) -> str:
    """The solver's label for a level and need. It holds ids, so that it says nothing by itself."""
    return f"{level_id}/{need_id}"


class _Term(models.Model):
    """An entry of an editable list. The built-in names are English and shown translated."""

    name = models.CharField(_("name"), max_length=60, unique=True)

    class Meta:
        abstract = True
        ordering = ["pk"]

    def __str__(self) -> str:
        return str(_BUILT_IN_NAMES.get(self.name, self.name))


class Level(_Term):
    class Meta(_Term.Meta):
        verbose_name = _("level")


class Need(_Term):
    class Meta(_Term.Meta):
        verbose_name = _("need")


class Qualification(models.Model):
    """A level and need pair that someone may teach. Rows are made when first used."""

    level = models.ForeignKey(Level, models.CASCADE)
    need = models.ForeignKey(Need, models.CASCADE)

    class Meta:
        ordering = ["level_id", "need_id"]
        constraints = [models.UniqueConstraint(fields=["level", "need"], name="one_row_a_pair")]

    def __str__(self) -> str:
        return f"{self.level}/{self.need}"

    @property
    def skill(self) -> str:
        return skill_of(self.level_id, self.need_id)


class Diploma(models.Model):
    name = models.CharField(_("name"), max_length=100, unique=True)
    full_time_hours = models.PositiveSmallIntegerField(
        _("hours in a full-time week"), validators=[MinValueValidator(1), MaxValueValidator(60)]
    )
    qualifications = models.ManyToManyField(Qualification, blank=True, related_name="diplomas")

    class Meta:
        verbose_name = _("diploma")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Scenario(models.Model):
    """Who takes part, on which terms and under which rules: a school year, or a what-if."""

    name = models.CharField(_("name"), max_length=120, unique=True)
    min_day_gap = models.PositiveSmallIntegerField(
        _("day gap"),
        default=2,
        validators=[MinValueValidator(1), MaxValueValidator(DAYS - 1)],
        help_text=_("How many days apart a pupil’s visits must be: 1 allows Monday and Tuesday, 2 does not."),
    )
    # Only a school year has one. Publishing sets it: see planning/scenarios/years.py.
    starts_on = models.DateField(_("school year starts on"), null=True, blank=True)
    ends_on = models.DateField(
        _("school year ends on"),
        null=True,
        blank=True,
        help_text=_("Visits end and the retention period starts here. Publishing fills it in."),
    )
    has_clock = models.BooleanField(_("plan with a clock"), default=False)
    crosses_teams = models.BooleanField(_("let assistants visit the schools of other teams"), default=False)
    # For a copy: the published plan that it started from. Moves count from it until the copy publishes its own.
    inherited_plan = models.ForeignKey("Plan", models.SET_NULL, null=True, blank=True, related_name="+")
    # For a what-if: the scenario that it was copied from.
    original = models.ForeignKey("self", models.SET_NULL, null=True, blank=True, editable=False, related_name="+")
    # New whenever its terms or distances change, so that what is worked out from them can be cached by it.
    revision = models.UUIDField(default=uuid4, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    # Not stored: see `on`.
    asked_day: date | None = None

    # Never stored. The waiting list sets it on a copy, to ask where those who wait would fit.
    plans_waiting = False

    class Meta:
        verbose_name = _("scenario")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("scenario", args=[self.pk])

    def on(self, day: date | None) -> "Scenario":
        """The same scenario, to be planned for that date. With None it is for the first date that a plan can hold."""
        then = copy(self)
        then.asked_day = day
        return then

    @property
    def is_what_if(self) -> bool:
        """A copy to try things on. Its plans are published into a school year."""
        return self.original_id is not None and self.starts_on is None

    @property
    def has_times(self) -> bool:
        """Whether times of day count. They always do in a school year, whose timetable has a clock."""
        return self.has_clock or self.starts_on is not None


class Transport(models.TextChoices):
    CAR = "car", _("car")
    BIKE = "bike", _("bike")
    PUBLIC = "public", _("public transport")


class AssistantTerms(models.Model):
    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="assistant_terms")
    assistant = models.ForeignKey(Assistant, models.CASCADE, related_name="terms")
    hours = models.JSONField(_("teaching hours"), default=no_hours, validators=[validate_week_hours])
    # If this is set, `hours` are each day's ceiling, and the plan chooses how the week's hours fall.
    max_week_hours = PeriodsField(_("hours a week"), null=True, blank=True, validators=[validate_week_total])
    starts_on = models.DateField(_("from"), null=True, blank=True)
    ends_on = models.DateField(_("until"), null=True, blank=True)  # the last day
    diploma = models.ForeignKey(Diploma, models.PROTECT, null=True, blank=True, verbose_name=_("diploma"))
    # The assistant's own pairs, beside those of the diploma.
    qualifications = models.ManyToManyField(
        Qualification, blank=True, related_name="assistant_terms", verbose_name=_("may teach")
    )
    max_week_km = models.PositiveIntegerField(
        _("most km a week"), null=True, blank=True, validators=[MaxValueValidator(100_000)]
    )
    # For each day, minutes after midnight or None. The assistant is away from home only between them.
    earliest = models.JSONField(_("earliest start"), default=no_times, validators=[validate_day_times])
    latest = models.JSONField(_("latest end"), default=no_times, validators=[validate_day_times])
    transport = models.CharField(_("transport"), max_length=8, choices=Transport, default=Transport.CAR)
    max_ride_km = models.PositiveSmallIntegerField(
        _("longest ride in km"), null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(500)]
    )
    # Where one of these is empty, the institute's value counts.
    bike_km_h = models.PositiveSmallIntegerField(
        _("km an hour by bike"), null=True, blank=True, validators=[MinValueValidator(5), MaxValueValidator(45)]
    )
    break_minutes = models.PositiveSmallIntegerField(
        _("minutes for lunch"), null=True, blank=True, validators=[MaxValueValidator(180)]
    )
    note = models.CharField(
        _("note"), max_length=500, blank=True, help_text=_("Practical things for planners. This is not a staff file.")
    )

    class Meta:
        verbose_name = _("assistant in a scenario")
        constraints = [models.UniqueConstraint(fields=["scenario", "assistant"], name="one_set_of_assistant_terms")]

    def __str__(self) -> str:
        return f"assistant {self.assistant_id} in scenario {self.scenario_id}"

    def works_on(self, day: date) -> bool:
        """Whether `day` lies between the assistant's first and last day."""
        return (self.starts_on or date.min) <= day <= (self.ends_on or date.max)

    @property
    def week_hours(self) -> float:
        in_days = sum(self.hours)
        return whole_if_possible(in_days if self.max_week_hours is None else min(in_days, self.max_week_hours))

    @property
    def is_over_full_time(self) -> bool:
        return self.diploma is not None and self.week_hours > self.diploma.full_time_hours

    @property
    def skills(self) -> frozenset[str]:
        """All that the assistant may teach. For many rows, prefetch `qualifications` and the diploma's too."""
        from_diploma = self.diploma.qualifications.all() if self.diploma else []
        return frozenset(pair.skill for pair in (*self.qualifications.all(), *from_diploma))


class Enrolment(models.Model):
    """A pupil's school, class and busy times in one scenario. They hold for all of the pupil's supports."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="enrolments")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="enrolments")
    school = models.ForeignKey(School, models.PROTECT, related_name="enrolments", verbose_name=_("school"))
    class_name = models.CharField(_("class"), max_length=40, blank=True)
    teacher = models.CharField(_("class teacher"), max_length=200, blank=True)
    note = note_field()
    level = models.ForeignKey(Level, models.PROTECT, related_name="enrolments", verbose_name=_("level"))
    not_during = models.JSONField(_("not during"), default=list, blank=True, validators=[validate_spans])
    blocked_days = models.JSONField(_("blocked days"), default=list, blank=True, validators=[validate_days])
    next_school = models.ForeignKey(
        School, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("moves to school")
    )
    moves_on = models.DateField(_("moves on"), null=True, blank=True)  # the first day there
    # Where an upgrade found supports that disagreed: a line for each, kept until a planner has saved the pupil.
    set_aside = models.JSONField(_("earlier values to check"), default=list, blank=True, editable=False)

    class Meta:
        verbose_name = _("pupil in a scenario")
        constraints = [models.UniqueConstraint(fields=["scenario", "pupil"], name="one_enrolment")]

    def __str__(self) -> str:
        return f"pupil {self.pupil_id} in scenario {self.scenario_id}"

    def clean(self) -> None:
        if (self.next_school_id is None) != (self.moves_on is None):
            missing = "next_school" if self.moves_on else "moves_on"
            raise ValidationError({missing: _("Give both the new school and the first day there, or neither.")})

    def school_id_on(self, day: date) -> int:
        return self.next_school_id if self.next_school_id and self.moves_on and self.moves_on <= day else self.school_id


class PupilTerms(models.Model):
    """A support: what one pupil gets for one need."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="pupil_terms")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="terms")
    enrolment = models.ForeignKey(Enrolment, models.CASCADE, related_name="supports")
    # Tells one pupil's supports apart, also in plans, so it never changes and is never used again.
    number = models.PositiveSmallIntegerField(_("number of the support"), default=0, editable=False)
    need = models.ForeignKey(Need, models.PROTECT, related_name="pupil_terms", verbose_name=_("need"))
    visits = models.PositiveSmallIntegerField(
        _("visits a week"), default=1, validators=[MinValueValidator(1), MaxValueValidator(DAYS)]
    )
    hours = PeriodsField(_("hours a visit"), default=1, validators=[validate_periods])
    # The hours of each visit where they differ, longest first. `hours` is then the first of them.
    split = models.JSONField(_("uneven split"), default=list, blank=True, validators=[validate_split])
    every_other_week = models.BooleanField(_("every other week"), default=False)
    # Supports at one school with the same group, visits and hours are taught together.
    group = models.CharField(_("group"), max_length=40, blank=True)
    pinned_assistant = models.ForeignKey(
        Assistant, models.SET_NULL, null=True, blank=True, related_name="+", verbose_name=_("pinned to")
    )
    # None: priority if the pupil is in the published plan.
    priority = models.BooleanField(_("priority"), null=True, blank=True)
    barred_assistants = models.ManyToManyField(Assistant, blank=True, related_name="+", verbose_name=_("never with"))
    starts_on = models.DateField(_("from"), null=True, blank=True)
    ends_on = models.DateField(_("until"), null=True, blank=True)  # the last day
    # A support that waits is not planned and owes no hours.
    waiting_since = models.DateField(_("waiting since"), null=True, blank=True)
    budget_hours = PeriodsField(
        _("hours for the year"), null=True, blank=True, validators=[MinValueValidator(0.5), MaxValueValidator(2000)]
    )

    class Meta:
        verbose_name = _("support")
        constraints = [
            models.UniqueConstraint(fields=["scenario", "pupil", "number"], name="one_row_a_support"),
            models.CheckConstraint(condition=models.Q(visits__gte=1, hours__gt=0), name="pupil_needs_some_hours"),
        ]

    def __str__(self) -> str:
        return f"support {self.support_id} in scenario {self.scenario_id}"

    def clean(self) -> None:
        if self.every_other_week and self.visits != 1:
            raise ValidationError({"visits": _("Every other week goes with one visit.")})
        if self.split and (len(self.split), self.split[0]) != (self.visits, self.hours):
            raise ValidationError({"split": _("Give the hours of each visit, such as 2 + 1 for two visits.")})
        if self.starts_on and self.ends_on and self.ends_on < self.starts_on:
            raise ValidationError({"ends_on": _("Choose a last day that is not before the first.")})

    def runs_on(self, day: date) -> bool:
        return self.waiting_since is None and (self.starts_on or date.min) <= day <= (self.ends_on or date.max)

    @property
    def support_id(self) -> str:
        return support_id(self.pupil_id, self.number)

    @property
    def week_hours(self) -> float:
        """The hours a week, as the mean of week A and week B."""
        return whole_if_possible((sum(self.split) or self.visits * self.hours) / (2 if self.every_other_week else 1))

    @property
    def skill(self) -> str:
        return skill_of(self.enrolment.level_id, self.need_id)


class RemovedSupport(models.Model):
    """The number of a support that was removed. Plans and visits still name it, so no other support may get it."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="removed_supports")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="+")
    number = models.PositiveSmallIntegerField(_("number of the support"))

    class Meta:
        verbose_name = _("removed support")

    def __str__(self) -> str:
        return f"support {support_id(self.pupil_id, self.number)} in scenario {self.scenario_id}"
