"""Starting, watching and stopping background work."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from planning.formats.charts import Point, Reference, line_chart
from planning.models import Run, RunKind, RunStatus, Scenario, Snapshot
from planning.permissions import Request, for_planners
from planning.plans.queries import plans_for
from planning.runs.forms import PlanForm
from planning.runs.services import has_live_worker, runs_ahead_of, runs_for, stop_run
from planning.runs.solving import queue_first_timetable, queue_plan, queue_wider_plan
from planning.scenarios.queries import scenarios_for
from planning.tasks import dispatch
from planning.web.responses import show_errors


@for_planners
@require_POST
def make_plan(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    form = PlanForm(scenario, request.POST)
    if form.is_valid():
        try:
            run = queue_plan(request.user, scenario, **form.options())
        except ValidationError as error:
            form.add_error(None, error)
        else:
            dispatch(run)
            return redirect(run)
    return render(request, "runs/form.html", {"scenario": scenario, "run_form": form})


@for_planners
@require_POST
def try_clock(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    return _start(request, lambda: queue_first_timetable(request.user, scenario), scenario)


@for_planners
@require_safe
def pupils_to_keep(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    return render(request, "runs/pupils.html", {"run_form": PlanForm(scenario)})


@for_planners
@require_safe
def show_run(request: Request, run_id: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request.user), pk=run_id)
    if run.kind == RunKind.STUDY:
        return redirect(run)
    plan = plans_for(request.user).filter(pk=run.result.get("plan", 0)).first()
    onward = run.result.get("url") or (plan and plan.get_absolute_url())
    if run.status == RunStatus.DONE and onward and not ("wider" in run.result or run.progress.get("timed_out")):
        return redirect(onward)
    layout = "layouts/scenario.html" if run.scenario else None
    context = {"scenario": run.scenario, "layout": layout, "title": run.get_kind_display(), "onward": onward}
    return render(request, "runs/run.html", context | _state(request, run))


@for_planners
@require_safe
def progress(request: Request, run_id: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request.user), pk=run_id)
    if run.is_finished:
        return HttpResponseClientRefresh()
    response = render(request, "runs/state.html", _state(request, run))
    response["HX-Trigger"] = "run-progress"
    return response


@for_planners
@require_POST
def stop(request: Request, run_id: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request.user), pk=run_id)
    stop_run(request.user, run)
    return redirect(run)


@for_planners
@require_POST
def widen(request: Request, run_id: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request.user), pk=run_id)
    return _start(request, lambda: queue_wider_plan(request.user, run), run)


def _start(request: Request, queue: Callable[[], Run], back: Scenario | Run) -> HttpResponse:
    """Go to the page of the new run, or back with the reason why it cannot start."""
    try:
        run = queue()
    except ValidationError as error:
        show_errors(request, error)
        return redirect(back)
    dispatch(run)
    return redirect(run)


def _state(request: Request, run: Run) -> dict[str, Any]:
    state: dict[str, Any] = {"run": run}
    if run.status == RunStatus.QUEUED:
        state |= {"ahead": runs_ahead_of(run), "lacks_worker": not has_live_worker()}
    elif curve := run.progress.get("curve"):
        # The km of some teams cannot be held against those of a whole plan.
        current_id = None if run.options.get("teams") else run.options.get("baseline", {}).get("plan")
        current = plans_for(request.user).filter(pk=current_id or 0).first()
        reference = Reference(current.total_m / 1000, _("The current plan")) if current else None
        sources = Snapshot.objects.values_list("sources", flat=True).get(runs=run)
        chart = line_chart(
            [Point(seconds, metres / 1000) for seconds, metres in curve],
            title=_("The shortest plan found so far"),
            x_title=_("seconds"),
            y_title=_("km a week"),
            reference=reference,
            x_end=run.options.get("seconds") or 0,
            height=300,
        )
        state |= {"chart": chart, "best_m": curve[-1][1], "current": current, "sources": sources}
    return state
