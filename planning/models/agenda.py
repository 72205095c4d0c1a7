"""Absences, and the words for what becomes of a visit. No row holds the reason for an absence."""

from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import date_text

__all__ = ["Absence", "Audience", "Cause", "VisitStatus"]

_LONGEST_ABSENCE = timedelta(days=366)


class VisitStatus(models.TextChoices):
    PLANNED = "planned", pgettext_lazy("visit", "planned")
    CANCELLED = "cancelled", pgettext_lazy("visit", "cancelled")
    COVERED = "covered", pgettext_lazy("visit", "covered")
    GIVEN = "given", pgettext_lazy("visit", "given")
    MISSED = "missed", pgettext_lazy("visit", "missed")
    EXTRA = "extra", pgettext_lazy("visit", "extra")


class Cause(models.TextChoices):
    """Why a visit was cancelled or missed."""

    ASSISTANT_AWAY = "assistant_away", _("The assistant is away")
    PUPIL_AWAY = "pupil_away", _("The pupil is away")
    SCHOOL_AWAY = "school_away", _("The school is closed or out")
    OTHER_SCHOOL = "other_school", _("The pupil is at another school")
    STOPPED = "stopped", _("The pupil has stopped")
    NO_SCHOOL = "no_school", _("There is no school")
    ASSISTANT_LEFT = "assistant_left", _("The assistant is not on the staff that day")
    NOT_DRIVEN = "not_driven", _("The day was struck")
    # With these two the assistant found out at the school, so the drive counts.
    PUPIL_NOT_THERE = "pupil_not_there", _("The pupil was not there")
    SCHOOL_COULD_NOT = "school_could_not", _("It did not suit the school")


class Audience(models.TextChoices):
    PUPIL = "pupil", _("a pupil")
    TEACHER = "teacher", _("a teacher")
    TEAM = "team", _("a school team")


def kept_id(model: str, label: Any, related_name: str = "+", db_index: bool = False, **options: Any) -> Any:
    """A link that stays when the row that it points to is erased."""
    options |= {"db_constraint": False, "db_index": db_index, "related_name": related_name, "verbose_name": label}
    return models.ForeignKey(f"planning.{model}", models.DO_NOTHING, **options)


class Absence(models.Model):
    """One assistant, pupil, class or school is away, the first and the last day included."""

    assistant = kept_id("Assistant", _("assistant"), "absences", db_index=True, null=True, blank=True)
    pupil = kept_id("Pupil", _("pupil"), "absences", db_index=True, null=True, blank=True)
    school = models.ForeignKey(
        "planning.School", models.CASCADE, null=True, blank=True, related_name="absences", verbose_name=_("school")
    )
    # With a school: only the pupils of this class, in any letter case.
    class_name = models.CharField(_("class"), max_length=40, blank=True)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), db_index=True)
    from_noon = models.BooleanField(_("only from noon on the first day"), default=False)
    until_noon = models.BooleanField(_("only until noon on the last day"), default=False)

    class Meta:
        verbose_name = _("absence")
        ordering = ["first_day", "pk"]
        constraints = [
            models.CheckConstraint(condition=models.Q(last_day__gte=models.F("first_day")), name="absence_in_order"),
            models.CheckConstraint(
                condition=models.Q(assistant=None, pupil=None, school__isnull=False)
                | models.Q(assistant=None, pupil__isnull=False, school=None)
                | models.Q(assistant__isnull=False, pupil=None, school=None),
                name="absence_of_one",
            ),
        ]

    def __str__(self) -> str:
        return f"absence {self.pk}"

    def clean(self) -> None:
        if not (self.first_day and self.last_day):
            return
        if self.last_day < self.first_day:
            raise ValidationError({"last_day": _("Choose a last day that is not before the first.")})
        if self.last_day - self.first_day > _LONGEST_ABSENCE:
            raise ValidationError({"last_day": _("This absence would last more than a year. Check the years.")})
        if self.first_day == self.last_day and self.from_noon and self.until_noon:
            raise ValidationError({"until_noon": _("For one day, choose the morning or the afternoon, not both.")})

    @property
    def period(self) -> str:
        """The dates in words."""
        first, last = (date_text(day, "D j M Y") for day in (self.first_day, self.last_day))
        if self.from_noon:
            first = gettext("%(date)s, afternoon") % {"date": first}
        if self.until_noon:
            last = gettext("%(date)s, morning") % {"date": last}
        if self.first_day == self.last_day:
            return first if self.from_noon else last
        return f"{first} – {last}"
