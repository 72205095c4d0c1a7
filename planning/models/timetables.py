"""What else takes time in a scenario's week: a class's lessons that cannot be missed, and meetings."""

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _

from planning.models.accounts import Team
from planning.models.people import Assistant, School
from planning.models.scenarios import AssistantTerms, Scenario
from planning.models.week import DAYS, PeriodsField, validate_periods, validate_spans

__all__ = ["Meeting", "SchoolClass"]


class SchoolClass(models.Model):
    """The times of the pupils whose `class_name` is this name, in any letter case. A class needs no row."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="classes")
    school = models.ForeignKey(School, models.CASCADE, related_name="classes", verbose_name=_("school"))
    name = models.CharField(_("class"), max_length=40)
    not_during = models.JSONField(_("not during"), default=list, blank=True, validators=[validate_spans])

    class Meta:
        verbose_name = _("class")
        constraints = [models.UniqueConstraint(fields=["scenario", "school", "name"], name="one_class")]

    def __str__(self) -> str:
        return self.name


class Meeting(models.Model):
    """A weekly meeting. Named assistants always attend. Members of its team attend if they work on that day."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="meetings")
    name = models.CharField(_("name"), max_length=120)
    day = models.PositiveSmallIntegerField(_("day"), choices=[(day, WEEKDAYS[day]) for day in range(DAYS)])
    start = models.TimeField(_("starts at"))
    end = models.TimeField(_("ends at"))
    # These hours count against `AssistantTerms.max_week_hours`, and never against the hours of a day.
    hours = PeriodsField(_("counts as hours"), null=True, blank=True, validators=[validate_periods])
    school = models.ForeignKey(School, models.PROTECT, related_name="meetings", verbose_name=_("place"))
    is_for_all = models.BooleanField(_("for all assistants"), default=False)
    team = models.ForeignKey(
        Team, models.PROTECT, null=True, blank=True, related_name="meetings", verbose_name=_("team")
    )
    assistants = models.ManyToManyField(Assistant, blank=True, related_name="meetings", verbose_name=_("assistants"))

    class Meta:
        verbose_name = _("meeting")
        ordering = ["day", "start", "pk"]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValidationError({"end": _("Choose an end that is after the start.")})

    def is_attended_by(self, terms: AssistantTerms) -> bool:
        """To ask this of many meetings, prefetch `assistants`."""
        is_called = self.is_for_all or (self.team_id is not None and self.team_id == terms.assistant.team_id)
        is_named = any(assistant.pk == terms.assistant_id for assistant in self.assistants.all())
        return is_named or (is_called and terms.hours[self.day] > 0)
