from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from planning import tasks
from planning.formats.charts import Pair, colour_of, paired_bars
from planning.models import Plan, RunStatus
from planning.permissions import Request, for_planners
from planning.plans.comparisons import Comparison
from planning.plans.current import counterpart_of
from planning.plans.differences import Term, describe_differences, differences
from planning.plans.queries import listed_plans, plans_for
from planning.plans.services import rename_plan
from planning.runs.services import runs_ahead_of
from planning.scenarios.problems import thaw
from planning.studies.counterparts import ChangeTable, caveat_of, counterparts, pupil_changes
from planning.studies.splits import PlanPair, ask_split
from planning.web.fields import DAY_CHOICES


@for_planners
@require_safe
def compare(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    chosen = request.GET.get("with", "")
    if chosen and not (chosen.isascii() and chosen.isdigit() and len(chosen) < 10):
        raise Http404
    other = get_object_or_404(plans_for(request.user), pk=chosen) if chosen else _usual_counterpart(plan)
    context: dict[str, Any] = {"plan": plan, "other": other, "counterparts": counterparts(plan, other)}
    if other is None:
        return render(request, "studies/comparisons/none.html", context)
    pair = PlanPair(other, plan)
    comparison = pair.comparison
    context |= _split_context(pair) | _changes_context(pair)
    context |= {"chart": _chart(pair, comparison), "caveat": caveat_of(other)} | _maps_context(request, comparison)
    return render(request, "studies/comparisons/page.html", context)


@for_planners
def split(request: Request, plan_id: int, other_id: int) -> HttpResponse:
    """The part of the page that says where the saving comes from. A POST starts working it out."""
    plan, other = (get_object_or_404(plans_for(request.user), pk=pk) for pk in (plan_id, other_id))
    obstacles = []
    if request.method == "POST":
        try:
            if run := ask_split(request.user, PlanPair(other, plan)):
                tasks.dispatch(run)
        except ValidationError as error:
            obstacles = error.messages
    if "HX-Request" not in request.headers:
        return redirect(reverse("compare", args=[plan.pk], query={"with": other.pk}, fragment="split"))
    context = {"plan": plan, "other": other, "obstacles": obstacles} | _split_context(PlanPair(other, plan))
    return render(request, "studies/comparisons/split.html", context)


@for_planners
@require_POST
def keep_plan(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    rename_plan(request.user, plan, plan.name)
    messages.success(request, _("The plan is now in the list of plans."))
    return redirect(plan)


def _split_context(pair: PlanPair) -> dict[str, Any]:
    comparison, run = pair.comparison, pair.run
    result = run.result if run else {}
    context: dict[str, Any] = {"comparison": comparison, "saving": comparison.saving, "pair": pair, "run": run}
    if run and run.status == RunStatus.QUEUED:
        context["ahead"] = runs_ahead_of(run)
    if gap := result.get("day_gap"):
        cost_m = gap["kept_m"] - gap["dropped_m"]
        share = cost_m / gap["dropped_m"] if gap["dropped_m"] else 0
        context["day_gap"] = {"metres": cost_m, "share": share, "year_eur": comparison.tariff.year_eur(cost_m)}
    return context | {"parts": comparison.saving.parts(pair.parts)}


def _changes_context(pair: PlanPair) -> dict[str, Any]:
    changes, names = pupil_changes(pair.comparison), pair.comparison.names
    found = differences(thaw(pair.before.snapshot), thaw(pair.after.snapshot))
    kinds = {
        "moved": [change for change in changes if change.before and change.after and change.before != change.after],
        "other_days": [change for change in changes if change.before == change.after and change.has_other_days],
        "other_times": [change for change in changes if change.before == change.after and not change.has_other_days],
        "dropped": [change for change in changes if change.after is None],
        "added": [change for change in changes if change.before is None],
    }
    return {
        **{kind: ChangeTable.of(own, names) for kind, own in kinds.items()},
        "children": {kind: len({change.pupil.pk for change in own}) for kind, own in kinds.items()},
        "differences": describe_differences((one for one in found if one.term != Term.DISTANCES), names),
    }


def _maps_context(request: Request, comparison: Comparison) -> dict[str, Any]:
    known = {
        "assistant": [str(row.assistant.pk) for row in comparison.rows],
        "day": [str(day) for day, _name in DAY_CHOICES],
    }
    shown = {name: request.GET[name] for name, values in known.items() if request.GET.get(name) in values}
    return {"shown": shown, "map_query": urlencode(shown), "days": DAY_CHOICES}


def _chart(pair: PlanPair, comparison: Comparison) -> str:
    bars = [
        Pair(row.label, row.before.distance_m / 1000, row.after.distance_m / 1000, colour_of(row.assistant.pk))
        for row in sorted(comparison.rows, key=lambda row: row.extra_m)
    ]
    return paired_bars(bars, title=_("Km a week"), before=_named(pair.before, pair.after), after=str(pair.after))


def _named(plan: Plan, beside: Plan) -> str:
    return str(plan) if plan.scenario_id == beside.scenario_id else f"{plan} ({plan.scenario})"


def _usual_counterpart(plan: Plan) -> Plan | None:
    """The plan that its figures are set against, else the newest other plan of the scenario."""
    return counterpart_of(plan) or listed_plans(plan.scenario).exclude(pk=plan.pk).first()
