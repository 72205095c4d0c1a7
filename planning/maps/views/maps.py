"""Maps of a scenario's places and of a plan's routes."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from csp.decorators import csp_update
from django.conf import settings
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext, ngettext
from django.views.decorators.http import require_safe

from planning.formats.maps import MapContent, draw_map
from planning.maps.forms.maps import RouteFilter
from planning.maps.queries.distances import remarks_on
from planning.maps.queries.place_maps import map_of_positions
from planning.maps.queries.route_maps import map_of_plan, map_of_roster
from planning.maps.services.road_lines import along_roads
from planning.models import Institute, Plan
from planning.permissions import Request, for_planners
from planning.places.queries.positions import places_of, positions_of
from planning.places.queries.road_map import newest_map
from planning.plans.queries.plans import plans_for, plans_with_roster_for
from planning.plans.queries.rosters import Roster, roster_of, rosters_of
from planning.scenarios.queries.scenarios import scenarios_for


def render_with_map(request: Request, template: str, content: MapContent, **context: Any) -> HttpResponse:
    """Only pages with a map may load images from the tile server."""
    tile_url = Institute.load().tile_url
    tiles = urlsplit(tile_url)
    origins = [f"{tiles.scheme}://{tiles.netloc.replace('{s}', '*')}"] if tiles.netloc else []
    context |= {"map": draw_map(content, tile_url), "draws_roads": not tile_url and newest_map() is not None}
    response = render(request, template, context)
    # The decorator marks the response that it is handed.
    csp_update({"img-src": origins})(lambda request: response)(request)
    return response


@for_planners
@require_safe
def scenario_map(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    positions = positions_of(places_of(scenario))
    doubtful = sum(position.doubt is not None for position in positions)
    content = map_of_positions(positions)
    return render_with_map(
        request, "maps/scenario.html", content, scenario=scenario, positions=positions, doubtful=doubtful
    )


@for_planners
@require_safe
def plan_map(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    return _routes(request, "maps/plan.html", plan, rosters_of(plan), remarks=remarks_on(plan.snapshot.sources))


@require_safe
def plan_map_frame(request: Request, plan_id: int) -> HttpResponse:
    """For an iframe. An assistant must ask for her own routes."""
    asked = request.GET.get("assistant", "")
    if not asked:
        plan = get_object_or_404(plans_for(request.user), pk=plan_id)
        return _routes(request, "maps/frame.html", plan, rosters_of(plan))
    if not (asked.isdecimal() and len(asked) < 10):
        raise Http404
    plan = get_object_or_404(plans_with_roster_for(request.user, int(asked)), pk=plan_id)
    if roster := roster_of(plan, int(asked)):
        return _routes(request, "maps/frame.html", plan, [roster])
    # A comparison shows one assistant in two plans, of which one may be without her.
    return render_with_map(request, "maps/frame.html", MapContent([]), map_note=gettext("No routes to show."))


def _routes(request: Request, template: str, plan: Plan, rosters: list[Roster], **context: Any) -> HttpResponse:
    form = RouteFilter(request.GET, [roster.assistant for roster in rosters])
    if not form.is_valid():
        raise Http404
    week, day = form.cleaned_data["week"] or "A", form.cleaned_data["day"]
    chosen = next((roster for roster in rosters if roster.assistant.pk == form.cleaned_data["assistant"]), None)
    content = map_of_roster(plan, chosen, week, day) if chosen else map_of_plan(plan, rosters, week, day)
    if any(roster.has_two_weeks for roster in ([chosen] if chosen else rosters)):
        context["shown_week"] = week
    lines, straight = along_roads(content.lines)
    note = note_on_lines(len(lines), straight)
    return render_with_map(
        request, template, replace(content, lines=lines), plan=plan, form=form, map_note=note, **context
    )


def note_on_lines(count: int, straight: int) -> str:
    if not count:
        return gettext("No routes to show.")
    if not (settings.TAARP_OSRM_URL or newest_map()):
        return gettext("Routes are drawn as straight lines.")
    if not straight:
        return gettext("Routes follow the roads.")
    text = ngettext(
        "%(count)s route is drawn straight: no way was found, or not in time.",
        "%(count)s routes are drawn straight: no way was found, or not in time.",
        straight,
    )
    return text % {"count": straight}
