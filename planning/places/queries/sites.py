"""Where homes and schools have been, and the km that assistants have stated between them."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from django.db.models import Q

from planning.geo.doubts import looks_swapped
from planning.geo.estimate import straight_m
from planning.geo.postcodes import postcode_position
from planning.models import Assistant, Assumption, Place, Precision, School, Site, StatedLeg

PlaceKey = tuple[str, int | None]  # kind and id

# A pin nudged to the gate is no move, and neither is a house that is found within its postcode.
_SAME_EXACT_M, _SAME_ROUGH_M = 100, 15_000


def sites_of(places: Sequence[Place]) -> dict[PlaceKey, list[Site]]:
    """Oldest first, so the last is the present one."""
    homes, schools = ([place.pk for place in places if place.kind == model.kind] for model in (Assistant, School))
    found = defaultdict(list)
    for site in Site.objects.filter(Q(assistant__in=homes) | Q(school__in=schools)):
        found[site.owner].append(site)
    return found


def former_points() -> list[tuple[float, float]]:
    return [site.point for site in Site.objects.exclude(last_day=None) if site.point]


def has_moved(before: Place, now: Place) -> bool:
    """Whether it is another place now, and not the same one better known."""
    if before.point is None or looks_swapped(*before.point):
        return False
    is_exact = all(place.precision == Precision.EXACT and not place.is_position_stale for place in (before, now))
    if now.point and not before.is_position_stale:
        apart_m = float(straight_m(before.point, now.point))
        if is_exact or apart_m > _SAME_ROUGH_M:
            return apart_m > _SAME_EXACT_M
    streets = ["".join(place.street.casefold().split()) for place in (before, now)]
    postcodes = [postcode_position(place.postcode) or place.postcode for place in (before, now)]
    return any(old and new and old != new for old, new in (streets, postcodes))


def assumed_homes(assistants: Collection[Place]) -> set[int]:
    """The ids of those whose home is still the one that an import made up."""
    homes = {assistant.pk: assistant for assistant in assistants}
    rows = Assumption.objects.filter(terms__assistant__in=homes).values_list("terms__assistant", "digests")
    return {id_ for id_, digests in rows if digests.get("home") == homes[id_].digest}


def stated_between(places: Sequence[Place], transport: str) -> tuple[tuple[int, int, int], ...]:
    """Two indexes of `places` and metres, for each figure between present sites. The latest comes last."""
    homes, schools = (
        {place.pk: row for row, place in enumerate(places) if place.kind == model.kind and place.pk}
        for model in (Assistant, School)
    )
    legs = StatedLeg.objects.filter(transport=transport, one__last_day=None, other__last_day=None)
    ends = legs.values_list("one__assistant", "one__school", "other__assistant", "other__school", "distance_m")
    found = ((homes.get(a, schools.get(b)), homes.get(c, schools.get(d)), metres) for a, b, c, d, metres in ends)
    return tuple((here, there, metres) for here, there, metres in found if here is not None and there is not None)
