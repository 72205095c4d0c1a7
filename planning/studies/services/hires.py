"""Trying an assistant who does not exist yet. Her street is never stored, and she gets no row of her own."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.geo.addresses import Address
from planning.geo.geocoder import Geocoder, GeocoderError
from planning.geo.postcodes import find_postcode
from planning.models import Assistant, GeocoderSettings, Place, Precision, School
from planning.places.queries.road_map import find_on_map
from planning.places.services.distances import measure
from planning.runs.services.jobs import Job
from planning.scenarios.queries.snapshots import thaw
from solver import problem as solver_problem
from solver.plan import Route
from solver.studies.findings import Answers
from solver.studies.staffing import new_hire
from solver.studies.trials import Trials

HIRE_ID = "hire"

_DECIMALS = 3  # of a degree: about 100 m, which fixes the km but not the house
_PATIENCE_S = 5

_Point = tuple[float, float]


def describe_hire(
    hours: Sequence[int], skills: Collection[str], street: str = "", postcode: str = "", point: _Point | None = None
) -> dict[str, Any]:
    """A study's option `hire`. She lives at `point`, else in the street if it can be found, else at the postcode."""
    known = find_postcode(postcode)
    if point is None and street and known:
        point = _look_up(Address(street, known.code, known.town))
    position = point or (known and (known.lat, known.lon))
    if position is None:
        raise ValidationError({"postcode": _("Give a Belgian postcode, or a latitude and a longitude.")})
    return {
        "position": [round(degrees, _DECIMALS) for degrees in position],
        "is_approximate": point is None,
        "town": known.town if known else "",
        "hours": list(hours),
        "skills": sorted(skills),
    }


def try_hire(job: Job, problem: solver_problem.Problem, now: tuple[Route, ...], trials: Trials) -> Answers:
    hire = job.run.options["hire"]
    lat, lon = hire["position"]
    home = Assistant(lat=lat, lon=lon, precision=Precision.TOWN if hire["is_approximate"] else Precision.EXACT)
    schools = {
        row: School(lat=place.lat, lon=place.lon)
        for row, place in enumerate(thaw(job.snapshot()).places)
        if place.kind == School.kind
    }
    places: list[Place] = [*schools.values(), home]
    metres, _seconds, job.run.result["hire_sources"] = measure(places, fetch=True, go_on=job.go_on_fetching)
    from_home_m, to_home_m = np.zeros((2, len(problem.distances_m)), np.int32)
    from_home_m[list(schools)], to_home_m[list(schools)] = metres[-1, :-1], metres[:-1, -1]
    own = set(hire["skills"])
    groups = {pupil.skill for pupil in problem.pupils if pupil.skill and own.issuperset(pupil.skill.split("+"))}
    hours = tuple(hours * problem.parts_per_hour for hours in hire["hours"])
    newcomer = solver_problem.Assistant(HIRE_ID, 0, hours, frozenset(own | groups))
    return new_hire(problem, now, trials, newcomer, from_home_m, to_home_m)


def _look_up(address: Address) -> _Point | None:
    """While the planner waits, and not in the background, so that the street need not be stored."""
    if found := find_on_map(address):
        return found.lat, found.lon
    chosen = GeocoderSettings.load()
    if not chosen.service:
        return None
    try:
        found = Geocoder(chosen.service, chosen.url, chosen.key, timeout_s=_PATIENCE_S, pauses_s=()).find(address)
    except GeocoderError:
        found = None
    if found is None:
        raise ValidationError({"street": _("The geocoder gave no position. Leave this empty to use the postcode.")})
    return None if found.precision == Precision.TOWN else (found.lat, found.lon)
