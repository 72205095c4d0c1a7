"""Doubtful positions, and setting one by hand.

Choosing a geocoder, and putting it to work.

The admin's page about the map file, and the roads that maps draw from it.
"""

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.geo.geocoder import is_public_nominatim
from planning.geo.network import host_of
from planning.maps.forms import GeocoderForm, MapFileForm, PinForm, ViewForm
from planning.maps.geocoding import queue_lookup, save_geocoder, unfinished_lookup
from planning.maps.map_files import queue_download, receive_file, unfinished_map_run
from planning.maps.queries import map_around, map_of_positions
from planning.maps.views import render_with_map
from planning.models import Assistant, GeocoderSettings, RoadMap, Run, RunKind, School
from planning.people.institute import move_pin
from planning.permissions import Request, for_admins, for_planners
from planning.places.positions import Located, all_places, places_to_look_up, positions_of
from planning.places.road_cache import is_map_missing, newest_map
from planning.tasks import dispatch
from planning.web.responses import accepted, posted, show_errors

_PAGE_ROWS = 50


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
    [current] = positions_of([_place_or_404(kind, place_id)])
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


def _place_or_404(kind: str, place_id: int) -> Located:
    if kind == Assistant.kind:
        return get_object_or_404(Assistant, pk=place_id)
    if kind == School.kind:
        return get_object_or_404(School, pk=place_id)
    raise Http404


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
    try:
        run = queue_lookup(request.user)
    except ValidationError as error:
        show_errors(request, error)
        return redirect("positions")
    dispatch(run)
    return redirect(run)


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
    try:
        dispatch(queue_download(request.user))
    except ValidationError as error:
        show_errors(request, error)
    return redirect("road_map")


@require_safe
def main_roads(request: Request) -> HttpResponse:
    """Public roads and nothing else, so for everyone who is logged in."""
    if not (prepared := newest_map()):
        return JsonResponse({"roads": []})
    if not (form := ViewForm(request.GET)).is_valid():
        raise BadRequest("no view")
    return JsonResponse({"roads": prepared.main_roads(**form.cleaned_data)}, json_dumps_params={"separators": ",:"})
