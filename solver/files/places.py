"""The locations of a problem file, and its tables of metres and seconds."""

from collections.abc import Collection

import numpy as np

from solver.files.fields import MAX_DISTANCE_M, MAX_LOCATIONS, Field
from solver.problem import Matrix

# No straight line within these is longer than MAX_DISTANCE_M.
_COORDINATE_LIMITS = {"lat": 90, "lon": 180, "x": 300_000_000, "y": 300_000_000}


def straight_lines_m(locations: Collection[dict[str, float]]) -> Matrix:
    """The metres between the locations' x and y, rounded half up."""
    x, y = (np.array([place[axis] for place in locations], dtype=float) for axis in "xy")
    distances_m = np.empty((len(x), len(x)), dtype=np.int32)
    for row in range(len(x)):
        distances_m[row] = np.floor(np.hypot(x - x[row], y - y[row]) + 0.5)
    return distances_m


def read_places(top: Field) -> tuple[tuple[dict[str, float], ...], Matrix]:
    matrix = top.get("distances_m")
    if matrix is not None and top.get("locations") is None:
        return (), read_matrix(matrix, len(matrix.entries(most=MAX_LOCATIONS)))
    fields = top["locations"].items(most=MAX_LOCATIONS)
    locations = tuple(_location(field) for field in fields)
    if matrix is not None:
        return (locations if any(locations) else ()), read_matrix(matrix, len(locations))
    for field, place in zip(fields, locations, strict=True):
        if "x" not in place or "y" not in place:
            field.refuse("needs x and y in metres, because the file has no distances_m")
    return locations, straight_lines_m(locations)


def _location(field: Field) -> dict[str, float]:
    return {
        axis: coordinate.number(-limit, limit)
        for axis, limit in _COORDINATE_LIMITS.items()
        if (coordinate := field.get(axis))
    }


def read_matrix(field: Field, size: int, most: int = MAX_DISTANCE_M) -> Matrix:
    rows = field.items(exactly=size)
    table = np.empty((size, size), dtype=np.int32)
    for index, row in enumerate(rows):
        values = row.entries(exactly=size)
        # The usual row is judged in bulk: there may be tens of millions of distances.
        if set(map(type, values)) != {int} or min(values) < 0 or max(values) > most:
            values = [cell.whole(0, most) for cell in row.items()]
        table[index] = values
    return table


def read_place(field: Field, places: int) -> int:
    if not places:
        field.refuse("is an index into locations, which is empty")
    return field.whole(0, places - 1)
