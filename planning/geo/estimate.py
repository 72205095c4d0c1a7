"""Geometry on the earth, and the road distances and driving times that are guessed from straight lines."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_MEAN_RADIUS_M = 6_371_008.8
_LAMBERT_EXTENT_M = 310_000

# Median of road distance over straight line between 500 Belgian towns, by straight-line distance.
_STRAIGHT_M = (2_000, 5_000, 10_000, 20_000, 50_000)
_ROAD_FACTORS = (1.34, 1.27, 1.23, 1.20, 1.17)

# An assumption, not a measurement: the first 3 km at 30 km/h, the next 12 at 50, the rest at 70.
_STRETCHES = ((0, 3_000, 30), (3_000, 15_000, 50), (15_000, np.inf, 70))

_NEIGHBOURS = 5
# A trip there and back is out of line if it is this much longer than its estimate, in metres and as a share.
_DETOUR_M, _DETOUR_SHARE = 5_000, 0.5


def straight_m(origins: ArrayLike, destinations: ArrayLike) -> NDArray[np.float64]:
    """Metres over the earth between (lat, lon) points; the two arrays [..., 2] broadcast against each other."""
    squares = sum((a - b) ** 2 for a, b in zip(_cartesian(origins), _cartesian(destinations), strict=True))
    # Chords of the ellipsoid, bent onto a sphere: within a metre of the geodesic across Belgium.
    return 2 * _MEAN_RADIUS_M * np.arcsin(np.minimum(np.sqrt(squares) / (2 * _MEAN_RADIUS_M), 1))


def flat_m(degrees: ArrayLike, lat: float) -> NDArray[np.float64]:
    """(lat, lon) as metres north and east on a flat map, which is true to scale around this latitude."""
    return np.radians(degrees) * (_MEAN_RADIUS_M, _MEAN_RADIUS_M * np.cos(np.radians(lat)))


def road_estimate_m(points: ArrayLike) -> NDArray[np.int32]:
    """The [n, n] matrix of estimated road metres between points [n, 2] of lat, lon."""
    rows = np.asarray(points, dtype=float).reshape(-1, 2)
    straight = straight_m(rows[:, None], rows[None, :])
    return np.rint(straight * np.interp(straight, _STRAIGHT_M, _ROAD_FACTORS)).astype(np.int32)


def driving_estimate_s(metres: ArrayLike) -> NDArray[np.int32]:
    """Seconds of driving for road metres, in the shape given; wrap the result for one number in `int`."""
    road = np.asarray(metres, dtype=float)
    seconds = sum((np.clip(road, start, end) - start) * 3.6 / km_h for start, end, km_h in _STRETCHES)
    return np.rint(seconds).astype(np.int32)


def detours_m(road_m: NDArray[np.int32], estimate_m: NDArray[np.int32], known: NDArray[np.bool_]) -> dict[int, int]:
    """Find the places that have a detour to most of their neighbours: by row, the usual extra metres there and back.

    A road server may have put such a place on a motorway or in a tunnel. `known` marks the pairs to compare.
    """
    detours = {}
    for row, is_known in enumerate(known & known.T):
        others = np.flatnonzero(is_known)
        if len(others) > _NEIGHBOURS:
            others = others[np.argpartition(estimate_m[row, others], _NEIGHBOURS)[:_NEIGHBOURS]]
        expected = 2 * estimate_m[row, others]
        extra = road_m[row, others] + road_m[others, row] - expected
        if 2 * (extra > np.maximum(_DETOUR_M, _DETOUR_SHARE * expected)).sum() > len(others):
            detours[row] = int(np.median(extra))
    return detours


def _cartesian(points: ArrayLike) -> tuple[NDArray[np.float64], ...]:
    radians = np.radians(np.asarray(points, dtype=float))
    lat, lon = radians[..., 0], radians[..., 1]
    radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    across = radius * np.cos(lat)
    return across * np.cos(lon), across * np.sin(lon), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)


def from_lambert72(x: float, y: float) -> tuple[float, float] | None:
    """Convert Belgian Lambert 72, in which the Flemish ministry publishes its campuses, to (lat, lon).

    Returns None for a point off the grid, such as the 0, 0 that stands for "no position".
    """
    if not (0 < x < _LAMBERT_EXTENT_M and 0 < y < _LAMBERT_EXTENT_M):
        return None
    lon, lat = _transformer().transform(x, y)
    return round(lat, 6), round(lon, 6)


@cache
def _transformer() -> Transformer:
    return Transformer.from_crs("EPSG:31370", "EPSG:4326", always_xy=True)
