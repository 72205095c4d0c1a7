"""What importing keeps: files between upload and preview, answers, what was loaded or assumed, and campuses."""

from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.models.accounts import User
from planning.models.people import Assistant, Pupil, School
from planning.models.scenarios import AssistantTerms, Scenario

__all__ = ["Assumption", "Campus", "LoadedRow", "Match", "Upload", "UploadedFile"]


class Upload(models.Model):
    """Files that wait to be loaded. They hold personal data, so they go when loaded, cancelled or stale."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    scenario = models.ForeignKey(Scenario, models.CASCADE, null=True, blank=True, related_name="+")
    # Without a scenario: the name of the one to make.
    scenario_name = models.CharField(max_length=120, blank=True)
    # Rows of [what, among, key, meaning], as in Match. They are remembered once the upload is loaded.
    match_rows = models.JSONField(default=list)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"upload {self.pk}"

    @property
    def answers(self) -> dict[tuple[str, str, str], str]:
        return {(what, among, key): meaning for what, among, key, meaning in self.match_rows}


class UploadedFile(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    # Its cells as JSON, so that it is parsed once.
    content = models.BinaryField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"file {self.pk}"


class Match(models.Model):
    """What a planner has said that a sheet, a column, a word or a cell stands for."""

    what = models.CharField(_("kind"), max_length=16)
    among = models.CharField(_("list"), max_length=16, blank=True)
    key = models.TextField()
    meaning = models.CharField(_("correction"), max_length=500, blank=True)
    # Whom it is about, if anyone, so that it is exported and erased with that person.
    assistant = models.ForeignKey(Assistant, models.CASCADE, null=True, blank=True, related_name="+")
    pupil = models.ForeignKey(Pupil, models.CASCADE, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name = _("answer to an import")
        constraints = [models.UniqueConstraint(fields=["what", "among", "key"], name="one_meaning")]

    def __str__(self) -> str:
        return f"match {self.pk}"


class LoadedRow(models.Model):
    """What the last file said about one person or school, or with neither, about the rest of the scenario.

    It holds digests and no values: enough to tell whether the file or the stored value has changed since.
    """

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="+")
    # The last export that was loaded is kept apart from the planner's own file.
    is_export = models.BooleanField(default=False)
    assistant = models.ForeignKey(Assistant, models.CASCADE, null=True, blank=True, related_name="+")
    pupil = models.ForeignKey(Pupil, models.CASCADE, null=True, blank=True, related_name="+")
    school = models.ForeignKey(School, models.CASCADE, null=True, blank=True, related_name="+")
    digests = models.JSONField()

    def __str__(self) -> str:
        return f"loaded row {self.pk}"


class Assumption(models.Model):
    """What an import made up about an assistant. Each entry counts for as long as that value is unchanged."""

    terms = models.OneToOneField(AssistantTerms, models.CASCADE, related_name="assumption")
    # "home", "hours" and "pairs", each to a digest of the value.
    digests = models.JSONField()

    def __str__(self) -> str:
        return f"assumption {self.pk}"


class Campus(models.Model):
    """A row of the Flemish ministry's list, from which a school can be picked."""

    code = models.CharField(max_length=40, unique=True)
    name = models.CharField(max_length=200)
    email = models.EmailField(blank=True)
    phone = models.CharField(max_length=40, blank=True)
    street = models.CharField(max_length=200, blank=True)
    postcode = models.CharField(max_length=12, blank=True)
    town = models.CharField(max_length=100, blank=True)
    lat = models.FloatField(null=True)
    lon = models.FloatField(null=True)

    class Meta:
        ordering = ["postcode", "name", "code"]

    def __str__(self) -> str:
        return self.name

    @property
    def school_values(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in self._meta.fields if not field.primary_key}
