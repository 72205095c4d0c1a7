from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from planning.editing.forms.times import StartsForm
from planning.editing.services.times import fix_starts
from planning.formats.clock import clock
from planning.permissions import Request, for_planners
from planning.plans.queries.conflicts import conflicts_of
from planning.plans.queries.days import bells_of, describe_driving_times
from planning.plans.queries.drafts import is_draft, later_draft_of
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.plans import plans_for
from planning.plans.queries.rosters import roster_of, rosters_of
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import problem_of
from planning.web.responses import posted, show_errors
from planning.web.shown import refuse_if_stale

_PAGE_ROWS = 50


@for_planners
@require_safe
def plan_times(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    names, bells = Names(), bells_of(plan)
    rosters = rosters_of(plan, names)
    conflicts = conflicts_of(plan, rosters)
    clashes = sum(conflict.visit is not None for conflict in conflicts)
    context = {
        "title": gettext("Times"),
        "plan": plan,
        "school_day": bells and [clock(minutes) for minutes in (bells.start, bells.end, bells.wednesday_end)],
        "faults": [] if bells else describe_faults(plan, names),
        "assistants": [roster.assistant for roster in rosters if roster.hours],
        "page": Paginator(conflicts, _PAGE_ROWS).get_page(request.GET.get("page")),
        "clashes": clashes,
        "late_days": len(conflicts) - clashes,
        "fixed": sum(len(by_day) for by_day in plan.fixed_starts.values()),
        "driving_times": describe_driving_times(plan),
    }
    return render(request, "editing/times/conflicts.html", context)


@for_planners
def roster_times(request: Request, plan_id: int, assistant_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    roster = roster_of(plan, assistant_id)
    if roster is None:
        raise Http404
    form = StartsForm(posted(request), plan, roster)
    if not refuse_if_stale(form) and form.is_valid():
        try:
            saved = fix_starts(request.user, plan, form.cleaned_data["revision"], form.starts())
        except ValidationError as error:
            # Her form would undo the other planner's starts, so she gets the plan as it is now.
            show_errors(request, error)
            return redirect("roster_times", plan.pk, assistant_id)
        messages.success(request, _saved_message(is_new_draft=saved.pk != plan.pk))
        return redirect("roster_times", saved.pk, assistant_id)
    has_clock = problem_of(plan.snapshot).clock is not None
    hers = [fault for fault in plan.faults if fault.assistant == str(assistant_id)]
    context = {
        "title": gettext("Times"),
        "plan": plan,
        "roster": roster,
        "form": form,
        "is_draft": is_draft(plan),
        "has_clock": has_clock,
        "faults": describe_faults(plan, Names(), hers) if has_clock else [],
        "later_draft": later_draft_of(plan),
        "driving_times": describe_driving_times(plan),
    }
    return render(request, "editing/times/starts.html", context)


def _saved_message(is_new_draft: bool) -> str:
    if is_new_draft:
        return gettext("The starts were saved in a new draft. Assistants see them once you publish it.")
    return gettext("The starts were saved.")
