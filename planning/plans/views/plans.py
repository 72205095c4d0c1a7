from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.models import PlanKind
from planning.permissions import Request, for_planners
from planning.plans.forms.plans import PlanNameForm
from planning.plans.queries.comparisons import CostedPlan
from planning.plans.queries.conflicts import misfit_of
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.loads import uneven_load
from planning.plans.queries.origins import Origin
from planning.plans.queries.plans import plans_for
from planning.plans.queries.totals import bound_of, steps_of, totals_by_assistant, totals_of
from planning.plans.queries.unserved import explain_unserved
from planning.plans.services.comparisons import compare
from planning.plans.services.current import counterpart_of
from planning.plans.services.outdated import outdated
from planning.plans.services.plans import remove_plan, rename_plan
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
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
