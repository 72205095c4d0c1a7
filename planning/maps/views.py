"""The pages with maps, and those about positions, distances, the geocoder and the map file."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from csp.decorators import csp_update
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.formats.maps import MapContent, draw_map
from planning.geo.geocoder import is_public_nominatim
from planning.geo.network import host_of
from planning.maps.forms import GeocoderForm, MapBoundsForm, MapFileForm, PinForm, RouteFilter
from planning.maps.geocoding import queue_lookup, save_geocoder, unfinished_lookup
from planning.maps.queries import (
    along_roads,
    map_around,
    map_of_plan,
    map_of_positions,
    map_of_roster,
    map_of_workdays,
    remarks_on,
)
from planning.maps.roads import queue_download, receive_file, unfinished_map_run
from planning.models import (
    Assistant,
    GeocoderSettings,
    ImportedDistances,
    Institute,
    Plan,
    RoadMap,
    Run,
    RunKind,
    School,
    Workday,
)
from planning.models.week import DAYS
from planning.people.institute import drop_distance_sheet, move_pin
from planning.permissions import Request, for_admins, for_planners
from planning.places.distances import measure
from planning.places.positions import all_places, places_of, places_to_look_up, positions_of
from planning.places.road_cache import is_map_missing, newest_map, number_in_use
from planning.plans.queries import plans_for, plans_with_roster_for
from planning.plans.rosters import Roster, roster_of, rosters_of
from planning.runs.services import queue_run
from planning.scenarios.queries import scenarios_for
from planning.tasks import dispatch
from planning.web.fields import date_or_404
from planning.web.responses import accepted, confirm, posted, show_errors

_PAGE_ROWS = 50
_PLACES: dict[str, Any] = {Assistant.kind: Assistant, School.kind: School}


def render_with_map(request: Request, template: str, content: MapContent, **context: Any) -> HttpResponse:
    """Render a page with a map. Only such a page may load images from the tile server."""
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
    context = {"scenario": scenario, "positions": positions, "doubtful": doubtful}
    return render_with_map(request, "maps/scenario.html", map_of_positions(positions), **context)


@for_planners
@require_safe
def plan_map(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    return _render_routes(request, "maps/plan.html", plan, rosters_of(plan), remarks=remarks_on(plan.snapshot.sources))


@require_safe
def plan_map_frame(request: Request, plan_id: int) -> HttpResponse:
    """A plan's map for an iframe. An assistant may see only their own routes, and must ask for those."""
    asked = request.GET.get("assistant", "")
    if not asked:
        plan = get_object_or_404(plans_for(request.user), pk=plan_id)
        return _render_routes(request, "maps/frame.html", plan, rosters_of(plan))
    if not (asked.isdecimal() and len(asked) < 10):
        raise Http404
    plan = get_object_or_404(plans_with_roster_for(request.user, int(asked)), pk=plan_id)
    if roster := roster_of(plan, int(asked)):
        return _render_routes(request, "maps/frame.html", plan, [roster])
    # A comparison shows one assistant in two plans, of which one may lack that assistant.
    return render_with_map(request, "maps/frame.html", MapContent([]), map_note=gettext("No routes to show."))


def _render_routes(request: Request, template: str, plan: Plan, rosters: list[Roster], **context: Any) -> HttpResponse:
    form = RouteFilter(request.GET, [roster.assistant for roster in rosters])
    if not form.is_valid():
        raise Http404
    week, day = form.cleaned_data["week"] or "A", form.cleaned_data["day"]
    chosen = next((roster for roster in rosters if roster.assistant.pk == form.cleaned_data["assistant"]), None)
    content = map_of_roster(plan, chosen, week, day) if chosen else map_of_plan(plan, rosters, week, day)
    if any(roster.has_two_weeks for roster in ([chosen] if chosen else rosters)):
        context["shown_week"] = week
    content, note = along_roads(content)
    return render_with_map(request, template, content, plan=plan, form=form, map_note=note, **context)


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
    run = _start(request, lambda: queue_run(request.user, RunKind.ROADS, scenario, anew="anew" in request.POST))
    return redirect(run or reverse("scenario_distances", args=[scenario.pk]))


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


@require_safe
def my_week_map(request: Request) -> HttpResponse:
    """The user's own map for an iframe: the week that begins on `date`, or that day alone."""
    if (assistant := request.user.assistant) is None:
        raise Http404
    first = date_or_404(request.GET["date"]) if "date" in request.GET else timezone.localdate()
    last = first + timedelta(days=0 if "alone" in request.GET else DAYS - 1 - first.weekday())
    workdays = Workday.objects.filter(assistant=assistant, day__range=(first, last), is_struck=False).order_by("day")
    content, note = along_roads(map_of_workdays(assistant, [workday for workday in workdays if workday.stop_rows]))
    return render_with_map(request, "maps/frame.html", content, map_note=note)


@for_planners
@require_safe
def positions(request: Request) -> HttpResponse:
    every = positions_of(all_places())
    doubtful = sorted((position for position in every if position.doubt), key=lambda position: position.doubt or 0)
    shows_all = "all" in request.GET
    shown = every if shows_all else doubtful
    geocoder = GeocoderSettings.load()
    geocoder_url = geocoder.url if geocoder.service else ""
    return render_with_map(
        request,
        "maps/positions/list.html",
        map_of_positions(shown),
        page=Paginator(shown, _PAGE_ROWS).get_page(request.GET.get("page")),
        shows_all=shows_all,
        place_count=len(every),
        doubtful_count=len(doubtful),
        has_map=newest_map() is not None,
        geocoder=geocoder,
        is_for_schools_only=is_public_nominatim(geocoder_url),
        lookup_count=len(places_to_look_up(geocoder_url)),
        lookup=unfinished_lookup(),
    )


@for_planners
def position(request: Request, kind: str, place_id: int) -> HttpResponse:
    if kind not in _PLACES:
        raise Http404
    [current] = positions_of([get_object_or_404(_PLACES[kind], pk=place_id)])
    degrees = [f"{value:.6f}" for value in current.likely_point or ()]
    initial = dict(zip(("lat", "lon"), degrees, strict=False))
    form = PinForm(posted(request), initial=initial, instance=current.place)
    if "release" in request.POST and not form.is_stale():
        move_pin(request.user, current.place, None)
        messages.success(request, gettext("The position set by hand is removed."))
        return redirect(request.path)
    if "release" not in request.POST and accepted(
        form, lambda: move_pin(request.user, current.place, form.point, form.cleaned_data.get("moved_on"))
    ):
        messages.success(request, gettext("The position of %(name)s is saved.") % {"name": current.place.name})
        return redirect("positions")
    return render_with_map(request, "maps/positions/pin.html", map_around(current), position=current, form=form)


@for_admins
def geocoder(request: Request) -> HttpResponse:
    form = GeocoderForm(posted(request), instance=GeocoderSettings.load())
    if accepted(form, lambda: save_geocoder(request.user, form.instance)):
        messages.success(request, gettext("The geocoder's settings are saved."))
        return redirect("positions" if form.instance.service else "geocoder")
    context = {"form": form, "layout": "layouts/manage.html", "title": gettext("Geocoder")}
    return render(request, "maps/positions/geocoder.html", context)


@for_planners
@require_POST
def look_up_addresses(request: Request) -> HttpResponse:
    return redirect(_start(request, lambda: queue_lookup(request.user)) or "positions")


@for_admins
@require_http_methods(["GET", "HEAD", "POST"])
def road_map(request: Request) -> HttpResponse:
    form = MapFileForm(request.POST, request.FILES) if request.method == "POST" else MapFileForm()
    if form.is_valid():
        data = form.cleaned_data
        try:
            run = receive_file(request.user, data["file"], data["offset"] or 0, data["size"] or 0)
        except ValidationError as error:
            form.add_error("file", error)
        else:
            if run is None:
                return HttpResponse(status=204)
            dispatch(run)
            return redirect("road_map")
    context = {
        "title": gettext("Map of the roads"),
        "form": form,
        "in_use": RoadMap.objects.first(),
        "prepared": newest_map(),
        "is_missing": is_map_missing(),
        "run": unfinished_map_run() or Run.objects.filter(kind=RunKind.MAP).first(),
        "download_host": host_of(settings.TAARP_MAP_URL),
        "has_road_server": bool(settings.TAARP_OSRM_URL),
    }
    return render(request, "maps/road_map.html", context)


@for_admins
@require_POST
def download_map(request: Request) -> HttpResponse:
    _start(request, lambda: queue_download(request.user))
    return redirect("road_map")


@require_safe
def main_roads(request: Request) -> HttpResponse:
    """The roads that a map draws without tiles. They are public, so everyone who is logged in may ask."""
    if not (prepared := newest_map()):
        return JsonResponse({"roads": []})
    if not (form := MapBoundsForm(request.GET)).is_valid():
        raise BadRequest("no view")
    return JsonResponse({"roads": prepared.main_roads(**form.cleaned_data)}, json_dumps_params={"separators": ",:"})


def _start(request: Request, queue: Callable[[], Run]) -> Run | None:
    """Queue a run and hand it to the worker, or show why that is refused."""
    try:
        run = queue()
    except ValidationError as error:
        show_errors(request, error)
        return None
    dispatch(run)
    return run
