"""The best places for one pupil, and why not each other assistant."""

from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.editing.forms.placing import PlaceForm
from planning.editing.queries.placing import best_options, option_for_each_assistant, seat_of
from planning.editing.services.placing import place_pupils, terms_digest
from planning.models import Plan
from planning.permissions import Request, for_planners
from planning.plans.queries.drafts import later_drafts_of, pins_of, starting_plan_of
from planning.plans.queries.plans import plans_for
from planning.plans.services.outdated import outdated
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.scenarios import scenarios_for
from planning.scenarios.queries.snapshots import thaw
from planning.web.responses import show_errors
from solver.placing import SHIFT_M
from solver.timetable import Timetable

_DRAFTS_OFFERED = 5


@for_planners
@require_safe
def place_new_pupil(request: Request, scenario_id: int, pupil_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    plan = starting_plan_of(scenario)
    return redirect("place_pupil", plan.pk, pupil_id) if plan else redirect("pupils", scenario.pk)


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def place_pupil(request: Request, plan_id: int, pupil_id: int) -> HttpResponse:
    plan = get_object_or_404(plans_for(request.user), pk=plan_id)
    if request.method == "POST":
        return _place(request, plan)
    stale, names, id_ = outdated(plan), Names(), str(pupil_id)
    present = stale.present if stale else None
    terms = present or thaw(plan.snapshot)
    if not (pupil := terms.problem.pupil_by_id.get(id_)):
        for message in (stale.obstacles if stale else ()) or [_("That pupil does not take part in this scenario.")]:
            messages.error(request, message)
        return redirect(plan)
    timetable = Timetable(terms.problem, plan.routes)
    only = request.GET["assistant"] if request.GET.get("assistant") in timetable.weeks else None
    now = timetable.placement(id_)
    context = {
        "title": _("Best places"),
        "plan": plan,
        "outdated": stale,
        "sources": present.measured.sources if present else None,
        "digest": terms_digest(plan, stale),
        "drafts": later_drafts_of(plan)[:_DRAFTS_OFFERED],
        "pupil": names.pupil(id_),
        "school": names.school(terms.places[pupil.school].id),
        "terms": pupil,
        "now": now and seat_of(id_, now, names),
        "only": only and names.assistant(only),
        "best": best_options(timetable, id_, pins_of(plan), only, names),
        "everyone": [] if only else option_for_each_assistant(timetable, id_, names),
        "shift_m": SHIFT_M,
    }
    return render(request, "editing/place.html", context)


def _place(request: Request, plan: Plan) -> HttpResponse:
    form = PlaceForm(request.POST)
    if not form.is_valid():
        raise BadRequest
    try:
        draft = place_pupils(request.user, plan, **form.cleaned_data)
    except ValidationError as error:
        show_errors(request, error)
        return redirect(request.path)
    messages.success(request, _("The pupil has a place in this draft. Assistants see it once you publish."))
    return redirect("plan_changes", draft.pk)
