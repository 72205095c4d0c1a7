"""The address and position that homes and schools have in common."""

import hashlib
import json
from typing import Any, ClassVar

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.formats.text import printable

__all__ = ["Place", "PositionSource", "Precision"]


class PositionSource(models.TextChoices):
    HAND = "hand", _("set by hand")
    FILE = "file", _("from a file")
    CAMPUS_LIST = "campus_list", _("from the campus list")
    MAP = "map", _("from the map")
    GEOCODER = "geocoder", _("from the geocoder")
    POSTCODE = "postcode", _("from the postcode")


class Precision(models.TextChoices):
    EXACT = "exact", _("exact")
    STREET = "street", _("street only")
    TOWN = "town", _("approximate")


class Place(models.Model):
    """An address with a position: an assistant's home, or a school."""

    kind: ClassVar[str]

    street = models.CharField(_("street and number"), max_length=200, blank=True)
    postcode = models.CharField(_("postcode"), max_length=12, blank=True)
    town = models.CharField(_("town"), max_length=100, blank=True)
    lat = models.FloatField(
        _("latitude"), null=True, blank=True, validators=[MinValueValidator(-90), MaxValueValidator(90)]
    )
    lon = models.FloatField(
        _("longitude"), null=True, blank=True, validators=[MinValueValidator(-180), MaxValueValidator(180)]
    )
    position_source = models.CharField(_("source of the position"), max_length=16, choices=PositionSource, blank=True)
    precision = models.CharField(_("precision"), max_length=16, choices=Precision, blank=True)
    # The address has changed since the position was set, and the position was kept.
    is_position_stale = models.BooleanField(_("address changed since"), default=False)

    class Meta:
        abstract = True

    @property
    def point(self) -> tuple[float, float] | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)

    @property
    def location(self) -> dict[str, Any]:
        """The values of the address's and the position's fields."""
        return {field.name: getattr(self, field.name) for field in Place._meta.fields}

    @property
    def is_approximate(self) -> bool:
        return self.precision == Precision.TOWN

    @property
    def address_key(self) -> str:
        """A digest of the address, which is the same in any letter case or spacing."""
        return hashlib.sha256("".join(self.address.casefold().split()).encode()).hexdigest()

    @property
    def digest(self) -> str:
        """A digest of address and position, by which an import recognises a home that it has assumed."""
        value = [self.address_key, None if self.is_approximate else self.point]
        return hashlib.sha256(json.dumps(value).encode()).hexdigest()

    @property
    def address(self) -> str:
        return printable(", ".join(part for part in (self.street, f"{self.postcode} {self.town}".strip()) if part))
