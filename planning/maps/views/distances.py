"""Where a scenario's km come from."""

from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.views.decorators.http import require_POST, require_safe

from planning.maps.queries.distances import remarks_on
from planning.models import ImportedDistances, RunKind
from planning.people.places import drop_distance_sheet
from planning.permissions import Request, for_planners
from planning.places.queries.positions import places_of
from planning.places.queries.road_map import number_in_use
from planning.places.services.distances import measure
from planning.runs.services.runs import queue_run
from planning.scenarios.queries.scenarios import scenarios_for
from planning.tasks import dispatch
from planning.web.responses import confirm, show_errors


@for_planners
@require_safe
def scenario_distances(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    context: dict[str, Any] = {
        "scenario": scenario,
        "has_road_server": bool(settings.TAARP_OSRM_URL),
        "has_map": bool(number_in_use()),
        "has_imported": ImportedDistances.objects.exists(),
    }
    try:
        sources = measure(places_of(scenario)).sources
    except ValidationError as error:
        context["obstacle"] = error.messages[0]
    else:
        pairs = {key: sources.get(key, 0) for key in ("imported", "roads", "estimate")}
        shares = {key: count / max(sum(pairs.values()), 1) for key, count in pairs.items()}
        context |= {"sources": sources, "shares": shares, "remarks": remarks_on(sources)}
    return render(request, "maps/positions/distances.html", context)


@for_planners
@require_POST
def fetch_roads(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    try:
        run = queue_run(request.user, RunKind.ROADS, scenario, anew="anew" in request.POST)
    except ValidationError as error:
        show_errors(request, error)
        return redirect("scenario_distances", scenario.pk)
    dispatch(run)
    return redirect(run)


@for_planners
def remove_imported(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    back = reverse("scenario_distances", args=[scenario.pk])
    return confirm(
        request,
        lambda: drop_distance_sheet(request.user),
        gettext("The imported distances are removed."),
        back,
        title=gettext("Remove the imported distances"),
        question=gettext("Roads or estimates are used from now on. Submitted months and existing plans keep their km."),
        button=gettext("Remove"),
        back=back,
    )
