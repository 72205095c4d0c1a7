"""The list of school years and what-ifs, and their names, dates and rules."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from planning.models import Scenario, Team
from planning.people.menu import Menu
from planning.people.years import remove_scenario, save_scenario
from planning.permissions import Request, for_planners
from planning.scenarios.queries import scenarios_for, with_counts
from planning.web.fields import CHOSEN_YEAR, plausible_field
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, posted

_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("assistants"), "assistant_count", is_number=True),
    ListColumn(gettext_lazy("pupils"), "pupil_count", is_number=True),
    ListColumn(gettext_lazy("day gap"), "min_day_gap", is_number=True),
    ListColumn(gettext_lazy("plans"), "plan_count", is_number=True),
    ListColumn(gettext_lazy("made on"), "created_at"),
)


class ScenarioForm(forms.ModelForm):
    has_clock = forms.TypedChoiceField(
        label=gettext_lazy("way of planning"),
        choices=[(True, gettext_lazy("With a clock")), (False, gettext_lazy("By hours alone, as in the paper"))],
        coerce=lambda value: value == "True",
        required=False,
        help_text=gettext_lazy("With a clock, plans keep to the bells, the drives, lunch and meetings."),
    )

    class Meta:
        model = Scenario
        fields = ["name", "has_clock", "min_day_gap", "starts_on", "ends_on", "crosses_teams"]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.starts_on:
            del self.fields["starts_on"]
        is_older_post = self.is_bound and "has_clock" not in self.data
        if is_older_post:
            del self.fields["has_clock"]
        if is_older_post or not Team.objects.exists():
            del self.fields["crosses_teams"]


@for_planners
def scenarios(request: Request) -> HttpResponse:
    listing = list_rows(request, with_counts(scenarios_for(request.user)), _COLUMNS, ["name"])
    return render(request, "people/years.html", {"title": _("Years and what-ifs"), "listing": listing})


@for_planners
def scenario_edit(request: Request, scenario_id: int | None = None) -> HttpResponse:
    scenario = Scenario(has_clock=True)
    if scenario_id is not None:
        scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = ScenarioForm(posted(request), instance=scenario)
    agreed_end = request.POST.get("agreed_end", "")
    if accepted(form, lambda: save_scenario(request.user, scenario, form.changed_data, agreed_end)):
        return redirect(scenario)
    if scenario_id is None:
        context: dict[str, Any] = {"title": _("New school year"), "back": reverse("scenarios")}
    else:
        context = {
            "layout": "layouts/scenario.html",
            "scenario": Scenario.objects.get(pk=scenario.pk),
            "title": _("Name and rules"),
            "back": scenario.get_absolute_url(),
            "remove_url": reverse("scenario_remove", args=[scenario.pk]),
        }
    asked_end = scenario.ends_on if form.has_error("ends_on", "not_agreed") else None
    return render(request, "people/year.html", {"form": form, "asked_end": asked_end, **context})


@for_planners
def scenario_remove(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    return confirm(
        request,
        lambda: remove_scenario(request.user, scenario),
        _("%(name)s was removed.") % {"name": scenario},
        reverse("scenarios"),
        shown=scenario.plans.filter(is_listed=True).only("name", "kind", "scenario"),
        title=_("Remove %(name)s?") % {"name": scenario},
        question=_(
            "Its plans go with it, and so do the people who are in no other year or what-if. This cannot be undone."
        ),
        back=scenario.get_absolute_url(),
    )


@for_planners
@require_POST
def switch_year(request: Request) -> HttpResponse:
    request.session[CHOSEN_YEAR] = request.POST.get("year", "")[:20]
    links = Menu(request).links
    return redirect(links.get(request.POST.get("section", ""), links["timetable"]))
