"""Improving and repairing a plan, and what a draft changes."""

from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning import tasks
from planning.editing.forms.board import ImproveForm
from planning.editing.services.revising import REPAIR_SECONDS, queue_improvement, queue_repair
from planning.permissions import Request, for_planners
from planning.plans.queries.agreed_starts import schools_to_ring
from planning.plans.queries.changes import changes_between
from planning.plans.queries.drafts import later_draft_of
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.plans import plans_for
from planning.plans.services.comparisons import compare
from planning.plans.services.outdated import outdated
from planning.scenarios.queries.names import Names
from planning.web.responses import accepted, posted, show_errors
from solver.plan import placements


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def improve(request: Request, plan_id: int) -> HttpResponse:
    plan, form, runs = get_object_or_404(plans_for(request.user), pk=plan_id), ImproveForm(posted(request)), []
    if accepted(form, lambda: runs.append(queue_improvement(request.user, plan, **form.cleaned_data))):
        tasks.dispatch(runs[0])
        return redirect(runs[0])
    context = {
        "layout": "layouts/plan.html",
        "title": _("Improve the rest"),
        "intro": _(
            "Pinned pupils keep their assistant and days. The others are planned again on today's terms, for the "
            "fewest km and with no broken rule. You get a new draft; this plan stays as it is."
        ),
        "plan": plan,
        "form": form,
        "button": _("Improve"),
        "back": reverse("board", args=[plan.pk]),
    }
    return render(request, "form.html", context)


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def repair(request: Request, plan_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    if request.method == "POST":
        try:
            run = queue_repair(request.user, plan, "mend" in request.POST, seconds=REPAIR_SECONDS)
        except ValidationError as error:
            show_errors(request, error)
        else:
            tasks.dispatch(run)
            return redirect(run)
    context = {"title": _("Repair"), "plan": plan, "outdated": outdated(plan), "later_draft": later_draft_of(plan)}
    return render(request, "editing/repair.html", context)


@for_planners
@require_safe
def plan_changes(request: Request, plan_id: int) -> HttpResponse:
    plan, names = get_object_or_404(plans_for(request.user), pk=plan_id), Names()
    if (source := plan.based_on) is None:
        return redirect(plan)
    comparison = compare(source, plan, names)
    before, after = placements(source.routes), placements(plan.routes)
    stayers = (id_ for id_ in before if id_ in after and before[id_].assistant == after[id_].assistant)
    children = comparison.later.frozen.pupil_pks
    context = {
        "title": _("Changes"),
        "plan": plan,
        "source": source,
        "is_overtaken": plan.run and plan.run.result.get("is_overtaken"),
        "extra_m": -comparison.saving.metres,
        "new_assistants": comparison.moves,
        "new_days": len(children(id_ for id_ in stayers if before[id_].days != after[id_].days)),
        "unserved": [names.pupil(pk) for pk in sorted(children(entry.pupil for entry in plan.unserved))],
        "faults": describe_faults(plan, names),
        "to_ring": schools_to_ring(source, plan, names),
        "weeks": changes_between(source, plan, names),
    }
    return render(request, "editing/changes.html", context)
