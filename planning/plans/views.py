"""A plan's pages: its figures, its rosters, and entering the plan that the planner made by hand."""

from collections import defaultdict
from typing import Any

from django.contrib import messages
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.formats.clock import week_of
from planning.formats.spreadsheet import CONTENT_TYPE
from planning.models import Assistant, Plan, PlanKind, Pupil, School
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.plans.comparisons import CostedPlan, compare
from planning.plans.current import counterpart_of
from planning.plans.differences import outdated
from planning.plans.faults import describe_faults
from planning.plans.forms import PlanNameForm, WeekForm
from planning.plans.queries import hand_plan_of, plans_for, plans_with_roster_for, routes_by_support
from planning.plans.roster_files import rosters_pdf, rosters_workbook
from planning.plans.rosters import RosterVisit, describe_times, misfit_of, roster_of, rosters_of
from planning.plans.services import enter_week, entered_week, remove_plan, rename_plan
from planning.plans.summary import (
    Origin,
    bound_of,
    count_unserved,
    steps_of,
    totals_by_assistant,
    totals_of,
    uneven_load,
)
from planning.plans.unserved import explain_unserved
from planning.scenarios.limits import limit_of, within
from planning.scenarios.names import Names
from planning.scenarios.queries import pupil_terms_of, scenarios_for
from planning.scenarios.snapshots import thaw
from planning.scenarios.terms import planning_day, staff_on
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import PDF, accepted, confirm, download, posted

_DAY_COLUMNS = tuple(ListColumn(WEEKDAYS[day]) for day in range(DAYS))


@require_safe
@for_planners
def plan(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user).prefetch_related("publications"), pk=plan_id)
    names = Names()
    origin, other = Origin(plan, names), counterpart_of(plan)
    comparison = compare(other, plan, names) if other and other.route_rows else None
    is_own = comparison and not comparison.same.is_recosted
    costed = comparison.later if comparison and is_own else CostedPlan.of(plan.snapshot, plan.routes)
    weeks, search = totals_by_assistant(costed, names), origin if plan.kind == PlanKind.SOLVED else None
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
        "serves_fewer": origin.by_hours_plan and count_unserved(plan) > count_unserved(origin.by_hours_plan),
        "uneven": uneven_load(weeks),
        "left_out": explain_unserved(costed.problem, plan.unserved, names, search, costed.frozen.teams),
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
    supports = pupil_terms_of(scenario).filter(waiting_since=None)
    context = {
        "title": _("Hand-made plan"),
        "scenario": scenario,
        "plan": plan,
        "rows": [(terms, rosters.get(terms.assistant_id)) for terms in staff_on(scenario, planning_day(scenario))],
        "faults": describe_faults(plan, names) if plan else [],
        "missing": list({one.pupil_id: one.pupil.name for one in supports if one.support_id not in visited}.values()),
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


@for_planners
def rosters(request: Request, plan_id: int, by: str) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    rows = within(limit_of(request.user), _taking_part(plan, by))
    team = Subquery(plan.scenario.enrolments.filter(pupil=OuterRef("pk")).values("school__team")[:1])
    columns = ListColumn(rows.model._meta.verbose_name or "", "name"), *_DAY_COLUMNS
    searched = ["name", "code"] if by == "pupil" else ["name", "code", "town"]
    listing = list_rows(request, rows, columns, searched, team if by == "pupil" else "team")
    weeks = _weeks(plan, by)
    for row in listing.page:
        row.week = [sorted(entries, key=lambda entry: entry[1].at.start_s) for entries in weeks[row.pk]]
        row.has_visits = any(row.week)
    context = {
        "layout": "layouts/plan.html",
        "title": _("Rosters"),
        "plan": plan,
        "listing": listing,
        "by": by,
        "about_times": describe_times(plan),
    }
    return render(request, "plans/rosters.html", context)


@require_safe
@for_planners
def roster(request: Request, plan_id: int, assistant_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    if (roster := roster_of(plan, assistant_id)) is None:
        raise Http404
    context = {
        "title": roster.assistant.name,
        "plan": plan,
        "roster": roster,
        "this_week": week_of(timezone.localdate()),
        "about_times": describe_times(plan),
    }
    return render(request, "plans/roster.html", context)


def _taking_part(plan: Plan, by: str) -> QuerySet[Any]:
    frozen = thaw(plan.snapshot)
    if by == "pupil":
        return Pupil.objects.filter(pk__in=frozen.pupil_pks())
    ids = [place.id for place in frozen.places if place.kind == by]
    return (School if by == "school" else Assistant).objects.filter(pk__in=ids)


def _weeks(plan: Plan, by: str) -> dict[int, list[list[tuple[Assistant, RosterVisit]]]]:
    """The visits on each day, for each assistant, school or pupil."""
    weeks: dict[int, list[list[Any]]] = defaultdict(lambda: [[] for _day in range(DAYS)])
    for roster in rosters_of(plan):
        for day in roster.days:
            for visit in day.stops if by == "assistant" else day.visits:
                owner = roster.assistant if by == "assistant" else visit.school
                for pk in [pupil.pk for pupil in visit.pupils] if by == "pupil" else [owner.pk]:
                    weeks[pk][day.day].append((roster.assistant, visit))
    return weeks


@require_safe
def one_roster(request: Request, plan_id: int, assistant_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_with_roster_for(request.user, assistant_id), pk=plan_id)
    if (roster := roster_of(plan, assistant_id)) is None:
        raise Http404
    name = _("Roster") + f" {roster.assistant.code}"
    return download(request, roster.assistant, rosters_pdf(plan, [roster]), PDF, name, "pdf")


@for_planners
@require_safe
def all_rosters(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    limit = limit_of(request.user)
    rosters = [one for one in rosters_of(plan) if one.assistant.pk in limit.ids(Assistant)] if limit else None
    return download(request, plan, rosters_pdf(plan, rosters), PDF, _("Rosters") + f" {plan}", "pdf")


@for_planners
@require_safe
def rosters_sheet(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    return download(request, plan, rosters_workbook(plan), CONTENT_TYPE, _("Rosters") + f" {plan}", "xlsx")
