"""Entering the plan that the planner made herself."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.models import PlanKind
from planning.permissions import Request, for_planners
from planning.plans.comparisons import CostedPlan, compare
from planning.plans.current import counterpart_of
from planning.plans.days import misfit_of
from planning.plans.differences import outdated
from planning.plans.faults import describe_faults
from planning.plans.forms import PlanNameForm, WeekForm
from planning.plans.origins import Origin
from planning.plans.queries import hand_plan_of, plans_for, routes_by_support
from planning.plans.rosters import rosters_of
from planning.plans.services import enter_week, entered_week, remove_plan, rename_plan
from planning.plans.totals import bound_of, steps_of, totals_by_assistant, totals_of, uneven_load
from planning.plans.unserved import explain_unserved
from planning.scenarios.names import Names
from planning.scenarios.queries import pupil_terms_of, scenarios_for
from planning.scenarios.snapshots import thaw
from planning.scenarios.terms import planning_day, staff_on
from planning.web.responses import accepted, confirm, posted


@require_safe
@for_planners
def plan(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user).prefetch_related("publications"), pk=plan_id)
    names = Names()
    origin, other = Origin(plan, names), counterpart_of(plan)
    comparison = compare(other, plan, names) if other and other.route_rows else None
    is_own = comparison and not comparison.same.is_recosted
    costed = comparison.later if comparison and is_own else CostedPlan.of(plan.snapshot, plan.routes)
    weeks = totals_by_assistant(costed, names)
    context = {
        "title": str(plan),
        "plan": plan,
        "weeks": weeks,
        "totals": totals_of(plan, costed),
        "other": other,
        "comparison": comparison,
        "origin": " ".join(origin.sentences()),
        "concessions": origin.concessions(),
        "bound": bound_of(plan),
        "steps": steps_of(plan),
        "faults": describe_faults(plan, names),
        "to_ring": origin.schools_to_ring(),
        "misfit": misfit_of(plan),
        "by_hours": origin.by_hours_plan,
        "clock_cost_m": origin.by_hours_plan and plan.total_m - origin.by_hours_plan.total_m,
        "uneven": uneven_load(weeks),
        "left_out": explain_unserved(
            costed.problem,
            plan.unserved,
            names,
            origin if plan.kind == PlanKind.SOLVED else None,
            thaw(plan.snapshot).teams,
        ),
        "outdated": outdated(plan),
    }
    return render(request, "plans/overview.html", context)


@require_safe
@for_planners
def plan_bound(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user).defer("route_rows"), pk=plan_id)
    return render(request, "plans/bound.html", {"plan": plan, "bound": bound_of(plan)})


@for_planners
def plan_rename(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    form = PlanNameForm(posted(request), initial={"name": plan.name}, instance=plan.scenario)
    if accepted(form, lambda: rename_plan(request.user, plan, form.cleaned_data["name"])):
        return redirect(plan)
    context = {
        "layout": "layouts/plan.html",
        "plan": plan,
        "title": _("Name this plan"),
        "form": form,
        "back": plan.get_absolute_url(),
    }
    return render(request, "form.html", context)


@for_planners
def plan_remove(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    return confirm(
        request,
        lambda: remove_plan(request.user, plan),
        _("The plan was removed."),
        reverse("scenario", args=[plan.scenario_id]),
        shown=[_("%(plan)s, edit %(number)s") % {"plan": plan, "number": plan.revision}],
        title=_("Remove %(name)s?") % {"name": plan},
        question=_("This cannot be undone."),
        back=plan.get_absolute_url(),
    )


@for_planners
@require_safe
def hand_plan(request: Request, scenario_id: int) -> HttpResponse:
    scenario, names = get_object_or_404(scenarios_for(request.user), pk=scenario_id), Names()
    plan = hand_plan_of(scenario)
    rosters = {roster.assistant.pk: roster for roster in rosters_of(plan, names)} if plan else {}
    visited = {id_ for route in routes_by_support(plan) for id_ in route.pupils} if plan else set()
    context = {
        "title": _("Hand-made plan"),
        "scenario": scenario,
        "plan": plan,
        "rows": [(terms, rosters.get(terms.assistant_id)) for terms in staff_on(scenario, planning_day(scenario))],
        "faults": describe_faults(plan, names) if plan else [],
        "missing": [
            one.pupil.name
            for one in pupil_terms_of(scenario).filter(waiting_since=None)
            if one.support_id not in visited
        ],
    }
    return render(request, "plans/hand_plan.html", context)


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def hand_week(request: Request, scenario_id: int, assistant_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    staff = staff_on(scenario, planning_day(scenario))
    terms = get_object_or_404(staff, assistant=assistant_id)
    following = staff.filter(assistant__code__gt=terms.assistant.code).first()
    supports = list(pupil_terms_of(scenario).filter(waiting_since=None).order_by("pupil__name", "number"))
    form = WeekForm(posted(request), supports, entered_week(hand_plan_of(scenario), assistant_id), terms.hours)
    if accepted(
        form,
        lambda: enter_week(request.user, scenario, assistant_id, form.week, form.cleaned_data["seen"], form.starts),
    ):
        messages.success(request, _("The week of %(name)s is saved.") % {"name": terms.assistant})
        if following and "next" in request.POST:
            return redirect("hand_week", scenario.pk, following.assistant_id)
        return redirect("hand_plan", scenario.pk)
    form.say_what_changed()
    context = {
        "title": _("Hand-made plan"),
        "scenario": scenario,
        "assistant": terms.assistant,
        "following": following,
        "form": form,
    }
    return render(request, "plans/hand_week.html", context)
