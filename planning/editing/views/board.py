"""The board. An edit answers with the whole page, of which htmx keeps the main part."""

from typing import Any

from django.core.exceptions import BadRequest, ValidationError
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe
from django_htmx.http import replace_url

from planning.editing.forms.board import BoardForm
from planning.editing.queries.board import board_of, offers_for
from planning.editing.services.board import drop_pupil, take_out, toggle_pin
from planning.formats.numbers import signed_km
from planning.models import Plan
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.plans.queries.drafts import edit_to_redo, edit_to_undo, is_draft, later_draft_of, timetable_of
from planning.plans.queries.faults import describe_fault
from planning.plans.queries.plans import plans_for
from planning.plans.services.drafts import redo, undo
from planning.plans.services.outdated import outdated
from planning.scenarios.queries.names import Names
from solver.edits import can_hold
from solver.timetable import added_faults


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
    response = _page(
        request,
        draft,
        form,
        names,
        report=_report(request.POST["action"], plan, draft),
        warnings=[describe_fault(fault, names) for fault in added_faults(plan.faults, draft.faults)],
        # Costly on a large plan, so the page keeps the note that it has unless the plan is another.
        outdated=outdated(draft) if draft.pk != plan.pk else None,
    )
    near = form.cleaned_data["near"]
    return replace_url(response, reverse("board", args=[draft.pk], query={"near": near} if near else None))


@for_planners
@require_safe
def offers(request: Request, plan_id: int) -> HttpResponse:
    plan, form = get_object_or_404(plans_for(request.user), pk=plan_id), _read(request.GET)
    if form.cleaned_data["revision"] != plan.revision or not can_hold(timetable_of(plan), form.held):
        return JsonResponse({"is_stale": True})
    return JsonResponse({"offers": offers_for(plan, form.held, form.cleaned_data["near"])})


def _read(data: Any) -> BoardForm:
    form = BoardForm(data)
    if not form.is_valid():
        raise BadRequest
    return form


def _edit(request: Request, plan: Plan, form: BoardForm) -> Plan:
    actor, revision, target = request.user, form.cleaned_data["revision"], form.cleaned_data["target"]
    match request.POST.get("action") if revision is not None else None:
        case "drop" if target:
            return drop_pupil(actor, plan, revision, form.held, target)
        case "take_out":
            return take_out(actor, plan, revision, form.held.pupil)
        case "pin":
            return toggle_pin(actor, plan, revision, form.held.pupil)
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
    teacher = next((route.assistant for route in plan.routes if str(pupil) in route.pupils), None)
    context |= {
        "title": _("Edit"),
        "plan": plan,
        "board": shown,
        "days": range(DAYS),
        "near": near,
        "mapped": teacher or (shown.rosters[0].assistant.pk if shown.choices else None),
        "is_draft": is_draft(plan),
        "later_draft": later_draft_of(plan),
        "to_undo": edit_to_undo(plan),
        "to_redo": edit_to_redo(plan),
    }
    return render(request, "editing/board.html", context)
