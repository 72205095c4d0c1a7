"""Picking schools from the ministry's campus list."""

from django.contrib import messages
from django.db.models import Exists, OuterRef
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from planning.imports.forms import CampusListForm
from planning.imports.services import load_campus_list, pick_campus
from planning.models import Campus, School
from planning.permissions import Request, for_planners
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, posted

_get_or_post = require_http_methods(["GET", "HEAD", "POST"])


@for_planners
@_get_or_post
def campus_list(request: Request) -> HttpResponse:
    if code := request.POST.get("pick", "").replace("\x00", ""):
        pick_campus(request.user, get_object_or_404(Campus, code=code))
    campuses = Campus.objects.annotate(is_picked=Exists(School.objects.filter(code=OuterRef("code"))))
    columns = [
        ListColumn(_("postcode"), "postcode"),
        ListColumn(_("town"), "town"),
        ListColumn(_("name"), "name"),
        ListColumn(_("street")),
        ListColumn(_("code"), "code"),
        ListColumn(_("your schools"), "is_picked"),
    ]
    listing = list_rows(request, campuses, columns, ["name", "street", "postcode", "town", "code"])
    return render(request, "imports/campuses.html", {"title": _("Campus list"), "listing": listing})


@for_planners
@_get_or_post
def upload_campus_list(request: Request) -> HttpResponse:
    form = CampusListForm(posted(request), request.FILES or None)
    if accepted(form, lambda: load_campus_list(request.user, form.cleaned_data["files"])):
        messages.success(request, _("The list is loaded. Search it, and add the schools that you visit."))
        return redirect("campus_list")
    context = {
        "title": _("Load the campus list"),
        "intro": _(
            "Download the list of campuses (vestigingsplaatsen) as a CSV file from the Flemish Ministry of "
            "Education, and choose it here as it is. Schools that you have added stay as they are."
        ),
        "form": form,
        "button": _("Load"),
    }
    return render(request, "form.html", context)
