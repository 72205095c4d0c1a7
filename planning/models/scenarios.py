from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from planning.models.people import Assistant, Pupil, School
from planning.models.qualifications import Diploma, Level, Need, Qualification, skill_of
from planning.models.week import DAYS, MAX_DAY_HOURS, no_hours, validate_days, validate_week_hours

__all__ = ["AssistantTerms", "PupilTerms", "Scenario"]


class Scenario(models.Model):
    """One school year's question: who takes part, on which terms, under which rules."""

    name = models.CharField(_("name"), max_length=120, unique=True)
    min_day_gap = models.PositiveSmallIntegerField(
        _("day gap"),
        default=2,
        validators=[MinValueValidator(1), MaxValueValidator(DAYS - 1)],
        help_text=_("How many days apart a pupil’s visits must be: 1 allows Monday and Tuesday, 2 does not."),
    )
    ends_on = models.DateField(
        _("school year ends on"),
        null=True,
        blank=True,
        help_text=_("Optional. Calendars end here, and the retention period counts from here."),
    )
    # For a copy: the published plan that it started from. Moves count from it until the copy publishes its own.
    inherited_plan = models.ForeignKey("Plan", models.SET_NULL, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = _("scenario")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("scenario", args=[self.pk])


class AssistantTerms(models.Model):
    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="assistant_terms")
    assistant = models.ForeignKey(Assistant, models.CASCADE, related_name="terms")
    hours = models.JSONField(_("teaching hours"), default=no_hours, validators=[validate_week_hours])
    diploma = models.ForeignKey(Diploma, models.PROTECT, null=True, blank=True, verbose_name=_("diploma"))
    # Her own pairs, beside those of the diploma.
    qualifications = models.ManyToManyField(Qualification, blank=True, related_name="assistant_terms")
    max_week_km = models.PositiveIntegerField(
        _("most km a week"), null=True, blank=True, validators=[MaxValueValidator(100_000)]
    )

    class Meta:
        verbose_name = _("assistant in a scenario")
        constraints = [models.UniqueConstraint(fields=["scenario", "assistant"], name="one_set_of_assistant_terms")]

    def __str__(self) -> str:
        return f"assistant {self.assistant_id} in scenario {self.scenario_id}"

    @property
    def week_hours(self) -> int:
        return sum(self.hours)

    @property
    def is_over_full_time(self) -> bool:
        return self.diploma is not None and self.week_hours > self.diploma.full_time_hours

    @property
    def skills(self) -> frozenset[str]:
        """Prefetch `qualifications` and `diploma__qualifications` before asking this of many."""
        from_diploma = self.diploma.qualifications.all() if self.diploma else []
        return frozenset(pair.skill for pair in (*self.qualifications.all(), *from_diploma))


class PupilTerms(models.Model):
    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="pupil_terms")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="terms")
    school = models.ForeignKey(School, models.PROTECT, related_name="pupil_terms", verbose_name=_("school"))
    level = models.ForeignKey(Level, models.PROTECT, related_name="pupil_terms", verbose_name=_("level"))
    need = models.ForeignKey(Need, models.PROTECT, related_name="pupil_terms", verbose_name=_("need"))
    visits = models.PositiveSmallIntegerField(
        _("visits a week"), default=1, validators=[MinValueValidator(1), MaxValueValidator(DAYS)]
    )
    hours = models.PositiveSmallIntegerField(
        _("hours a visit"), default=1, validators=[MinValueValidator(1), MaxValueValidator(MAX_DAY_HOURS)]
    )
    blocked_days = models.JSONField(_("blocked days"), default=list, blank=True, validators=[validate_days])
    pinned_assistant = models.ForeignKey(
        Assistant, models.SET_NULL, null=True, blank=True, related_name="+", verbose_name=_("pinned to")
    )
    barred_assistants = models.ManyToManyField(Assistant, blank=True, related_name="+", verbose_name=_("never with"))
    # None: priority if the pupil is in the published plan.
    priority = models.BooleanField(_("priority"), null=True, blank=True)

    class Meta:
        verbose_name = _("pupil in a scenario")
        constraints = [
            models.UniqueConstraint(fields=["scenario", "pupil"], name="one_set_of_pupil_terms"),
            models.CheckConstraint(condition=models.Q(visits__gte=1, hours__gte=1), name="pupil_needs_some_hours"),
        ]

    def __str__(self) -> str:
        return f"pupil {self.pupil_id} in scenario {self.scenario_id}"

    @property
    def week_hours(self) -> int:
        return self.visits * self.hours

    @property
    def skill(self) -> str:
        return skill_of(self.level_id, self.need_id)
