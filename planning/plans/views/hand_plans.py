"""Entering the plan that the planner made herself."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.permissions import Request, for_planners
from planning.plans.forms.hand_plans import WeekForm
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.plans import hand_plan_of, routes_by_support
from planning.plans.queries.rosters import rosters_of
from planning.plans.services.hand_plans import enter_week, entered_week
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.scenarios import pupil_terms_of, scenarios_for
from planning.scenarios.queries.supports import planning_day
from planning.scenarios.queries.terms import staff_on
from planning.web.responses import accepted, posted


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
