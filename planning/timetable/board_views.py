"""The Timetable page. An edit answers with the whole page, of which htmx keeps the main part."""

from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import BadRequest, ValidationError
from django.db import transaction
from django.http import HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe
from django_htmx.http import replace_url

from planning.formats.numbers import signed_km
from planning.models import Scenario
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.plans.faults import describe_fault
from planning.plans.queries import newest_plan_of
from planning.scenarios.names import Names
from planning.scenarios.years import year_for
from planning.timetable import changes
from planning.timetable.board import board_of, find_visits, shown_assistants
from planning.timetable.changes import Desk, open_desk, start_in
from planning.timetable.forms import BoardForm, asked_day, timetable_url, year_or_404
from planning.timetable.offers import DropOffers
from planning.timetable.wording import change_lines, lost_agreements
from planning.visits.facts import monday_of
from solver.edits import can_hold
from solver.timetable import added_faults

_MOST_FOUND = 12
_MOST_CHANGES_LISTED = 50


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def timetable(request: Request, year_id: int) -> HttpResponse:
    year, day = year_or_404(request, year_id), asked_day(request)
    form = _read(request.POST if request.method == "POST" else request.GET)
    with suppress(ValidationError):
        if year.starts_on is None and (joined := year_for(year, start_in(year)).year) != year:
            return redirect(timetable_url(joined, day))
    try:
        if request.method == "POST":
            return _edit(request, year, day, form)
        desk = Desk(request.user, year, day)
        is_overtaken = form.cleaned_data["revision"] not in ("", desk.revision)
        warnings = [_("The timetable has changed. This is how it is now.")] if is_overtaken else []
        return _page(request, desk, form, Names(), warnings=warnings, found=form.cleaned_data["found"])
    except ValidationError as error:
        context = {"title": _("Timetable"), "year": year, "obstacles": error.messages}
        return render(request, "timetable/obstacles.html", context)


@for_planners
@require_safe
def offers(request: Request, year_id: int) -> HttpResponse:
    desk, form = Desk(request.user, year_or_404(request, year_id), asked_day(request)), _read(request.GET)
    with suppress(ValidationError):
        if form.cleaned_data["revision"] == desk.revision and can_hold(desk.layout.timetable, form.held):
            found = DropOffers(desk.layout, form.held)
            if form.aim:
                return JsonResponse({"offer": found.at(form.aim)})
            assistants = shown_assistants(desk.terms.problem, form.cleaned_data["near"])
            return JsonResponse({"offers": found.by_spot(assistants), "openings": found.openings(assistants)})
    return JsonResponse({"is_stale": True})


@for_planners
@require_POST
def find(request: Request, year_id: int) -> HttpResponse:
    desk = Desk(request.user, year_or_404(request, year_id), asked_day(request))
    search, visits = request.POST.get("search", "").strip(), []
    with suppress(ValidationError):
        visits = find_visits(desk.layout, search, Names())
    context = {"desk": desk, "search": search, "visits": visits[:_MOST_FOUND], "more": len(visits[_MOST_FOUND:])}
    return render(request, "timetable/board_found.html", context)


def _read(data: Any) -> BoardForm:
    form = BoardForm(data)
    if not form.is_valid():
        raise BadRequest
    return form


def _edit(request: Request, year: Scenario, day: date | None, form: BoardForm) -> HttpResponse:
    action, names = request.POST.get("action", ""), Names()
    if not form.cleaned_data["revision"]:
        raise BadRequest
    try:
        with transaction.atomic():
            old = open_desk(request.user, year, day, form.cleaned_data["revision"])
            before = old.layout
            _act(old, action, form)
    except ValidationError as error:
        return _page(request, Desk(request.user, year, day), form, names, warnings=error.messages)
    desk = Desk(request.user, year, old.day)
    after = desk.layout
    report = [{"undo": _("Undone."), "redo": _("Redone.")}.get(action, _("Saved."))]
    if extra_m := after.total_m - before.total_m:
        report.append(_("%(km)s km a week.") % {"km": signed_km(extra_m)})
    warnings = [describe_fault(fault, names, after.frozen) for fault in added_faults(before.faults, after.faults)]
    for school, sentences in lost_agreements(before.weeks, desk.new_weeks, names):
        warnings.append(" ".join([_("Ring %(school)s.") % {"school": school}, *sentences]))
    response = _page(request, desk, form, names, report=" ".join(report), warnings=warnings)
    view = {name: form.cleaned_data[name] for name in ("near", "day") if form.cleaned_data[name]}
    return replace_url(response, timetable_url(year, desk.day, **view))


def _act(desk: Desk, action: str, form: BoardForm) -> None:
    match action:
        case "drop" if form.aim:
            changes.drop_pupil(desk, form.held, form.aim)
        case "take_out":
            changes.take_out(desk, form.held.pupil)
        case "pin":
            changes.toggle_pin(desk, form.held.pupil)
        case "agree":
            changes.toggle_agreed(desk, form.held)
        case "undo":
            changes.undo(desk)
        case "redo":
            changes.redo(desk)
        case _:
            raise BadRequest


def _page(request: Request, desk: Desk, form: BoardForm, names: Names, **context: Any) -> HttpResponse:
    near, monday = form.cleaned_data["near"], monday_of(desk.day)
    listed = dict(list(desk.new_weeks.items())[-_MOST_CHANGES_LISTED:])
    undone = set(desk.rows.order_by().values_list("is_undone", flat=True).distinct())
    is_empty = not (desk.live or desk.changes)
    context |= {
        "title": _("Timetable"),
        "year": desk.year,
        "date": desk.day,
        "desk": desk,
        "board": board_of(desk, near, names),
        "changes": change_lines(desk.live, listed, names),
        "more_changes": len(desk.changes) - len(listed),
        "earlier": monday - timedelta(weeks=1),
        "later": monday + timedelta(weeks=1),
        "repair_day": max(desk.day, timezone.localdate() + date.resolution),
        "is_empty": is_empty,
        "newest_plan": is_empty and newest_plan_of(desk.year),
        "days": range(DAYS),
        "near": near,
        "shown_day": form.cleaned_data["day"]
        or str(desk.day.weekday() if desk.day == timezone.localdate() and desk.day.weekday() < DAYS else 0),
        "sought": form.cleaned_data["pupil"] if request.method != "POST" else "",
        "can_undo": False in undone,
        "can_redo": True in undone,
    }
    return render(request, "timetable/board.html", context)
