"""Imported and stated distances, where places have been, and what the map and other servers have answered."""

from uuid import uuid4

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.models.people import Assistant, School
from planning.models.places import Place, Precision
from planning.models.scenarios import Transport

__all__ = [
    "GeocodedAddress",
    "GeocoderSettings",
    "ImportedDistances",
    "ImportedPlace",
    "RoadBlock",
    "RoadMap",
    "RoadPoint",
    "Site",
    "StatedLeg",
]


class ImportedDistances(models.Model):
    """A Distances sheet, packed as a snapshot's table is. Where two have a pair, the newer one counts."""

    # The key of this content in the caches of running servers.
    token = models.UUIDField(default=uuid4)
    size = models.PositiveIntegerField()
    metres = models.BinaryField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"imported distances {self.pk}"


class ImportedPlace(models.Model):
    """A row of a Distances sheet, and where its place was at the time."""

    table = models.ForeignKey(ImportedDistances, models.CASCADE, related_name="places")
    row = models.PositiveIntegerField()
    assistant = models.ForeignKey(Assistant, models.CASCADE, null=True, related_name="+")
    school = models.ForeignKey(School, models.CASCADE, null=True, related_name="+")
    # None if the position was missing or approximate: then only the address can show a move.
    lat = models.FloatField(_("latitude"), null=True)
    lon = models.FloatField(_("longitude"), null=True)
    address_key = models.CharField(max_length=64)

    class Meta:
        verbose_name = _("place in imported distances")

    def __str__(self) -> str:
        return f"row {self.row} of imported distances {self.table_id}"


class Site(Place):
    """Where a home or a school is, or was until it moved. A better position for the same place is no new site."""

    assistant = models.ForeignKey(Assistant, models.CASCADE, null=True, related_name="sites")
    school = models.ForeignKey(School, models.CASCADE, null=True, related_name="sites", verbose_name=_("school"))
    last_day = models.DateField(_("last day"), null=True)  # None for the present one
    is_assumed = models.BooleanField(_("assumed by an import"), default=False)

    class Meta:
        verbose_name = _("address over time")
        ordering = [models.F("last_day").asc(nulls_last=True)]

    def __str__(self) -> str:
        return f"site {self.pk}"

    @property
    def owner(self) -> tuple[str, int | None]:
        return (Assistant.kind, self.assistant_id) if self.assistant_id else (School.kind, self.school_id)

    def as_place(self) -> Assistant | School:
        """An unsaved copy of the assistant or school at this site, for measuring."""
        return (Assistant if self.assistant_id else School)(pk=self.owner[1], **self.location)


class StatedLeg(models.Model):
    """An assistant's figure for the way between two sites, in both directions. The lower id is `one`."""

    # A figure between schools outlives an erased assistant, as colleagues go by it. One from home goes with the site.
    assistant = models.ForeignKey(Assistant, models.DO_NOTHING, db_constraint=False, related_name="stated_legs")
    one = models.ForeignKey(Site, models.CASCADE, related_name="+", verbose_name=_("from"))
    other = models.ForeignKey(Site, models.CASCADE, related_name="+", verbose_name=_("destination"))
    transport = models.CharField(_("transport"), max_length=8, choices=Transport)
    distance_m = models.PositiveIntegerField(_("metres"))

    class Meta:
        verbose_name = _("stated km")
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["assistant", "one", "other", "transport"], name="one_figure")]

    def __str__(self) -> str:
        return f"stated leg {self.pk}"


class RoadMap(models.Model):
    """The map that distances come from, in one row. A backup holds this row and the distances, but not the map."""

    # The name of the map's folder. A newer map has a higher number.
    number = models.PositiveBigIntegerField()
    since = models.DateTimeField()

    class Meta:
        verbose_name = _("map of the roads")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_road_map")]

    def __str__(self) -> str:
        return f"road map {self.number}"


class RoadPoint(models.Model):
    """A position that was looked up in a network of roads."""

    # A map's number and a transport, or empty for the road server.
    network = models.CharField(max_length=32, blank=True, default="")
    lat = models.FloatField()
    lon = models.FloatField()
    snapped_m = models.PositiveIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["network", "lat", "lon"], name="one_road_point")]

    def __str__(self) -> str:
        return f"road point {self.pk}"


class RoadBlock(models.Model):
    """The routes from some road points of one network to some others, which are listed by id."""

    network = models.CharField(max_length=32, blank=True, default="")
    token = models.UUIDField(default=uuid4)
    origins = models.JSONField()
    destinations = models.JSONField()
    # Metres, then seconds: [2, origins, destinations] of little-endian int32.
    cells = models.BinaryField()

    def __str__(self) -> str:
        return f"road block {self.pk}"


class GeocoderSettings(models.Model):
    """The chosen geocoder, in one row. There is no row until an admin has chosen."""

    class Service(models.TextChoices):
        NONE = "", _("Off: no address leaves this server")
        NOMINATIM = "nominatim", "Nominatim"
        PHOTON = "photon", "Photon"
        OPENCAGE = "opencage", _("OpenCage (needs a key)")

    service = models.CharField(_("service"), max_length=16, choices=Service, blank=True)
    # Not a URLField, which refuses a host without a dot, as on a private network.
    url = models.CharField(
        _("address of the service"),
        max_length=200,
        blank=True,
        validators=[
            RegexValidator(
                r"^https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?(/[\w./~-]*)?\Z",
                _("Write an address such as https://geocoder.example.org, with no ? or # in it."),
            )
        ],
    )
    key = models.CharField(_("key"), max_length=200, blank=True)
    requests_per_minute = models.PositiveSmallIntegerField(
        _("most requests a minute"), default=60, validators=[MinValueValidator(4), MaxValueValidator(6000)]
    )

    class Meta:
        verbose_name = _("geocoder")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_geocoder")]

    def __str__(self) -> str:
        return self.get_service_display()

    @classmethod
    def load(cls) -> "GeocoderSettings":
        return cls.objects.filter(pk=1).first() or cls(pk=1)


class GeocodedAddress(models.Model):
    """The geocoder's answer for an address; without a position, "not found"."""

    address_key = models.CharField(max_length=64, unique=True)
    lat = models.FloatField(null=True)
    lon = models.FloatField(null=True)
    precision = models.CharField(max_length=16, choices=Precision, blank=True)

    def __str__(self) -> str:
        return f"geocoded address {self.pk}"
