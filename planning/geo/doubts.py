"""Signs that a position is wrong."""

from planning.geo.estimate import straight_m
from planning.geo.postcodes import FAR_FROM_POSTCODE_M, postcode_position


def looks_swapped(lat: float, lon: float) -> bool:
    """Whether the point would lie in or around Belgium with its latitude and longitude exchanged."""
    return 48 <= lon <= 54 and 1 <= lat <= 8


def far_from_postcode_m(lat: float, lon: float, postcode: str) -> int | None:
    """The distance to the postcode's centre, if that is too far to be in the postcode."""
    centre = postcode_position(postcode)
    metres = round(float(straight_m((lat, lon), centre))) if centre else 0
    return metres if metres > FAR_FROM_POSTCODE_M else None
