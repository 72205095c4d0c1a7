"""The waiting list: where each waiting support would fit best, starting one, and the pages for both."""

from collections.abc import Iterable
from copy import copy
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from planning import audit
from planning.models import Action, Assistant, PupilTerms, User
from planning.people.pupil_list import PUPIL_SEARCHED, list_tabs, supports_for, team_of_support
from planning.permissions import Request, for_planners, require_planner
from planning.plans.current import present_on
from planning.plans.queries import routes_of_weeks, visited_weeks
from planning.scenarios.limits import limit_of, require_own
from planning.scenarios.names import Names
from planning.scenarios.queries import scenarios_for
from planning.timetable.changes import Desk, open_desk, place_pupils, start_in
from planning.timetable.placing import PlaceFinder, PlaceOption
from planning.visits.following import follow_data
from planning.visits.reconcile import lock_timetable
from planning.web.fields import DayField
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, posted, show_errors
from solver.timetable import Timetable

_COLUMNS = (
    ListColumn(gettext_lazy("waiting since"), "waiting_since"),
    ListColumn(gettext_lazy("name"), "pupil__name"),
    ListColumn(gettext_lazy("school"), "school_name"),
    ListColumn(gettext_lazy("hours a week"), "total_hours", is_number=True),
    ListColumn(gettext_lazy("best place")),
    ListColumn(gettext_lazy("Extra km a week"), is_number=True),
    ListColumn(gettext_lazy("Action")),
)


def best_places_of(desk: Desk, waiting: Iterable[PupilTerms]) -> dict[int, PlaceOption | None]:
    """The best place of each support, by its row's id. Each is costed as if the others went on waiting."""
    year, names = copy(desk.year), Names()
    year.plans_waiting = True
    frozen = present_on(year, desk.day).frozen
    routes = routes_of_weeks(frozen, visited_weeks(frozen, desk.live | desk.new_weeks))
    timetable = Timetable(frozen.problem, routes)
    return {terms.pk: _best(PlaceFinder(frozen, timetable, frozen.id_of(terms.support_id), names)) for terms in waiting}


@transaction.atomic
def start_support(user: User, terms: PupilTerms, day: date) -> bool:
    """Make the support owe hours from `day`. Returns whether it got a place, among the user's unpublished changes."""
    require_planner(user)
    lock_timetable()
    require_own(user, PupilTerms, terms.pk)
    if start_in(terms.scenario, day) != day:
        raise ValidationError({"starts_on": _("Choose a day of this school year.")})
    if day > (terms.ends_on or day):
        raise ValidationError({"starts_on": _("The support has ended by then. Change its last day first.")})
    if not PupilTerms.objects.filter(pk=terms.pk).exclude(waiting_since=None).update(waiting_since=None, starts_on=day):
        raise ValidationError(_("This support has been started already."), "started")
    audit.record(user, Action.CHANGED, terms.pupil, fields=["waiting_since", "starts_on"], scenario=terms.scenario_id)
    follow_data(user, terms.scenario, pupils=[terms.pupil_id])
    if not terms.scenario.slots.exists():
        return False
    desk = open_desk(user, terms.scenario, day)
    frozen = desk.terms.frozen
    best = _best(PlaceFinder(frozen, desk.layout.timetable, frozen.id_of(terms.support_id), Names()))
    # A limited planner cannot give the pupil to another team's assistant, and then chooses a place by hand.
    if best is None or ((limit := limit_of(user)) and best.places[0].assistant.pk not in limit.ids(Assistant)):
        return False
    place_pupils(desk, best.placements)
    return True


def _best(finder: PlaceFinder) -> PlaceOption | None:
    """The place of the pupil's group if it has one, else the cheapest for which nobody shifts."""
    if finder.pupil not in finder.frozen.problem.pupil_by_id:
        return None
    return next(iter(finder.staying() or finder.best_options(set(finder.timetable.teachers), None)), None)


class StartSupportForm(forms.Form):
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
    form, placed = StartSupportForm(posted(request), initial={"starts_on": start_in(scenario)}), []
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
