from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.forms.runs import PlanForm
from planning.forms.scenarios import ScenarioForm
from planning.models import RunKind, Scenario
from planning.permissions import Request, for_planners
from planning.queries.capacity import capacity_by_skill, total_capacity
from planning.queries.imports import assistants_to_complete
from planning.queries.names import Names
from planning.queries.plans import hand_plan_of, listed_plans
from planning.queries.runs import unfinished_runs
from planning.queries.scenarios import over_full_time, scenarios_for, with_counts
from planning.queries.terms import terms_of
from planning.queries.unserved import foreseen_problems
from planning.services.scenarios import km_sources_of, remove_scenario, save_scenario
from planning.views.listing import Column, list_rows
from planning.views.responses import accepted, confirm, posted

_COLUMNS = (
    Column(gettext_lazy("name"), "name"),
    Column(gettext_lazy("assistants"), "assistant_count", is_number=True),
    Column(gettext_lazy("pupils"), "pupil_count", is_number=True),
    Column(gettext_lazy("day gap"), "min_day_gap", is_number=True),
    Column(gettext_lazy("plans"), "plan_count", is_number=True),
    Column(gettext_lazy("made on"), "created_at"),
)


@require_safe
def home(request: Request) -> HttpResponse:
    if not request.user.may_plan:
        return redirect("my_week")
    scenarios = list(scenarios_for(request.user)[:2])
    return redirect(scenarios[0] if len(scenarios) == 1 else "scenarios")


@for_planners
def scenarios(request: Request) -> HttpResponse:
    listing = list_rows(request, with_counts(scenarios_for(request.user)), _COLUMNS, ["name"])
    return render(request, "scenarios/list.html", {"title": _("Scenarios"), "listing": listing})


@require_safe
@for_planners
def scenario(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    problem, places, _no_priority = terms_of(scenario)
    names = Names()
    plans = list(listed_plans(scenario).defer("route_rows").prefetch_related("publications"))
    context = {
        "title": scenario.name,
        "scenario": scenario,
        "total": total_capacity(problem),
        "by_skill": capacity_by_skill(problem, names),
        "problems": foreseen_problems(problem, names),
        "over_full_time": over_full_time(scenario),
        "sources": km_sources_of(places),
        "plans": plans,
        "has_hand_plan": hand_plan_of(scenario) is not None,
        "runs": unfinished_runs().filter(scenario=scenario, kind__in=[RunKind.STUDY, RunKind.REVISION]),
        "run_form": PlanForm(scenario),
        "to_complete": assistants_to_complete(scenario),
    }
    return render(request, "scenarios/overview.html", context)


@for_planners
def scenario_edit(request: Request, scenario_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id) if scenario_id is not None else Scenario()
    form = ScenarioForm(posted(request), instance=scenario)
    if accepted(form, lambda: save_scenario(request.user, scenario, form.changed_data)):
        return redirect(scenario)
    if scenario_id is None:
        context = {"title": _("New scenario"), "back": reverse("scenarios")}
    else:
        context = {
            "title": _("Name and rules"),
            "back": scenario.get_absolute_url(),
            "remove_url": reverse("scenario_remove", args=[scenario.pk]),
        }
    return render(request, "form.html", {"form": form, **context})


@for_planners
def scenario_remove(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    return confirm(
        request,
        lambda: remove_scenario(request.user, scenario),
        _("The scenario was removed."),
        reverse("scenarios"),
        title=_("Remove %(name)s?") % {"name": scenario},
        question=_("Its plans go with it, and so do the people who are in no other scenario. This cannot be undone."),
        back=scenario.get_absolute_url(),
    )
