"""The admin's page about the map file, and the roads that maps draw from it."""

from django.conf import settings
from django.core.exceptions import BadRequest, ValidationError
from django.http import HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.geo.network import host_of
from planning.maps.forms.map_files import MapFileForm, ViewForm
from planning.maps.queries.map_state import unfinished_map_run
from planning.maps.services.map_files import queue_download, receive_file
from planning.models import RoadMap, Run, RunKind
from planning.permissions import Request, for_admins
from planning.places.queries.road_map import is_map_missing, newest_map
from planning.tasks import dispatch
from planning.web.responses import show_errors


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
