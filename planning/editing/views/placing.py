"""The best places for one pupil, and why not each other assistant."""

from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.editing.forms.placing import PlacementsForm
from planning.editing.queries.board import pattern_of
from planning.editing.queries.placing import PlaceFinder, supports_of
from planning.editing.services.placing import place_pupils, terms_digest
from planning.formats.supports import support_number_of
from planning.models import Plan
from planning.permissions import Request, for_planners
from planning.plans.queries.drafts import later_drafts_of, pins_of, starting_plan_of
from planning.plans.queries.plans import plans_for, routes_by_support
from planning.plans.services.outdated import outdated
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.scenarios import scenarios_for
from planning.scenarios.queries.snapshots import thaw
from planning.web.responses import show_errors
from solver.placing import DISTURBANCE_M, SHIFT_M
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
    stale, names = outdated(plan), Names()
    present = stale.present if stale else None
    frozen = present.frozen if present else thaw(plan.snapshot)
    if not (supports := supports_of(frozen, pupil_id)):
        for message in (stale.obstacles if stale else ()) or [_("That pupil does not take part in this scenario.")]:
            messages.error(request, message)
        return redirect(plan)
    timetable = Timetable(frozen.problem, routes_by_support(plan))
    numbers = {str(support_number_of(support)): id_ for support, id_ in supports.items()}
    id_ = numbers.get(request.GET.get("support", "")) or min(numbers.values(), key=timetable.teachers.__contains__)
    only = request.GET["assistant"] if request.GET.get("assistant") in timetable.weeks else None
    finder, terms = PlaceFinder(frozen, timetable, id_, names), frozen.problem.pupil_by_id[id_]
    context = {
        "title": _("Best places"),
        "plan": plan,
        "outdated": stale,
        "sources": present.measured.sources if present else None,
        "digest": terms_digest(plan, stale),
        "drafts": later_drafts_of(plan)[:_DRAFTS_OFFERED],
        "pupil_id": pupil_id,
        "label": names.label(frozen, id_),
        "supports": [(number, names.skill(frozen.problem.pupil_by_id[own].skill)) for number, own in numbers.items()],
        "support": next(number for number, own in numbers.items() if own == id_),
        "school": names.school(frozen.school_of(id_)),
        "pattern": pattern_of(frozen.problem, terms),
        "is_fortnightly": terms.every_other_week,
        "now": finder.now,
        "only": only and names.assistant(only),
        # Nobody is shifted away from a start that a school has agreed to.
        "best": finder.best_options({*pins_of(plan), *plan.fixed_starts}, only),
        "everyone": [] if only else finder.option_for_each_assistant(),
        "shift_m": SHIFT_M,
        "disturbance_m": DISTURBANCE_M,
    }
    return render(request, "editing/place.html", context)


def _place(request: Request, plan: Plan) -> HttpResponse:
    form = PlacementsForm(request.POST)
    if not form.is_valid():
        raise BadRequest
    try:
        draft = place_pupils(request.user, plan, **form.cleaned_data)
    except ValidationError as error:
        show_errors(request, error)
        return redirect(request.get_full_path())
    messages.success(request, _("The pupil has a place in this draft. Assistants see it once you publish."))
    return redirect("plan_changes", draft.pk)
