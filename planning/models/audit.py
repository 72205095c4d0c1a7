from django.db import models
from django.utils.translation import gettext_lazy as _

__all__ = ["Action", "AuditEntry", "RetentionNotice"]


class Action(models.TextChoices):
    ADDED = "added", _("added")
    CHANGED = "changed", _("changed")
    REMOVED = "removed", _("removed")
    IMPORTED = "imported", _("imported")
    STARTED = "started", _("started")
    STOPPED = "stopped", _("stopped")
    PUBLISHED = "published", _("published")
    EXPORTED = "exported", _("exported")
    DOWNLOADED = "downloaded", _("downloaded")
    ERASED = "erased", _("erased")


class AuditEntry(models.Model):
    """Who did what to which row. It holds ids and field names, never a name or a need."""

    at = models.DateTimeField(auto_now_add=True, db_index=True)
    # None: the command line, or the server by itself. The id outlives the account.
    user = models.ForeignKey("User", models.DO_NOTHING, null=True, db_constraint=False, related_name="+")
    action = models.CharField(max_length=16, choices=Action)
    subject_type = models.CharField(max_length=40)
    subject_id = models.BigIntegerField(null=True)
    details = models.JSONField(default=dict)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["subject_type", "subject_id"], name="audit_subject")]

    def __str__(self) -> str:
        return f"{self.action} {self.subject_type} {self.subject_id}"


class RetentionNotice(models.Model):
    """What admins are being told will be removed. There is one notice at a time."""

    given_on = models.DateField()  # what is past its period on this day goes
    removal_on = models.DateField(_("will be removed on"))
    scenario_ids = models.JSONField(default=list)
    counts = models.JSONField(default=dict)  # rows by model name

    class Meta:
        verbose_name = _("notice of removal")

    def __str__(self) -> str:
        return f"removal on {self.removal_on}"
