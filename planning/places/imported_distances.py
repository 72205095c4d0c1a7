"""Distances sheets: storing them, and what they say about places that have not moved since."""

from collections.abc import Sequence

import numpy as np
from django.db import transaction

from planning import audit
from planning.formats.snapshots import pack_matrix, unpack_matrix
from planning.geo.estimate import straight_m
from planning.models import Action, ImportedDistances, ImportedPlace, Place
from planning.permissions import Actor, require_planner
from solver.problem import Matrix

NOT_IMPORTED = -1
# A pin nudged to the school gate is no move.
_MOVED_M = 100


def imported_m(places: Sequence[Place]) -> Matrix | None:
    """Metres between these places, NOT_IMPORTED for a pair that no sheet has; None if no sheet has any."""
    metres = None
    for table in ImportedDistances.objects.defer("metres").prefetch_related("places"):
        entries = {_place_key(entry): entry for entry in table.places.all()}
        rows = {
            index: entry.row
            for index, place in enumerate(places)
            if (entry := entries.get((place.kind, place.pk))) and not _has_moved(place, entry)
        }
        if len(rows) < 2:
            continue
        if metres is None:
            metres = np.full((len(places), len(places)), NOT_IMPORTED, np.int32)
        here, there = list(rows), list(rows.values())
        cells = unpack_matrix(table.metres, table.size)[np.ix_(there, there)]
        metres[np.ix_(here, here)] = np.where(cells == NOT_IMPORTED, metres[np.ix_(here, here)], cells)
    return metres


def _place_key(entry: ImportedPlace) -> tuple[str, int | None]:
    return ("assistant", entry.assistant_id) if entry.assistant_id else ("school", entry.school_id)


def _has_moved(place: Place, entry: ImportedPlace) -> bool:
    """Whether a place has moved since its import. A better position for the same address is no move."""
    if entry.lat is None or entry.lon is None or place.point is None or place.is_approximate:
        return place.address_key != entry.address_key
    return place.point != (entry.lat, entry.lon) and bool(straight_m(place.point, (entry.lat, entry.lon)) > _MOVED_M)


def would_change_distances(places: Sequence[Place], metres: Matrix) -> bool:
    """Whether storing these metres would change any. A preview asks this, so `places` may be unsaved."""
    given = (metres != NOT_IMPORTED) & ~np.eye(len(places), dtype=bool)
    stored = imported_m(places)
    return bool(given.any() if stored is None else (given & (stored != metres)).any())


def store_distances(places: Sequence[Place], metres: Matrix) -> bool:
    """Store a sheet and return whether that changed anything. The import permits and audits the change.

    `places` are saved and located; `metres[i, j]` leads from place i to place j, or is NOT_IMPORTED.
    """
    if not would_change_distances(places, metres):
        return False
    # Taking over what older sheets say about these places lets those that have no others go.
    stored = imported_m(places)
    merged = metres if stored is None else np.where(metres == NOT_IMPORTED, stored, metres)
    keys = {(place.kind, place.pk) for place in places}
    for older in ImportedDistances.objects.defer("metres").prefetch_related("places"):
        if all(_place_key(entry) in keys for entry in older.places.all()):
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
