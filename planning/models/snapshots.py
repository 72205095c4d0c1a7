"""Frozen terms and distances. Rows are shared by content and hold ids, never names."""

from django.db import models

__all__ = ["DistanceTable", "Snapshot"]


class DistanceTable(models.Model):
    """Square tables of little-endian int32, row is from, packed with zlib.

    With a `base`, only the places that are new or changed are held: first their rows, then their columns.
    """

    digest = models.CharField(max_length=64, unique=True)
    size = models.PositiveIntegerField()
    metres = models.BinaryField()
    # Driving times; None where there are only estimates, which follow from the metres.
    seconds = models.BinaryField(null=True)
    base = models.ForeignKey("self", models.PROTECT, null=True, related_name="derived")
    # For each place its row in `base`, or -1 if it is held here.
    base_rows = models.BinaryField(null=True)

    def __str__(self) -> str:
        return self.digest


class Snapshot(models.Model):
    digest = models.CharField(max_length=64, unique=True)
    # Written and read by planning.formats.snapshots alone.
    terms = models.JSONField()
    distances = models.ForeignKey(DistanceTable, models.PROTECT, related_name="snapshots")
    # Where the km come from, as planning.places.services.distances reports it.
    sources = models.JSONField()

    def __str__(self) -> str:
        return self.digest
