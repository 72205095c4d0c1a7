"""Fetching a scenario's road distances in the background."""

from django.conf import settings
from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from planning.geo.osrm import OsrmError
from planning.places.queries.positions import places_of
from planning.places.services.road_cache import drop_unused_road_points, fill_cache
from planning.plans.services.recosting import recost_hand_plan
from planning.runs.services.jobs import Job
from planning.visits.following import follow_data

_FAILURES = {
    "unreachable": _("The road server cannot be reached. Nothing is lost: try again when it is back."),
    "timeout": _("The road server did not answer in time. Nothing is lost: try again later."),
    "failing": _("The road server answered with an error. Nothing is lost: try again later."),
    "not_osrm": _("TAARP_OSRM_URL does not lead to an OSRM server. Ask whoever runs this server to correct it."),
}


def fetch_roads(job: Job) -> None:
    scenario = job.run.scenario
    assert scenario is not None
    if not settings.TAARP_OSRM_URL:
        raise ValidationError(_("No road server is set up: the worker has no TAARP_OSRM_URL."), "osrm_off")
    points = [place.point for place in places_of(scenario) if place.point]
    try:
        fill_cache(points, job.go_on_fetching, anew=job.run.options.get("anew", False))
    except OsrmError as error:
        raise ValidationError(_FAILURES[error.cause], f"osrm_{error.cause}") from None
    drop_unused_road_points()
    with job.finishing():
        follow_data(None)
        recost_hand_plan(scenario)
        job.run.result["url"] = reverse("scenario_distances", args=[scenario.pk])
