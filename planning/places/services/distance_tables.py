"""Storing tables of distances, so that one more school costs its row and column and not a whole table."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from planning.formats.snapshots import pack_matrix
from planning.models import DistanceTable, Snapshot
from planning.places.queries.distance_tables import NOT_IN_BASE, read_table
from solver.problem import Matrix

_SNAPSHOTS_COMPARED = 8
# A changed place is stored as a row and a column, so from this share on little is saved.
_MOST_CHANGED = 0.25

# Each starts with its kind and id.
_Places = Iterable[Sequence[Any]]


def store_table(digest: str, places: _Places, metres: Matrix, seconds: Matrix | None) -> DistanceTable:
    if known := DistanceTable.objects.only("digest").filter(digest=digest).first():
        return known
    matrices = {"metres": metres} | ({} if seconds is None else {"seconds": seconds})
    fields = _as_changes(places, matrices) or {name: pack_matrix(cells) for name, cells in matrices.items()}
    return DistanceTable.objects.get_or_create(digest=digest, defaults={"size": len(metres), **fields})[0]


def drop_unused_tables() -> None:
    while DistanceTable.objects.filter(snapshots=None, derived=None).only("pk").delete()[0]:
        pass


def _as_changes(places: _Places, matrices: dict[str, Matrix]) -> dict[str, Any] | None:
    """The fields of a table that builds on the recent one with most of these places, if that saves enough."""
    recent = Snapshot.objects.filter(distances__seconds__isnull="seconds" not in matrices).order_by("-pk")
    keys = [tuple(place[:2]) for place in places]
    candidates = [
        (_rows_among(keys, theirs), pk, digest)
        for theirs, pk, digest in recent.values_list("terms__places", "distances", "distances__digest")[
            :_SNAPSHOTS_COMPARED
        ]
    ]
    if not (candidates and keys):
        return None
    rows, base_id, base_digest = min(candidates, key=lambda candidate: (candidate[0] == NOT_IN_BASE).sum())
    changed = rows == NOT_IN_BASE
    if changed.mean() > _MOST_CHANGED:
        return None
    for cells, older in zip(matrices.values(), read_table(base_digest), strict=False):
        assert older is not None
        differs = cells != older.take(rows, axis=0).take(rows, axis=1)
        # First the places that have moved, whose whole column differs, then the origins of any other difference.
        changed |= differs.mean(axis=0) > 0.5
        changed |= differs[:, ~changed].any(axis=1)
    if changed.mean() > _MOST_CHANGED:
        return None
    strips = {name: pack_matrix(np.vstack([cells[changed], cells.T[changed]])) for name, cells in matrices.items()}
    return {"base_id": base_id, "base_rows": pack_matrix(np.where(changed, NOT_IN_BASE, rows)), **strips}


def _rows_among(keys: list[tuple[Any, ...]], places: _Places) -> Matrix:
    rows = {tuple(place[:2]): row for row, place in enumerate(places)}
    return np.array([rows.get(key, NOT_IN_BASE) for key in keys], np.int32)
