from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.models.mail import Mail
from planning.models.people import Pupil, School

__all__ = ["Reader"]


def languages() -> list[tuple[str, str]]:
    return list(settings.LANGUAGES)


class Reader(models.Model):
    """A school, or a pupil's parents: their language, and what they were last told."""

    school = models.OneToOneField(School, models.CASCADE, null=True, blank=True, related_name="reader")
    pupil = models.OneToOneField(Pupil, models.CASCADE, null=True, blank=True, related_name="reader")
    # Empty: that of the planner who prints the letter.
    language = models.CharField(_("language"), max_length=8, choices=languages, blank=True)
    told_on = models.DateField(_("told on"), null=True, blank=True)
    # Of all that their letter printed on that date.
    told_digest = models.CharField(max_length=64, blank=True)
    # A letter in the outbox. Its digest becomes `told_digest` once it has gone.
    mail = models.ForeignKey(Mail, models.SET_NULL, null=True, blank=True, related_name="+")
    mailed_digest = models.CharField(max_length=64, blank=True)

    class Meta:
        verbose_name = _("letter")

    def __str__(self) -> str:
        return f"reader {self.pk}"
