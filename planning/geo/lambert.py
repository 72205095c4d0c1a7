"""Belgian Lambert 72 (EPSG:31370), in which the Flemish ministry publishes its campuses."""

from functools import cache

from pyproj import Transformer

_EXTENT_M = 310_000


def from_lambert72(x: float, y: float) -> tuple[float, float] | None:
    """(lat, lon), or None for a point off the grid, such as the 0, 0 that stands for "no position"."""
    if not (0 < x < _EXTENT_M and 0 < y < _EXTENT_M):
        return None
    lon, lat = _transformer().transform(x, y)
    return round(lat, 6), round(lon, 6)


@cache
def _transformer() -> Transformer:
    return Transformer.from_crs("EPSG:31370", "EPSG:4326", always_xy=True)
