from django.db import models
from django.utils.translation import gettext_lazy as _

__all__ = ["Team"]


class Team(models.Model):
    """A part of the institute, with its own assistants and schools."""

    name = models.CharField(_("name"), max_length=100, unique=True)

    class Meta:
        verbose_name = _("team")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
