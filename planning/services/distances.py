"""Distances between places, and where they come from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.geo.estimate import road_estimate_m
from planning.models import Place
from solver.problem import Matrix


class Measured(NamedTuple):
    metres: Matrix
    seconds: Matrix | None  # None where driving times are only estimates
    # Stored with the snapshot. "incomplete" is true if fetching would give better distances.
    sources: dict[str, Any]


def measure(places: Sequence[Place], *, fetch: bool = False) -> Measured:
    """Only with `fetch` may this call another server, so pages leave it off."""
    if missing := sum(place.lat is None or place.lon is None for place in places):
        raise ValidationError(_("%(count)s places have no position yet."), "missing_position", {"count": missing})
    points = np.array([(place.lat, place.lon) for place in places])
    return Measured(road_estimate_m(points), None, {"estimate": len(places)})


def describe_sources(sources: dict[str, Any]) -> str:
    return gettext("Km are estimated from straight lines.")
