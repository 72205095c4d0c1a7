"""The board. An edit answers with the whole page, of which htmx keeps the main part."""

from typing import Any

from django.core.exceptions import BadRequest, ValidationError
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe
from django_htmx.http import replace_url

from planning.editing.forms.board import BoardForm
from planning.editing.queries.board import board_of, shown_assistants
from planning.editing.queries.offers import DropOffers
from planning.editing.queries.visits import find_visits
from planning.editing.services.board import drop_pupil, take_out, toggle_agreed, toggle_pin
from planning.formats.numbers import signed_km
from planning.models import Plan
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.plans.queries.agreed_starts import schools_to_ring
from planning.plans.queries.drafts import edit_to_redo, edit_to_undo, is_draft, later_draft_of, timetable_of
from planning.plans.queries.faults import describe_faults
from planning.plans.queries.plans import plans_for
from planning.plans.services.drafts import redo, undo
from planning.plans.services.outdated import outdated
from planning.scenarios.queries.names import Names
from solver.edits import can_hold
from solver.timetable import added_faults

_MOVES = ("drop", "take_out")
_MOST_FOUND = 12


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def board(request: Request, plan_id: int) -> HttpResponse:
    plan, names = get_object_or_404(plans_for(request.user), pk=plan_id), Names()
    form = _read(request.POST if request.method == "POST" else request.GET)
    if request.method != "POST":
        is_overtaken = form.cleaned_data["revision"] not in (None, plan.revision)
        warnings = [_("Someone else has changed this plan. This is how it is now.")] if is_overtaken else []
        return _page(request, plan, form, names, warnings=warnings, outdated=outdated(plan))
    try:
        draft = _edit(request, plan, form)
    except ValidationError as error:
        return _page(
            request, get_object_or_404(plans_for(request.user), pk=plan_id), form, names, warnings=error.messages
        )
    to_ring = [
        _("Ring %(school)s.") % {"school": school} + " " + " ".join(sentences)
        for school, sentences in (schools_to_ring(plan, draft, names) if request.POST["action"] in _MOVES else ())
    ]
    response = _page(
        request,
        draft,
        form,
        names,
        report=_report(request.POST["action"], plan, draft),
        warnings=[*describe_faults(draft, names, added_faults(plan.faults, draft.faults)), *to_ring],
    )
    view = {name: form.cleaned_data[name] for name in ("near", "day") if form.cleaned_data[name]}
    return replace_url(response, reverse("board", args=[draft.pk], query=view))


@for_planners
@require_safe
def offers(request: Request, plan_id: int) -> HttpResponse:
    plan, form = get_object_or_404(plans_for(request.user), pk=plan_id), _read(request.GET)
    timetable = timetable_of(plan)
    if form.cleaned_data["revision"] != plan.revision or not can_hold(timetable, form.held):
        return JsonResponse({"is_stale": True})
    found = DropOffers(plan, timetable, form.held)
    if form.aim:
        return JsonResponse({"offer": found.at(form.aim)})
    assistants = shown_assistants(timetable.problem, form.cleaned_data["near"])
    return JsonResponse({"offers": found.by_spot(assistants), "openings": found.openings(assistants)})


@for_planners
@require_POST
def find(request: Request, plan_id: int) -> HttpResponse:
    plan, search = get_object_or_404(plans_for(request.user), pk=plan_id), request.POST.get("search", "").strip()
    visits = find_visits(plan, search, Names())
    context = {"plan": plan, "search": search, "visits": visits[:_MOST_FOUND], "more": len(visits[_MOST_FOUND:])}
    return render(request, "editing/board_found.html", context)


def _read(data: Any) -> BoardForm:
    form = BoardForm(data)
    if not form.is_valid():
        raise BadRequest
    return form


def _edit(request: Request, plan: Plan, form: BoardForm) -> Plan:
    actor, revision, target = request.user, form.cleaned_data["revision"], form.aim
    match request.POST.get("action") if revision is not None else None:
        case "drop" if target:
            return drop_pupil(actor, plan, revision, form.held, target)
        case "take_out":
            return take_out(actor, plan, revision, form.held.pupil)
        case "pin":
            return toggle_pin(actor, plan, revision, form.held.pupil)
        case "agree":
            return toggle_agreed(actor, plan, revision, form.held)
        case "undo":
            return undo(actor, plan, revision)
        case "redo":
            return redo(actor, plan, revision)
    raise BadRequest


def _report(action: str, before: Plan, after: Plan) -> str:
    sentences = [{"undo": _("Undone."), "redo": _("Redone.")}.get(action, _("Saved."))]
    if extra_m := after.total_m - before.total_m:
        sentences.append(_("%(km)s km a week.") % {"km": signed_km(extra_m)})
    if after.pk != before.pk:
        sentences.append(_("You are now in a new draft; %(plan)s stays as it was.") % {"plan": before})
    return " ".join(sentences)


def _page(request: Request, plan: Plan, form: BoardForm, names: Names, **context: Any) -> HttpResponse:
    near, pupil = form.cleaned_data["near"], form.cleaned_data["pupil"]
    shown = board_of(plan, near, names)
    teacher = next((route.assistant for route in plan.routes if pupil in route.pupils), None)
    context |= {
        "title": _("Edit"),
        "plan": plan,
        "board": shown,
        "days": range(DAYS),
        "near": near,
        "shown_day": (form.cleaned_data["day"] or "0") if shown.axis else "",
        "sought": pupil if request.method != "POST" else "",
        "mapped": teacher or (shown.rows[0].assistant.pk if shown.choices else None),
        "is_draft": is_draft(plan),
        "later_draft": later_draft_of(plan),
        "to_undo": edit_to_undo(plan),
        "to_redo": edit_to_redo(plan),
    }
    return render(request, "editing/board.html", context)
