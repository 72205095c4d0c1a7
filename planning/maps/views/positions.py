"""Doubtful positions, and setting one by hand."""

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from planning.geo.geocoder import is_public_nominatim
from planning.maps.forms.positions import PinForm
from planning.maps.queries.place_maps import map_around, map_of_positions
from planning.maps.services.geocoding import unfinished_lookup
from planning.maps.views.maps import render_with_map
from planning.models import Assistant, GeocoderSettings, School
from planning.people.places import move_pin
from planning.permissions import Request, for_planners
from planning.places.queries.positions import Located, all_places, places_to_look_up, positions_of
from planning.places.queries.road_map import newest_map
from planning.web.responses import accepted, posted
from planning.web.shown import refuse_if_stale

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
    if "release" in request.POST and not refuse_if_stale(form):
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
