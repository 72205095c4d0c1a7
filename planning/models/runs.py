from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.models.scenarios import Scenario
from planning.models.snapshots import Snapshot

__all__ = ["Run", "RunKind", "RunStatus", "WorkerPulse"]


class RunKind(models.TextChoices):
    PLAN = "plan", _("Making a plan")
    REVISION = "revision", _("Improving a plan")
    STUDY = "study", _("Answering a question")
    BOUND = "bound", _("Proving how good a plan is")
    GEOCODE = "geocode", _("Looking up addresses")
    DAYS = "days", _("Finding days for the hand-made plan")
    ROADS = "roads", _("Fetching road distances")
    MAP = "map", _("Getting the map")


class RunStatus(models.TextChoices):
    QUEUED = "queued", _("waiting")
    RUNNING = "running", _("running")
    DONE = "done", _("done")
    FAILED = "failed", _("failed")


class Run(models.Model):
    """Background work. This row is the truth; the queue carries only its id. Its JSON holds ids, never names."""

    kind = models.CharField(max_length=16, choices=RunKind)
    status = models.CharField(max_length=16, choices=RunStatus, default=RunStatus.QUEUED, db_index=True)
    scenario = models.ForeignKey(Scenario, models.CASCADE, null=True, blank=True, related_name="runs")
    snapshot = models.ForeignKey(Snapshot, models.PROTECT, null=True, blank=True, related_name="runs")
    options = models.JSONField(default=dict)
    progress = models.JSONField(default=dict)
    result = models.JSONField(default=dict)
    # {"code", "message", "values"}; the message is untranslated, so that each reader gets her own language.
    failure = models.JSONField(default=dict)
    stop_requested = models.BooleanField(default=False)
    # Also the claim: a worker may write only while this is the number that it claimed.
    attempts = models.PositiveSmallIntegerField(default=0)
    # How often a worker died with this run in hand.
    crashes = models.PositiveSmallIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True, blank=True)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = _("run")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.kind} {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("study" if self.kind == RunKind.STUDY else "run", args=[self.pk])

    @property
    def is_finished(self) -> bool:
        return self.status in (RunStatus.DONE, RunStatus.FAILED)

    @property
    def cause(self) -> str:
        """Why it failed, in the reader's language."""
        message = gettext(self.failure["message"]) if self.failure else ""
        return message % self.failure["values"] if self.failure.get("values") else message


class WorkerPulse(models.Model):
    """One row: when a worker last took a message from the queue."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.at.isoformat()
