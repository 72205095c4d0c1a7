"""The page that sets two plans side by side."""

from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from planning import tasks
from planning.formats.charts import Pair, colour_of, paired_bars
from planning.formats.numbers import short_day_name
from planning.models import Assistant, Plan, Pupil, RunStatus, School
from planning.permissions import Request, for_planners
from planning.plans.comparisons import Comparison, CostedPlan
from planning.plans.current import counterpart_of
from planning.plans.differences import Term, describe_differences, differences
from planning.plans.faults import describe_visits
from planning.plans.queries import listed_plans, plans_for
from planning.plans.services import rename_plan
from planning.runs.services import runs_ahead_of
from planning.scenarios.snapshots import thaw
from planning.studies.queries import caveat_of
from planning.studies.splits import PlanPair, ask_split
from planning.web.fields import DAY_CHOICES
from solver.plan import Stop


class SupportWeek(NamedTuple):
    """Who visits one support, and when."""

    assistant: str
    days: tuple[int, ...]
    visits: tuple[tuple[str, int, Stop], ...]
    school: int


class SupportDifference(NamedTuple):
    """How two plans differ for one support. An assistant is None in the plan that does not visit it."""

    pupil: Pupil
    school: School
    before: Assistant | None
    after: Assistant | None
    when_before: str
    when_after: str
    is_forced: bool


class ChangeTable(NamedTuple):
    """The changes of one kind. A limited planner gets the rows of her own pupils, and a count of the `others`."""

    rows: list[SupportDifference]
    others: int
    children: int


@for_planners
@require_safe
def compare(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    chosen = request.GET.get("with", "")
    if chosen and not (chosen.isascii() and chosen.isdigit() and len(chosen) < 10):
        raise Http404
    other = get_object_or_404(plans_for(request.user), pk=chosen) if chosen else _usual_counterpart(plan)
    # The chosen plan is offered even if it is a study's, which is not listed.
    offered = plans_for(None).filter(Q(is_listed=True) | Q(pk=other.pk if other else 0)).exclude(pk=plan.pk)
    offered = offered.defer("route_rows", "unserved_rows", "fault_rows", "fixed_starts").order_by("-scenario_id", "-pk")
    context: dict[str, Any] = {"plan": plan, "other": other, "counterparts": offered}
    if other is None:
        return render(request, "studies/comparisons/none.html", context)
    pair = PlanPair(other, plan)
    found = (one for one in differences(thaw(other.snapshot), thaw(plan.snapshot)) if one.term != Term.DISTANCES)
    context |= _split_context(pair) | _change_tables(pair.comparison) | _maps_context(request, pair.comparison)
    context |= {"differences": describe_differences(found, pair.comparison.names)}
    context |= {"chart": _chart(pair), "caveat": caveat_of(other)}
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
    context: dict[str, Any] = {"comparison": comparison, "saving": comparison.saving, "pair": pair, "run": run}
    if run and run.status == RunStatus.QUEUED:
        context["ahead"] = runs_ahead_of(run)
    if run and (gap := run.result.get("day_gap")):
        cost_m = gap["kept_m"] - gap["dropped_m"]
        share = cost_m / gap["dropped_m"] if gap["dropped_m"] else 0
        context["day_gap"] = {"metres": cost_m, "share": share, "year_eur": comparison.tariff.year_eur(cost_m)}
    return context | {"parts": comparison.saving.parts(pair.parts)}


def _change_tables(comparison: Comparison) -> dict[str, ChangeTable]:
    """The supports whose assistant, days or times differ, by kind of change. Times count if both plans have them."""
    earlier, later, names = _by_support(comparison.earlier), _by_support(comparison.later), comparison.names
    has_times = bool(comparison.earlier.problem.clock and comparison.later.problem.clock)
    when = cache(lambda week: describe_visits(week, short_day_name))
    changes = defaultdict(list)
    for id_, known in (earlier | later).items():
        old, new = earlier.get(id_), later.get(id_)
        if kind := _kind_of_change(old, new, has_times):
            before, after = (week and names.assistant(week.assistant) for week in (old, new))
            was, becomes = (when(week.visits) if week else "" for week in (old, new))
            pupil, school = names.pupil(id_), names.school(known.school)
            changes[kind].append(
                SupportDifference(pupil, school, before, after, was, becomes, id_ in comparison.forced)
            )
    tables = {}
    for kind, rows in changes.items():
        rows.sort(key=lambda row: (row.pupil.name.casefold(), row.pupil.pk))
        children = {row.pupil.pk for row in rows}
        hidden = set(filter(names.hides, children))
        tables[kind] = ChangeTable([row for row in rows if row.pupil.pk not in hidden], len(hidden), len(children))
    return tables


def _kind_of_change(old: SupportWeek | None, new: SupportWeek | None, has_times: bool) -> str | None:
    if not (old and new):
        return "added" if new else "dropped"
    if old.assistant != new.assistant:
        return "moved"
    if old.days != new.days:
        return "other_days"
    return "other_times" if has_times and old.visits != new.visits else None


def _by_support(plan: CostedPlan) -> dict[str, SupportWeek]:
    visits = defaultdict(list)
    for route in sorted(plan.routes, key=lambda route: route.day):
        for stop in route.stops:
            visits[stop.pupil].append(("", route.day, Stop("", stop.start_s, stop.week)))
    return {
        member.id: SupportWeek(
            plan.assistants[id_], tuple(day for _, day, _ in own), tuple(own), plan.frozen.school_of(id_)
        )
        for id_, own in visits.items()
        for member in plan.frozen.members_of(id_)
    }


def _maps_context(request: Request, comparison: Comparison) -> dict[str, Any]:
    known = {
        "assistant": [str(row.assistant.pk) for row in comparison.rows],
        "day": [str(day) for day, _name in DAY_CHOICES],
    }
    shown = {name: request.GET[name] for name, values in known.items() if request.GET.get(name) in values}
    return {"shown": shown, "map_query": urlencode(shown), "days": DAY_CHOICES}


def _chart(pair: PlanPair) -> str:
    before, after = pair.before, pair.after
    bars = [
        Pair(row.label, row.before.distance_m / 1000, row.after.distance_m / 1000, colour_of(row.assistant.pk))
        for row in sorted(pair.comparison.rows, key=lambda row: row.extra_m)
    ]
    name = str(before) if before.scenario_id == after.scenario_id else f"{before} ({before.scenario})"
    return paired_bars(bars, title=_("Km a week"), before=name, after=str(after))


def _usual_counterpart(plan: Plan) -> Plan | None:
    """The plan that this one's figures are set against, else the newest other plan of the scenario."""
    return counterpart_of(plan) or listed_plans(plan.scenario).exclude(pk=plan.pk).first()
