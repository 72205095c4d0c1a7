"""The pages of the waiting list."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from planning.people.pupil_list import PUPIL_SEARCHED, list_tabs, supports_for, team_of_support
from planning.people.waiting import best_places_of, start_support
from planning.permissions import Request, for_planners
from planning.scenarios.queries.scenarios import scenarios_for
from planning.timetable.changes import Desk, start_in
from planning.web.listing import ListColumn, list_rows
from planning.web.ranges import DayField
from planning.web.responses import accepted, posted, show_errors

_COLUMNS = (
    ListColumn(gettext_lazy("waiting since"), "waiting_since"),
    ListColumn(gettext_lazy("name"), "pupil__name"),
    ListColumn(gettext_lazy("school"), "school_name"),
    ListColumn(gettext_lazy("hours a week"), "total_hours", is_number=True),
    ListColumn(gettext_lazy("best place")),
    ListColumn(gettext_lazy("Extra km a week"), is_number=True),
    ListColumn(gettext_lazy("Action")),
)


class StartForm(forms.Form):
    starts_on = DayField(label=gettext_lazy("first day"))

    def clean_starts_on(self) -> Any:
        if self.cleaned_data["starts_on"] < timezone.localdate():
            raise ValidationError(_("This day has passed. Check the year."))
        return self.cleaned_data["starts_on"]


@for_planners
def waiting_list(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    supports = supports_for(request.user, scenario)
    rows = supports.exclude(waiting_since=None)
    listing = list_rows(request, rows, _COLUMNS, PUPIL_SEARCHED, team_of_support(scenario))
    places = {}
    if listing.page and scenario.slots.exists():
        try:
            places = best_places_of(Desk(request.user, scenario, start_in(scenario)), listing.page)
        except ValidationError as error:
            show_errors(request, error)
    for terms in listing.page:
        terms.place = places.get(terms.pk)
    context = {
        "layout": "layouts/scenario.html",
        "title": _("Waiting list"),
        "scenario": scenario,
        "listing": listing,
        "tabs": list_tabs(scenario, supports, "waiting"),
        "is_costed": bool(places),
    }
    return render(request, "people/waiting.html", context)


@for_planners
def waiting_start(request: Request, scenario_id: int, pupil_id: int, number: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    terms = get_object_or_404(scenario.pupil_terms, pupil=pupil_id, number=number)
    form, placed = StartForm(posted(request), initial={"starts_on": start_in(scenario)}), []
    if accepted(form, lambda: placed.append(start_support(request.user, terms, form.cleaned_data["starts_on"]))):
        if any(placed):
            messages.success(
                request, _("The pupil has a place among your changes. Assistants see it once you publish.")
            )
            return redirect("publish", scenario.pk)
        messages.success(request, _("%(name)s no longer waits, and needs a place.") % {"name": terms.pupil})
        query = {"date": form.cleaned_data["starts_on"].isoformat(), "support": number}
        return redirect(reverse("place_new_pupil", args=[scenario.pk, pupil_id], query=query))
    context = {
        "layout": "layouts/scenario.html",
        "scenario": scenario,
        "title": _("Start the support of %(name)s") % {"name": terms.pupil},
        "intro": _("It owes hours from this day. You see its place before you publish it."),
        "form": form,
        "button": pgettext("button", "Start"),
        "back": reverse("waiting_list", args=[scenario.pk]),
    }
    return render(request, "form.html", context)
