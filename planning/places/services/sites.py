"""Keeping track of moves, so that a day is measured between the places of its own date."""

from collections.abc import Sequence
from datetime import date

from django.utils import timezone

from planning.models import Assistant, Place, Site
from planning.places.queries.sites import assumed_homes, has_moved, sites_of


def note_sites(places: Sequence[Place], *, is_correction: bool = False) -> None:
    """Bring the sites in line with these stored places. A move counts from today.

    A home that takes the place of an assumed one is no move: she never lived there.
    """
    sites, new = sites_of(places), []
    assumed = assumed_homes([place for place in places if place.kind == Assistant.kind])
    for place in places:
        own = sites[place.kind, place.pk]
        values = _values(place) | {"is_assumed": place.kind == Assistant.kind and place.pk in assumed}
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
    """She lives at her stored home from `day`. If that home is not new, this corrects the date of her last move.

    Returns the first date whose home may have changed.
    """
    own, first = list(assistant.sites.all()), day
    if (
        own
        and not own[-1].is_assumed
        and (own[-1].address_key, own[-1].point) != (assistant.address_key, assistant.point)
    ):
        _end(own, day)
        Site.objects.create(assistant=assistant, **_values(assistant))
    elif (former := own[:-1]) and (last_day := former[-1].last_day):
        first = min(day, last_day + date.resolution)
        _end(former, day)
    note_sites([assistant])
    return first


def _end(sites: list[Site], moved_on: date) -> None:
    """The site of the day before the move ends there. Those after it never were."""
    last_day = moved_on - date.resolution
    at = next((at for at, site in enumerate(sites) if (site.last_day or date.max) >= last_day), len(sites) - 1)
    Site.objects.filter(pk=sites[at].pk).update(last_day=last_day)
    Site.objects.filter(pk__in=[site.pk for site in sites[at + 1 :]]).delete()


def _values(place: Place) -> dict[str, object]:
    return {field.name: getattr(place, field.name) for field in Place._meta.fields}
