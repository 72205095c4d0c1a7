"""Rates get a last day, places their sites, and stored claims keep the rules under which they were submitted."""

import hashlib
import json
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from django.db import migrations
from django.utils import timezone

from planning.formats.text import printable
from planning.geo.estimate import straight_m
from planning.geo.postcodes import postcode_position

_DAY, _SAME_PLACE_M = timedelta(days=1), 100
_SHIPPED = date(2025, 7, 1), Decimal("0.4449")
_FIELDS = ("street", "postcode", "town", "lat", "lon", "position_source", "precision", "is_position_stale")


def fill(apps: Any, schema_editor: Any) -> None:
    apps.get_model("planning", "Claim").objects.update(pays_guesses=True)
    _end_rates(list(apps.get_model("planning", "Rate").objects.order_by("starts_on")))
    _add_sites(apps)


def _end_rates(rates: list[Any]) -> None:
    """A rate ran until the next one, and an amount for bikes until the next such amount."""
    for_bikes = None
    for rate, following in zip_longest(rates, rates[1:]):
        june = date(rate.starts_on.year + (rate.starts_on.month > 6), 6, 30)
        rate.ends_on = following.starts_on - _DAY if following else june
        if (rate.starts_on, rate.eur_per_km) == _SHIPPED:
            rate.ends_on = min(rate.ends_on, june)
        if rate.bike_eur_per_km is None:
            rate.bike_eur_per_km = for_bikes
        for_bikes = rate.bike_eur_per_km
        rate.save()


def _add_sites(apps: Any) -> None:
    site, past, sites = apps.get_model("planning", "Site"), _published_positions(apps), []
    assumptions = apps.get_model("planning", "Assumption").objects.values_list("terms__assistant", "digests")
    assumed = {("assistant", id_, digests.get("home")) for id_, digests in assumptions}
    for kind in ("assistant", "school"):
        for place in apps.get_model("planning", kind).objects.all():
            now = {name: getattr(place, name) for name in _FIELDS}
            stays: list[tuple[dict[str, Any], date | None]] = []
            for last_day, point in [*past[kind, place.pk], (None, None)]:
                values = now
                if point and _is_elsewhere(point, place):
                    values = {"lat": point[0], "lon": point[1], "precision": "exact"}
                if stays and stays[-1][0] == values:
                    stays.pop()
                stays.append((values, last_day))
            sites += [site(**{kind: place}, **values, last_day=last_day) for values, last_day in stays]
            sites[-1].is_assumed = (kind, place.pk, _digest(place)) in assumed
    site.objects.bulk_create(sites)


def _published_positions(apps: Any) -> dict[tuple[str, int], list[tuple[date, tuple[float, float]]]]:
    """Past days have the km of the plan that was in force. Each place's positions in those, with their last days."""
    found: dict[tuple[str, int], list[tuple[date, tuple[float, float]]]] = defaultdict(list)
    last_day = timezone.localdate() - _DAY
    publications = apps.get_model("planning", "Publication").objects.exclude(plan=None).order_by("-version")
    for starts_on, terms in publications.values_list("starts_on", "plan__snapshot__terms").iterator(chunk_size=10):
        if starts_on <= last_day:
            for kind, id_, lat, lon in terms.get("places", ()):
                if lat is not None:
                    found[kind, id_].insert(0, (last_day, (lat, lon)))
            last_day = starts_on - _DAY
    return found


def _is_elsewhere(point: tuple[float, float], place: Any) -> bool:
    """The centre of its own postcode was the same place, less well known."""
    known = [None if place.lat is None else (place.lat, place.lon), postcode_position(place.postcode)]
    return all(straight_m(point, other) > _SAME_PLACE_M for other in known if other)


def _digest(place: Any) -> str:
    address = printable(", ".join(part for part in (place.street, f"{place.postcode} {place.town}".strip()) if part))
    key = hashlib.sha256("".join(address.casefold().split()).encode()).hexdigest()
    point = None if place.precision == "town" or place.lat is None else (place.lat, place.lon)
    return hashlib.sha256(json.dumps([key, point]).encode()).hexdigest()


class Migration(migrations.Migration):
    dependencies = [("planning", "0027_stated_km_and_rates")]
    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
