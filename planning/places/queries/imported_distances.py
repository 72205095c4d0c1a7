"""What the imported Distances sheets say about places that have not moved since."""

from collections.abc import Sequence

import numpy as np

from planning.formats.snapshots import unpack_matrix
from planning.geo.estimate import straight_m
from planning.models import ImportedDistances, ImportedPlace, Place
from solver.problem import Matrix

NOT_IMPORTED = -1
# A pin nudged to the school gate is no move.
_MOVED_M = 100


def imported_m(places: Sequence[Place]) -> Matrix | None:
    """Metres between these places, NOT_IMPORTED for a pair that no sheet has; None if no sheet has any."""
    metres = None
    for table in ImportedDistances.objects.defer("metres").prefetch_related("places"):
        entries = {place_key(entry): entry for entry in table.places.all()}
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


def place_key(entry: ImportedPlace) -> tuple[str, int | None]:
    return ("assistant", entry.assistant_id) if entry.assistant_id else ("school", entry.school_id)


def _has_moved(place: Place, entry: ImportedPlace) -> bool:
    """A better position for the same address, where there was only a postcode's, is no move."""
    if entry.lat is None or entry.lon is None or place.point is None or place.is_approximate:
        return place.address_key != entry.address_key
    return place.point != (entry.lat, entry.lon) and bool(straight_m(place.point, (entry.lat, entry.lon)) > _MOVED_M)
