from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

__all__ = ["Diploma", "Level", "Need", "Qualification", "skill_of"]

_BUILT_IN_NAMES = {
    "nursery": _("nursery"),
    "primary": _("primary"),
    "secondary": _("secondary"),
    "unspecified": _("unspecified"),
    "hearing": _("hearing"),
    "autism": _("autism"),
    "language": pgettext_lazy("need", "language"),
}


def skill_of(level_id: int, need_id: int) -> str:
    """The solver's label for a level and need. It holds ids, so that it says nothing by itself."""
    return f"{level_id}/{need_id}"


class _Term(models.Model):
    """An entry of an editable list. The built-in names are English and shown translated."""

    name = models.CharField(_("name"), max_length=60, unique=True)

    class Meta:
        abstract = True
        ordering = ["pk"]

    def __str__(self) -> str:
        return str(_BUILT_IN_NAMES.get(self.name, self.name))


class Level(_Term):
    class Meta(_Term.Meta):
        verbose_name = _("level")


class Need(_Term):
    class Meta(_Term.Meta):
        verbose_name = _("need")


class Qualification(models.Model):
    """A level and need pair that someone may teach. Rows are made when first used."""

    level = models.ForeignKey(Level, models.CASCADE)
    need = models.ForeignKey(Need, models.CASCADE)

    class Meta:
        ordering = ["level_id", "need_id"]
        constraints = [models.UniqueConstraint(fields=["level", "need"], name="one_row_a_pair")]

    def __str__(self) -> str:
        return f"{self.level}/{self.need}"

    @property
    def skill(self) -> str:
        return skill_of(self.level_id, self.need_id)


class Diploma(models.Model):
    name = models.CharField(_("name"), max_length=100, unique=True)
    full_time_hours = models.PositiveSmallIntegerField(
        _("hours in a full-time week"), validators=[MinValueValidator(1), MaxValueValidator(60)]
    )
    qualifications = models.ManyToManyField(Qualification, blank=True, related_name="diplomas")

    class Meta:
        verbose_name = _("diploma")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
