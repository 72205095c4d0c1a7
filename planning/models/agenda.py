"""Dated facts. They lie over the published plans and are never versions of them.

As in plans, the id of an erased pupil or assistant outlives her in past rows, so that hours and km stay true.
No row holds a need, a reason for an absence or any free text.
"""

from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

__all__ = [
    "Absence",
    "Audience",
    "CatchUp",
    "Cause",
    "Cover",
    "ErasedPupil",
    "FeedState",
    "RegisteredVisit",
    "VisitStatus",
]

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
    ASSISTANT_LEFT = "assistant_left", _("The assistant has left")
    NOT_DRIVEN = "not_driven", _("The day was struck")
    # With these two she found out at the school, so the drive counts.
    PUPIL_NOT_THERE = "pupil_not_there", _("The pupil was not there")
    SCHOOL_COULD_NOT = "school_could_not", _("It did not suit the school")


class Audience(models.TextChoices):
    PUPIL = "pupil", _("a pupil")
    TEACHER = "teacher", _("a teacher")
    TEAM = "team", _("a school team")


def _kept_id(model: str, label: Any, related_name: str, **options: Any) -> Any:
    return models.ForeignKey(
        model, models.DO_NOTHING, db_constraint=False, related_name=related_name, verbose_name=label, **options
    )


class Absence(models.Model):
    """One assistant, pupil or school is away, the first and the last day included."""

    assistant = _kept_id("Assistant", _("assistant"), "absences", null=True, blank=True)
    pupil = _kept_id("Pupil", _("pupil"), "absences", null=True, blank=True)
    school = models.ForeignKey(
        "planning.School", models.CASCADE, null=True, blank=True, related_name="absences", verbose_name=_("school")
    )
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


class _StoredVisit(models.Model):
    """One pupil's visit on a date. A group has a row for each member."""

    day = models.DateField(_("date"))
    support = models.PositiveSmallIntegerField(_("support"), default=0)  # its number among the pupil's
    school = _kept_id("planning.School", _("school"), "+")
    start = models.TimeField(_("starts at"))
    end = models.TimeField(_("ends at"))
    # Less than from start to end where a visit pauses for lunch.
    minutes = models.PositiveSmallIntegerField(_("minutes"))

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self._meta.model_name} {self.pk}"


class Cover(_StoredVisit):
    """What was decided for a visit that an absence hits: a stand-in that day or, without one, that it is off."""

    absence = models.ForeignKey(Absence, models.CASCADE, related_name="covers", verbose_name=_("absence"))
    key = models.CharField(_("visit"), max_length=40)  # see `DatedVisit.key`
    assistant = _kept_id("Assistant", _("stand-in"), "covers", null=True, blank=True)
    pupil = _kept_id("Pupil", _("pupil"), "covers")
    # For a replacement who is not in the published plan: terms and distances that have her.
    snapshot = models.ForeignKey("Snapshot", models.PROTECT, null=True, blank=True, related_name="covers")

    class Meta:
        verbose_name = _("cover")
        constraints = [models.UniqueConstraint(fields=["day", "key"], name="one_cover_a_visit")]


class CatchUp(_StoredVisit):
    """A visit on top of the plan, which makes up for one visit or for hours lost in general."""

    cover = models.OneToOneField(
        Cover, models.CASCADE, null=True, blank=True, related_name="catch_up", verbose_name=_("cover")
    )
    assistant = _kept_id("Assistant", _("assistant"), "catch_ups")
    pupil = _kept_id("Pupil", _("pupil"), "catch_ups")

    class Meta:
        verbose_name = _("catch-up")
        indexes = [models.Index(fields=["day"], name="catch_ups_by_day")]


class RegisteredVisit(_StoredVisit):
    """What took place. It is whole in itself, so no later plan, holiday or absence changes it."""

    key = models.CharField(_("visit"), max_length=40)  # see `DatedVisit.key`
    assistant = _kept_id("Assistant", _("assistant"), "registered_visits", db_index=False)
    pupil = _kept_id("Pupil", _("pupil"), "registered_visits", null=True, blank=True, db_index=False)
    school = _kept_id("planning.School", _("school"), "registered_visits", db_index=False)
    audience = models.CharField(_("given to"), max_length=8, choices=Audience, default=Audience.PUPIL)
    status = models.CharField(_("status"), max_length=10, choices=VisitStatus)  # given, missed or extra
    cause = models.CharField(_("cause"), max_length=20, choices=Cause, blank=True)
    # What the plan had for it; 0 for a catch-up or an added visit.
    owed_minutes = models.PositiveSmallIntegerField(_("minutes owed"))

    class Meta:
        verbose_name = _("registered visit")
        constraints = [models.UniqueConstraint(fields=["day", "key"], name="one_entry_a_visit")]
        indexes = [
            models.Index(fields=["assistant", "day"], name="register_by_assistant"),
            models.Index(fields=["pupil", "day"], name="register_by_pupil"),
            models.Index(fields=["school", "day"], name="register_by_school"),
            models.Index(
                fields=["day"],
                condition=models.Q(status="missed") | ~models.Q(minutes=models.F("owed_minutes")),
                name="register_deviations",
            ),
        ]


class ErasedPupil(models.Model):
    """From this day on, published plans no longer send anyone to the pupil who had this id."""

    pupil_id = models.BigIntegerField(unique=True)
    day = models.DateField()

    def __str__(self) -> str:
        return f"pupil {self.pupil_id} from {self.day}"


class FeedState(models.Model):
    """What an assistant's calendar was last told, so that an event's SEQUENCE rises when it changes."""

    assistant = models.OneToOneField("Assistant", models.CASCADE, related_name="+")
    # {event id: [date, digest of its time and place, sequence]}
    events = models.JSONField(default=dict)

    def __str__(self) -> str:
        return f"calendar of assistant {self.assistant_id}"
