"""Storing and reading the distances of snapshots.

A table may hold only the places in which it differs from an older one, so one more school costs a row and a column.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planning.formats.snapshots import pack_matrix, unpack_matrix
from planning.models import DistanceTable, Snapshot
from solver.problem import Matrix

NOT_IN_BASE = -1
_SNAPSHOTS_COMPARED = 8
# A changed place is stored as a row and a column, so from this share on little is saved.
_MOST_CHANGED = 0.25

# Each place starts with its kind and id.
_Places = Iterable[Sequence[Any]]


@lru_cache(maxsize=4)
def read_table(digest: str) -> tuple[Matrix, Matrix | None]:
    """The metres and seconds of a stored table. Threads share these arrays, so never change them."""
    table = DistanceTable.objects.get(digest=digest)
    # Each table on the way to a whole one, with the row in it of each place that newer ones leave to it.
    chain, rows = [], np.arange(table.size)
    while table.base is not None:
        chain.append((table, rows))
        rows = np.where(rows == NOT_IN_BASE, NOT_IN_BASE, _base_rows(table)[rows])
        table = table.base

    def matrix(name: str) -> Matrix:
        cells = unpack_matrix(getattr(table, name), table.size)
        if chain:
            cells = cells.take(rows, axis=0).take(rows, axis=1)
        for newer, newer_rows in reversed(chain):
            _overwrite(cells, newer, name, newer_rows)
        return cells

    return matrix("metres"), None if table.seconds is None else matrix("seconds")


def _base_rows(table: DistanceTable) -> NDArray[np.int32]:
    assert table.base_rows is not None
    return unpack_matrix(table.base_rows, table.size)[0]


def _overwrite(cells: Matrix, table: DistanceTable, name: str, rows: NDArray[np.int_]) -> None:
    """Write the rows and columns that `table` holds itself into `cells`. Places that it lacks are left alone."""
    own = np.flatnonzero(_base_rows(table) == NOT_IN_BASE)
    outward, inward = np.split(unpack_matrix(getattr(table, name), table.size), 2)
    places = np.flatnonzero(np.isin(rows, own))
    strips = np.ix_(np.searchsorted(own, rows[places]), rows)
    cells[places], cells[:, places] = outward[strips], inward[strips].T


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
