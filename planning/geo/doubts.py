"""Signs that a position is wrong."""

import numpy as np
from numpy.typing import NDArray

from planning.geo.estimate import straight_m
from planning.geo.postcodes import FAR_FROM_POSTCODE_M, postcode_position

_NEIGHBOURS = 5
# A trip there and back is out of line if it is this much longer than its estimate, in metres and as a share.
_DETOUR_M, _DETOUR_SHARE = 5_000, 0.5


def looks_swapped(lat: float, lon: float) -> bool:
    """Whether the point would lie in or around Belgium with its latitude and longitude exchanged."""
    return 48 <= lon <= 54 and 1 <= lat <= 8


def far_from_postcode_m(lat: float, lon: float, postcode: str) -> int | None:
    """The distance to the postcode's centre, if that is too far to be in the postcode."""
    centre = postcode_position(postcode)
    metres = round(float(straight_m((lat, lon), centre))) if centre else 0
    return metres if metres > FAR_FROM_POSTCODE_M else None


def detours_m(road_m: NDArray[np.int32], estimate_m: NDArray[np.int32], known: NDArray[np.bool_]) -> dict[int, int]:
    """By row, the usual extra metres there and back of each place that has a detour to most of its nearest others.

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
