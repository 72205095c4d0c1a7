"""What schools and assistants send in about their times. Nothing of it counts until a planner accepts it."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.models.people import Pupil, School
from planning.models.scenarios import AssistantTerms, Scenario
from planning.models.week import validate_spans

__all__ = ["ChangeRequest", "Enquiry", "PupilAnswer", "SchoolLink"]


class Enquiry(models.Model):
    """One school, asked for its times in one scenario."""

    school = models.OneToOneField(School, models.CASCADE, related_name="enquiry")
    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="+")
    asked_at = models.DateTimeField()
    reminded_at = models.DateTimeField(null=True)
    answered_at = models.DateTimeField(null=True)
    is_waiting = models.BooleanField(default=False)  # for a planner
    # The school's fields that the contact changed, as the form sends them, and its free days as ISO dates.
    times = models.JSONField(default=dict)
    free_days = models.JSONField(default=list)

    code_digest = models.CharField(max_length=64, blank=True)
    code_expires_at = models.DateTimeField(null=True)
    wrong_codes = models.PositiveSmallIntegerField(default=0)
    codes_mailed = models.PositiveSmallIntegerField(default=0)

    class Meta:
        verbose_name = _("question to a school")

    def __str__(self) -> str:
        return f"#{self.pk}"


class SchoolLink(models.Model):
    """A link that lets a school answer. Only a digest is stored, so a reminder gets a link of its own."""

    enquiry = models.ForeignKey(Enquiry, models.CASCADE, related_name="links")
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"link of enquiry {self.enquiry_id}"


class PupilAnswer(models.Model):
    enquiry = models.ForeignKey(Enquiry, models.CASCADE, related_name="pupil_answers")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="+")
    # None leaves the pupil's times as they are.
    not_during = models.JSONField(_("not during"), null=True, validators=[validate_spans])
    # Visits as [support id, day, start, end], in minutes after midnight.
    confirmed = models.JSONField(_("visits that suit"), default=list)
    refused = models.JSONField(_("visits that do not suit"), default=list)

    class Meta:
        verbose_name = _("answer of the school")
        constraints = [models.UniqueConstraint(fields=["enquiry", "pupil"], name="one_answer_a_pupil")]

    def __str__(self) -> str:
        return f"answer {self.pk}"


class ChangeRequest(models.Model):
    """An assistant asks for other hours or times."""

    terms = models.OneToOneField(AssistantTerms, models.CASCADE, related_name="change_request")
    asked_at = models.DateTimeField(_("asked on"), auto_now=True)
    # The fields of the assistant's terms that are to change, with their new values.
    changes = models.JSONField(_("changes"), default=dict)

    class Meta:
        verbose_name = _("request for a change")

    def __str__(self) -> str:
        return f"#{self.pk}"
