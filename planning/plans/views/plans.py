from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.models import PlanKind
from planning.permissions import Request, for_planners
from planning.plans.forms.plans import PlanNameForm
from planning.plans.queries.faults import describe_fault
from planning.plans.queries.plans import plans_for
from planning.plans.queries.rosters import rosters_of
from planning.plans.queries.totals import bound_of, totals_of
from planning.plans.queries.unserved import explain_unserved
from planning.plans.services.outdated import outdated
from planning.plans.services.plans import remove_plan, rename_plan
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import problem_of
from planning.web.responses import accepted, confirm, posted


@require_safe
@for_planners
def plan(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user).prefetch_related("publications"), pk=plan_id)
    names = Names()
    rosters = rosters_of(plan, names)
    context = {
        "title": str(plan),
        "plan": plan,
        "rosters": rosters,
        "totals": totals_of(plan, rosters),
        "bound": bound_of(plan),
        "faults": [describe_fault(fault, names) for fault in plan.faults],
        "left_out": explain_unserved(problem_of(plan.snapshot), plan.unserved, names, plan.kind == PlanKind.SOLVED),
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
    form = PlanNameForm(posted(request), initial={"name": plan.name})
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
        title=_("Remove %(name)s?") % {"name": plan},
        question=_("This cannot be undone."),
        back=plan.get_absolute_url(),
    )
