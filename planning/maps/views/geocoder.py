"""Choosing a geocoder, and putting it to work."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_POST

from planning.maps.forms.geocoder import GeocoderForm
from planning.maps.services.geocoding import queue_lookup, save_geocoder
from planning.models import GeocoderSettings
from planning.permissions import Request, for_admins, for_planners
from planning.tasks import dispatch
from planning.web.responses import accepted, posted, show_errors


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
