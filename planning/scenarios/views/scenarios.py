from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.models import Scenario
from planning.permissions import Request, for_planners
from planning.scenarios.forms.scenarios import ScenarioForm
from planning.scenarios.queries.scenarios import scenarios_for, with_counts
from planning.scenarios.services.scenarios import remove_scenario, save_scenario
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


@for_planners
def scenarios(request: Request) -> HttpResponse:
    listing = list_rows(request, with_counts(scenarios_for(request.user)), _COLUMNS, ["name"])
    return render(request, "scenarios/list.html", {"title": _("Scenarios"), "listing": listing})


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
        context = {"title": _("New scenario"), "back": reverse("scenarios")}
    else:
        context = {
            "title": _("Name and rules"),
            "back": scenario.get_absolute_url(),
            "remove_url": reverse("scenario_remove", args=[scenario.pk]),
        }
    asked_end = scenario.ends_on if form.has_error("ends_on", "not_agreed") else None
    return render(request, "scenarios/edit.html", {"form": form, "asked_end": asked_end, **context})


@for_planners
def scenario_remove(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    return confirm(
        request,
        lambda: remove_scenario(request.user, scenario),
        _("The scenario was removed."),
        reverse("scenarios"),
        shown=scenario.plans.filter(is_listed=True).only("name", "kind", "scenario"),
        title=_("Remove %(name)s?") % {"name": scenario},
        question=_("Its plans go with it, and so do the people who are in no other scenario. This cannot be undone."),
        back=scenario.get_absolute_url(),
    )
