"""Reading a stored table of distances, which may hold only the rows in which it differs from an older one."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from planning.formats.snapshots import unpack_matrix
from planning.models import DistanceTable
from solver.problem import Matrix

NOT_IN_BASE = -1


@lru_cache(maxsize=4)
def read_table(digest: str) -> tuple[Matrix, Matrix | None]:
    """Metres and seconds. They are shared between threads: read them, never change them."""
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
    """With the rows and columns that `table` holds itself. Cells of places that it lacks are left to newer tables."""
    own = np.flatnonzero(_base_rows(table) == NOT_IN_BASE)
    outward, inward = np.split(unpack_matrix(getattr(table, name), table.size), 2)
    places = np.flatnonzero(np.isin(rows, own))
    strips = np.ix_(np.searchsorted(own, rows[places]), rows)
    cells[places], cells[:, places] = outward[strips], inward[strips].T
