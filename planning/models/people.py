"""Assistants, pupils and schools are stored once. What varies by year is in their scenario's terms."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.models.places import Place
from planning.models.week import validate_days

__all__ = ["Assistant", "Pupil", "School"]


class _Listed(models.Model):
    code = models.CharField(_("code"), max_length=40, unique=True)
    name = models.CharField(_("name"), max_length=200)
    email = models.EmailField(_("email"), blank=True)
    phone = models.CharField(_("phone"), max_length=40, blank=True)

    class Meta:
        abstract = True
        ordering = ["code"]

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        # The default would carry the name into tracebacks and logs.
        return f"<{type(self).__name__} {self.pk}>"


class Assistant(_Listed, Place):
    kind = "assistant"

    class Meta(_Listed.Meta):
        verbose_name = _("assistant")


class School(_Listed, Place):
    kind = "school"

    blocked_days = models.JSONField(_("blocked days"), default=list, blank=True, validators=[validate_days])

    class Meta(_Listed.Meta):
        verbose_name = _("school")


class Pupil(_Listed):
    class Meta(_Listed.Meta):
        verbose_name = _("pupil")
