"""Where homes and schools have been, so that a day is measured between the places of its own date."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

from django.db.models import Q
from django.utils import timezone

from planning.geo.estimate import straight_m
from planning.geo.postcodes import looks_swapped, postcode_position
from planning.models import Assistant, Assumption, Place, Precision, School, Site, StatedLeg

PlaceKey = tuple[str, int | None]  # kind and id

# A pin nudged to the gate is no move, and neither is a house that is found within its postcode.
_SAME_EXACT_M, _SAME_ROUGH_M = 100, 15_000


def sites_of(places: Sequence[Place]) -> dict[PlaceKey, list[Site]]:
    """The sites of each place, oldest first, so that the last is the present one."""
    homes, schools = ([place.pk for place in places if place.kind == model.kind] for model in (Assistant, School))
    found = defaultdict(list)
    for site in Site.objects.filter(Q(assistant__in=homes) | Q(school__in=schools)):
        found[site.owner].append(site)
    return found


def former_points() -> list[tuple[float, float]]:
    return [site.point for site in Site.objects.exclude(last_day=None) if site.point]


def has_moved(before: Place, now: Place) -> bool:
    """Whether a home or school is somewhere else now, and has not merely got a better position."""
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
    """The ids of the assistants whose home is still the one that an import made up."""
    homes = {assistant.pk: assistant for assistant in assistants}
    rows = Assumption.objects.filter(terms__assistant__in=homes).values_list("terms__assistant", "digests")
    return {id_ for id_, digests in rows if digests.get("home") == homes[id_].digest}


def stated_between(places: Sequence[Place], transport: str) -> tuple[tuple[int, int, int], ...]:
    """The stated figures between present sites, the latest last. Each is two indexes of `places`, and metres."""
    homes, schools = (
        {place.pk: row for row, place in enumerate(places) if place.kind == model.kind and place.pk}
        for model in (Assistant, School)
    )
    legs = StatedLeg.objects.filter(transport=transport, one__last_day=None, other__last_day=None)
    ends = legs.values_list("one__assistant", "one__school", "other__assistant", "other__school", "distance_m")
    found = ((homes.get(a, schools.get(b)), homes.get(c, schools.get(d)), metres) for a, b, c, d, metres in ends)
    return tuple((here, there, metres) for here, there, metres in found if here is not None and there is not None)


def note_sites(places: Sequence[Place], *, is_correction: bool = False) -> None:
    """Bring the sites in line with these stored places. A move counts from today.

    A home that replaces an assumed one is no move, since the assistant never lived at the assumed one.
    """
    sites, new = sites_of(places), []
    assumed = assumed_homes([place for place in places if place.kind == Assistant.kind])
    for place in places:
        own = sites[place.kind, place.pk]
        values = place.location | {"is_assumed": place.kind == Assistant.kind and place.pk in assumed}
        if own and all(getattr(own[-1], name) == value for name, value in values.items()):
            continue
        if own and (is_correction or not has_moved(own[-1], place)):
            Site.objects.filter(pk=own[-1].pk).update(**values)
            continue
        if own and own[-1].is_assumed:
            own.pop().delete()
        elif own:
            _end(own, timezone.localdate())
        new.append(Site(**{f"{place.kind}_id": place.pk}, **values))
    Site.objects.bulk_create(new)


def date_move(assistant: Assistant, day: date) -> date:
    """Let an assistant live at the stored home from `day`. If that home is not new, correct the last move's date.

    Returns the first date whose home may have changed.
    """
    own, first = list(assistant.sites.all()), day
    present = own[-1] if own and not own[-1].is_assumed else None
    if present and (present.address_key, present.point) != (assistant.address_key, assistant.point):
        _end(own, day)
        Site.objects.create(assistant=assistant, **assistant.location)
    elif (former := own[:-1]) and (last_day := former[-1].last_day):
        first = min(day, last_day + date.resolution)
        _end(former, day)
    note_sites([assistant])
    return first


def _end(sites: list[Site], moved_on: date) -> None:
    """End the site that held on the day before a move, and delete the sites after it."""
    last_day = moved_on - date.resolution
    at = next((at for at, site in enumerate(sites) if (site.last_day or date.max) >= last_day), len(sites) - 1)
    Site.objects.filter(pk=sites[at].pk).update(last_day=last_day)
    Site.objects.filter(pk__in=[site.pk for site in sites[at + 1 :]]).delete()
