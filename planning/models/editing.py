"""What planners keep beside the timetable. These rows hold ids, never names."""

from datetime import date

from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.formats.snapshots import support_id
from planning.models.people import Pupil
from planning.models.plans import Plan
from planning.models.scenarios import Scenario

__all__ = ["AcceptedRule", "Change", "PinnedPupil"]


class Change(models.Model):
    """New slots for one support, not yet published. Of a planner's rows for it, the last that is not undone counts."""

    year = models.ForeignKey(Scenario, models.CASCADE, related_name="changes")
    user = models.ForeignKey("User", models.CASCADE, related_name="+")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="+")
    support = models.PositiveSmallIntegerField(_("support"))
    # `WeeklyVisit`s as lists. An empty list is no place, and None drops the earlier change.
    visits = models.JSONField(_("visits"), null=True)
    needed_on = models.DateField(_("first day"), null=True)
    plan = models.ForeignKey(Plan, models.SET_NULL, null=True, related_name="+")  # if a whole plan was taken
    # The last publication that the change knew of.
    seen_version = models.PositiveIntegerField(default=0)
    # The rows of one step are undone together.
    step = models.PositiveIntegerField()
    is_undone = models.BooleanField(default=False)

    class Meta:
        verbose_name = _("unpublished change")
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"change {self.pk}"

    @property
    def support_id(self) -> str:
        return support_id(self.pupil_id, self.support)


class PinnedPupil(models.Model):
    """A pupil whose visits stay as they are when the timetable is improved or repaired, or another pupil is placed."""

    year = models.ForeignKey(Scenario, models.CASCADE, related_name="pins")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="+")

    class Meta:
        verbose_name = _("kept in place in the timetable")
        constraints = [models.UniqueConstraint(fields=["year", "pupil"], name="one_pin_a_year")]

    def __str__(self) -> str:
        return f"pupil {self.pupil_id} in year {self.year_id}"


class AcceptedRule(models.Model):
    """A broken rule that a planner has accepted. It holds a digest of the facts, so it lapses when they change."""

    year = models.ForeignKey(Scenario, models.CASCADE, related_name="accepted_rules")
    digest = models.CharField(max_length=16)
    last_day = models.DateField(default=date.max)  # the day before a publication mends it

    class Meta:
        constraints = [models.UniqueConstraint(fields=["year", "digest"], name="one_acceptance")]

    def __str__(self) -> str:
        return self.digest
