"""What goes with editing a plan. These rows hold ids, never names."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.models.people import Pupil
from planning.models.plans import Plan

__all__ = ["Edit", "Pin"]


class Pin(models.Model):
    """The pupil keeps assistant and days when this plan is improved or repaired, or makes room for another."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="pins")
    pupil = models.ForeignKey(Pupil, models.CASCADE, related_name="+")

    class Meta:
        verbose_name = _("kept in place in a plan")
        constraints = [models.UniqueConstraint(fields=["plan", "pupil"], name="one_pin")]

    def __str__(self) -> str:
        return f"pupil {self.pupil_id} in plan {self.plan_id}"


class Edit(models.Model):
    """One step of a draft's history: the parts of the draft that it changed, before and after."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="edits")
    user = models.ForeignKey("User", models.SET_NULL, null=True, related_name="+")
    before = models.JSONField()
    after = models.JSONField()
    is_undone = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"edit {self.pk} of plan {self.plan_id}"
