"""Storing and removing Distances sheets."""

from collections.abc import Sequence

import numpy as np
from django.db import transaction

from planning.audit import services as audit
from planning.formats.snapshots import pack_matrix
from planning.models import Action, ImportedDistances, ImportedPlace, Place
from planning.permissions import Actor, require_planner
from planning.places.queries.imported_distances import NOT_IMPORTED, imported_m, place_key
from solver.problem import Matrix


def would_change_distances(places: Sequence[Place], metres: Matrix) -> bool:
    """For a preview, so `places` may be unsaved."""
    given = (metres != NOT_IMPORTED) & ~np.eye(len(places), dtype=bool)
    stored = imported_m(places)
    return bool(given.any() if stored is None else (given & (stored != metres)).any())


def store_distances(places: Sequence[Place], metres: Matrix) -> bool:
    """For the import, which has permitted and will audit the change. Returns whether there was one.

    `places` are saved and located; `metres[i, j]` leads from place i to place j, or is NOT_IMPORTED.
    """
    if not would_change_distances(places, metres):
        return False
    # Taking over what older sheets say about these places lets those that have no others go.
    stored = imported_m(places)
    merged = metres if stored is None else np.where(metres == NOT_IMPORTED, stored, metres)
    keys = {(place.kind, place.pk) for place in places}
    for older in ImportedDistances.objects.defer("metres").prefetch_related("places"):
        if all(place_key(entry) in keys for entry in older.places.all()):
            older.delete()
    table = ImportedDistances.objects.create(size=len(places), metres=pack_matrix(merged))
    ImportedPlace.objects.bulk_create(_entry(table, row, place) for row, place in enumerate(places))
    return True


@transaction.atomic
def remove_imported_distances(actor: Actor) -> None:
    """Plans keep the distances that they were made with."""
    require_planner(actor)
    for table in ImportedDistances.objects.defer("metres"):
        audit.record(actor, Action.REMOVED, table)
        table.delete()


def _entry(table: ImportedDistances, row: int, place: Place) -> ImportedPlace:
    lat, lon = (None, None) if place.is_approximate else (place.lat, place.lon)
    owner = {f"{place.kind}_id": place.pk}
    return ImportedPlace(table=table, row=row, lat=lat, lon=lon, address_key=place.address_key, **owner)
