"""The Timetable page, its search, and what its script asks about a drop.

An edit answers with the whole page, of which htmx keeps the main part.
"""

from collections.abc import Iterator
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
from planning.formats.text import fold
from planning.models import Scenario
from planning.models.week import DAYS
from planning.permissions import Request, for_planners
from planning.plans.faults import describe_fault, describe_visits
from planning.plans.queries import newest_plan_of
from planning.scenarios.names import Names
from planning.scenarios.years import year_for
from planning.timetable import changes
from planning.timetable.board import Board, shown_assistants
from planning.timetable.changes import Desk, open_desk, start_in
from planning.timetable.forms import BoardForm, asked_day, timetable_url, year_or_404
from planning.timetable.layout import Layout
from planning.timetable.wording import change_lines, lost_agreements
from planning.visits.facts import monday_of
from solver.clock import Week
from solver.edits import BoardSpot, Held, can_hold, drop, openings_for, pupil_at, spots_of, stop_at
from solver.openings import Opening
from solver.plan import Stop
from solver.timetable import NewWeeks, added_faults

_MOST_FOUND = 12
_MOST_CHANGES_LISTED = 50
# The most metres a week that a drop may add, for each of the looks that board.css gives it.
_GRADES = {"free": 49, "cheap": 10_000, "dear": 40_000}

_Offer = dict[str, Any]  # as board.js reads it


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
        return _page(request, desk, form, warnings=warnings, found=form.cleaned_data["found"])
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
        visits = _visits_matching(desk.layout, search)
    context = {"desk": desk, "search": search, "visits": visits[:_MOST_FOUND], "more": len(visits[_MOST_FOUND:])}
    return render(request, "timetable/board_found.html", context)


def _visits_matching(layout: Layout, search: str) -> list[dict[str, Any]]:
    """The visits whose pupil or school has every word in its name or code, by pupil and day."""
    frozen, names, found = layout.frozen, Names(), list[dict[str, Any]]()
    words = [word for word in map(fold, search.split()) if word]
    for id_ in frozen.problem.pupil_by_id if words else ():
        school = names.school(frozen.school_of(id_))
        text = fold(" ".join(f"{one.code} {one.name}" for one in (*names.pupils(frozen, id_), school)))
        if all(word in text for word in words):
            who = {"pupil": id_, "label": names.label(frozen, id_), "school": school}
            found += [
                who | {"assistant": names.assistant(visit[0]), "day": visit[1], "when": describe_visits([visit])}
                for visit in layout.timetable.visits(id_)
            ] or [who]
    return sorted(found, key=lambda visit: (fold(visit["label"]), visit.get("day", 0)))


def _read(data: Any) -> BoardForm:
    form = BoardForm(data)
    if not form.is_valid():
        raise BadRequest
    return form


def _edit(request: Request, year: Scenario, day: date | None, form: BoardForm) -> HttpResponse:
    action = request.POST.get("action", "")
    if not form.cleaned_data["revision"]:
        raise BadRequest
    try:
        with transaction.atomic():
            old = open_desk(request.user, year, day, form.cleaned_data["revision"])
            before = old.layout
            _act(old, action, form)
    except ValidationError as error:
        return _page(request, Desk(request.user, year, day), form, warnings=error.messages)
    desk = Desk(request.user, year, old.day)
    desk.slots = old.slots  # An edit changes no slots, and reading them again is slow.
    after = desk.layout
    report = [{"undo": _("Undone."), "redo": _("Redone.")}.get(action, _("Saved."))]
    if extra_m := after.total_m - before.total_m:
        report.append(_("%(km)s km a week.") % {"km": signed_km(extra_m)})
    faults = added_faults(before.faults, after.faults)
    names = Names(pupils=[*desk.changes, *after.frozen.pupil_pks(fault.pupil for fault in faults if fault.pupil)])
    warnings = [describe_fault(fault, names, after.frozen) for fault in faults]
    for school, sentences in lost_agreements(before.weeks, desk.new_weeks, names):
        warnings.append(" ".join([_("Ring %(school)s.") % {"school": school}, *sentences]))
    response = _page(request, desk, form, report=" ".join(report), warnings=warnings)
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


def _page(request: Request, desk: Desk, form: BoardForm, **context: Any) -> HttpResponse:
    near, monday = form.cleaned_data["near"], monday_of(desk.day)
    board, listed = Board(desk, near), dict(list(desk.new_weeks.items())[-_MOST_CHANGES_LISTED:])
    undone = set(desk.rows.order_by().values_list("is_undone", flat=True).distinct())
    is_empty, today = not (desk.live or desk.changes), timezone.localdate()
    is_school_today = desk.day == today and today.weekday() < DAYS
    context |= {
        "title": _("Timetable"),
        "year": desk.year,
        "date": desk.day,
        "desk": desk,
        "board": board,
        "changes": change_lines(desk.live, listed, board.names),
        "more_changes": len(desk.changes) - len(listed),
        "earlier": monday - timedelta(weeks=1),
        "later": monday + timedelta(weeks=1),
        "repair_day": max(desk.day, today + date.resolution),
        "is_empty": is_empty,
        "newest_plan": is_empty and newest_plan_of(desk.year),
        "days": range(DAYS),
        "near": near,
        "shown_day": form.cleaned_data["day"] or str(today.weekday() if is_school_today else 0),
        "sought": form.cleaned_data["pupil"] if request.method != "POST" else "",
        "can_undo": False in undone,
        "can_redo": True in undone,
    }
    return render(request, "timetable/board.html", context)


class DropOffers:
    """What each drop of a held visit would do."""

    def __init__(self, layout: Layout, held: Held) -> None:
        self._layout, self._timetable, self._held = layout, layout.timetable, held
        self._frozen, self._names, self._pupil = layout.frozen, Names(), layout.terms.problem.pupil_by_id[held.pupil]

    def by_spot(self, assistants: list[str]) -> dict[str, _Offer]:
        """The swaps, by the `spot` of the other visit. One that plainly does not fit is left for `at` to explain."""
        offers = ((spot, self.at(spot)) for spot in filter(self._may_swap, spots_of(self._timetable, assistants)))
        return {"-".join(str(part) for part in spot if part is not None): offer for spot, offer in offers if offer}

    def openings(self, assistants: list[str]) -> list[_Offer]:
        """Each stretch of time in which the visit disturbs no other, with the starts that it allows."""
        found: list[_Offer] = []
        for assistant in filter(self._may_teach, assistants):
            for day, hours in enumerate(self._timetable.problem.assistant_by_id[assistant].hours):
                openings = openings_for(self._timetable, self._held, assistant, day) if hours else []
                found += filter(None, (self._stretch(assistant, day, own) for own in self._overlapping(openings)))
        return found

    def at(self, target: BoardSpot) -> _Offer | None:
        """None where a drop would mean nothing."""
        if not (change := drop(self._timetable, self._held, target)):
            return None
        extra_m, faults = self._timetable.extra_m(change), self._timetable.new_faults(change)
        sentences = [describe_fault(fault, self._names, self._frozen) for fault in faults]
        return {
            "fits": not faults,
            "km": _("%(km)s km") % {"km": signed_km(extra_m)},
            "metres": extra_m,
            "grade": next((grade for grade, most_m in _GRADES.items() if extra_m <= most_m), "far"),
            "does": " ".join(self._describe(target, change)),
            "faults": " ".join([*sentences, *self._agreements(change)]),
        }

    def _may_teach(self, assistant: str) -> bool:
        is_own = self._held.spot is not None and self._held.spot.assistant == assistant
        return is_own or self._pupil.allows(self._timetable.problem.assistant_by_id[assistant])

    def _may_swap(self, target: BoardSpot) -> bool:
        timetable, source = self._timetable, self._held.spot
        if not ((other := stop_at(timetable, target)) and self._may_teach(target.assistant)):
            return False
        if source is None:
            return self._has_time(Stop(self._held.pupil), target)
        if source[:2] == target[:2]:
            return True
        visit, problem = stop_at(timetable, source), timetable.problem
        is_allowed = problem.pupil_by_id[other.pupil].allows(problem.assistant_by_id[source.assistant])
        return bool(is_allowed and visit and self._has_time(visit, target) and self._has_time(other, source))

    def _has_time(self, visit: Stop, instead_of: BoardSpot) -> bool:
        stops = self._timetable.weeks[instead_of.assistant][instead_of.day]
        rest = tuple(stop for position, stop in enumerate(stops) if position != instead_of.position)
        weeks = (Week.A, Week.B) if self._timetable.problem.pupil_by_id[visit.pupil].every_other_week else (Week.BOTH,)
        return any(self._timetable.openings(*instead_of[:2], rest, visit._replace(week=week), {}) for week in weeks)

    def _overlapping(self, openings: list[Opening]) -> Iterator[list[Opening]]:
        """Group the openings that would be drawn over each other, as where visits start on the bells."""
        group: list[Opening] = []
        for one in sorted(openings, key=lambda one: (one.visit.week, one.first_s)):
            last = group[-1] if group else one
            if one.visit.week != last.visit.week or one.first_s >= last.last_s + self._duration_s(last):
                yield group
                group = []
            group.append(one)
        if group:
            yield group

    def _stretch(self, assistant: str, day: int, openings: list[Opening]) -> _Offer | None:
        # The visit's own start is no move, so another of the stretch stands in for it.
        week = openings[0].visit.week
        starts_s = [min(openings).visit.start_s, openings[0].first_s, openings[-1].last_s]
        for start_s in dict.fromkeys(starts_s):
            if offer := self.at(BoardSpot(assistant, day, None, start_s, week)):
                return offer | {
                    "lane": f"{assistant}-{day}",
                    "week": week,
                    "start": (start_s or 0) // 60,
                    "starts": [(one.first_s // 60, one.last_s // 60) for one in openings],
                    "minutes": self._duration_s(openings[0]) // 60,
                }
        return None

    def _duration_s(self, opening: Opening) -> int:
        return self._pupil.length(opening.visit.length).duration_s

    def _describe(self, target: BoardSpot, change: NewWeeks) -> Iterator[str]:
        held, timetable = self._held, self._timetable
        for pupil in filter(None, (held.pupil, pupil_at(timetable, target))):
            label = self._names.label(self._frozen, pupil)
            if visits := timetable.visits(pupil, change):
                assistant, days = self._names.assistant(visits[0][0]), describe_visits(visits)
                values = {"pupil": label, "assistant": assistant, "days": days}
                yield _("%(pupil)s to %(assistant)s on %(days)s.") % values
            else:
                yield _("%(pupil)s is left without a place.") % {"pupil": label}

    def _agreements(self, change: NewWeeks) -> Iterator[str]:
        """A sentence for each pupil who loses an agreed start by the change."""
        pupils = (stop.pupil for id_ in change for stops in self._timetable.weeks[id_] for stop in stops)
        for pupil in dict.fromkeys(pupils):
            agreed = {(visit.weekday, visit.start * 60) for visit in self._layout.visited[pupil] if visit.is_agreed}
            if agreed and agreed - {(day, stop.start_s) for _id, day, stop in self._timetable.visits(pupil, change)}:
                text = _("The start for %(pupil)s was agreed, so the school must be told.")
                yield text % {"pupil": self._names.label(self._frozen, pupil)}
