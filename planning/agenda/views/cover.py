"""An absence's page: the visits that it hits, and what becomes of them."""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_POST

from planning.agenda.forms.absences import ReplacementForm, when_of
from planning.agenda.queries.absences import (
    absence_lines,
    absences_for,
    agenda_with_catch_ups,
    is_open,
    slots_hit_by,
    token_of,
)
from planning.agenda.queries.choices import Choice, ChoiceFinder, Slot
from planning.agenda.services import cover
from planning.agenda.services.mails import Concerned
from planning.agenda.views.absences import tell
from planning.models import Absence, CatchUp
from planning.permissions import Request, for_planners
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.names import Names
from planning.web.dates import date_or_404
from planning.web.responses import accepted, confirm, posted, refusal_of, show_errors

_DAYS_SHOWN, _STAND_INS_SHOWN, _CATCH_UPS_SHOWN = 5, 3, 2


class HitVisit(NamedTuple):
    slot: Slot
    token: str
    is_open: bool
    choices: list[Choice]
    catch_up: CatchUp | None


@for_planners
def absence_page(request: Request, absence_id: int) -> HttpResponse:
    absence, today = get_object_or_404(absences_for(request.user), pk=absence_id), timezone.localdate()
    scenario_ids = {version.scenario_id for version in Timeline().since(absence.first_day)}
    form = ReplacementForm(posted(request), absence, scenario_ids)
    if accepted(form, lambda: _hand_over(request, absence, today, **form.cleaned_data)):
        return redirect("absence", absence_id)
    slots, [line] = slots_hit_by(absence), absence_lines([absence])
    days = list(dict.fromkeys(slot[0].day for slot in slots))
    asked = date_or_404(request.GET["date"]) if "date" in request.GET else today
    page = next((at for at, day in enumerate(days) if day >= asked), 0) // _DAYS_SHOWN * _DAYS_SHOWN
    shown = days[page : page + _DAYS_SHOWN]
    context = {
        "title": gettext("%(name)s is away") % {"name": line.who},
        "line": line,
        "names": Names(
            None, {each.pupil_id or 0 for slot in slots for each in slot}, {slot[0].school_id for slot in slots}
        ),
        "rows": _rows([slot for slot in slots if slot[0].day in shown]),
        "hit": len(slots),
        "open": sum(map(is_open, slots)),
        "has_open_ahead": any(is_open(slot) and slot[0].day >= today for slot in slots),
        "is_assistant": absence.assistant_id is not None,
        "form": form if absence.assistant_id and (len(days) > 1 or form.errors) else None,
        "earlier": days[page - 1] if page else None,
        "later": days[page + _DAYS_SHOWN] if days[page + _DAYS_SHOWN :] else None,
    }
    return render(request, "agenda/absences/absence.html", context)


@for_planners
@require_POST
def decide(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(absences_for(request.user), pk=absence_id)
    token, chosen = request.POST.get("visit", ""), request.POST.get("choice", "")
    try:
        day = date.fromisoformat(token.partition(" ")[0])
        when = None if chosen in ("cancel", "undo") else when_of(chosen)
    except ValueError:
        raise BadRequest from None
    if chosen == "undo":
        _act(request, lambda: cover.undo(request.user, absence, token))
    else:
        _act(request, lambda: cover.decide(request.user, absence, token, when))
    return redirect(reverse("absence", args=[absence_id], query={"date": day.isoformat()}))


@for_planners
@require_POST
def take_best(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(absences_for(request.user), pk=absence_id)

    def act() -> Concerned:
        outcome = cover.cover_all(request.user, absence, timezone.localdate(), date.max, settle_rest=True)
        text = gettext("Given to a colleague: %(covered)s. Caught up later: %(caught_up)s. Cancelled: %(left)s.")
        messages.success(request, text % outcome._asdict())
        return outcome.concerned

    _act(request, act)
    return redirect("absence", absence_id)


@for_planners
@require_POST
def add_catch_up(request: Request) -> HttpResponse:
    try:
        minutes, when = int(request.POST.get("minutes", "")), when_of(request.POST.get("choice", ""))
    except ValueError:
        raise BadRequest from None
    if _act(request, lambda: cover.plan_catch_up(request.user, request.POST.get("support", ""), minutes, when)):
        messages.success(request, gettext("The catch-up is planned. Let the school know."))
    return redirect("today")


@for_planners
def remove_catch_up(request: Request, catch_up_id: int) -> HttpResponse:
    catch_up, names = get_object_or_404(CatchUp, pk=catch_up_id), Names()
    values: dict[str, Any] = {
        "pupil": names.pupil(catch_up.pupil_id),
        "assistant": names.assistant(catch_up.assistant_id),
    }
    return confirm(
        request,
        lambda: tell(request, cover.remove_catch_up(request.user, catch_up)),
        gettext("The catch-up was removed."),
        reverse("today"),
        title=gettext("Remove a catch-up"),
        question=gettext("Remove the catch-up for %(pupil)s with %(assistant)s?") % values,
        back=reverse("today"),
    )


def _act(request: Request, change: Callable[[], Concerned]) -> bool:
    if error := refusal_of(lambda: tell(request, change())):
        show_errors(request, error)
    return error is None


def _hand_over(request: Request, absence: Absence, today: date, replacement: Any, until: date) -> None:
    outcome = cover.cover_all(request.user, absence, today, until, replacement=replacement)
    messages.success(request, gettext("Given to a colleague: %(covered)s.") % outcome._asdict())
    if outcome.left:
        text = gettext("Still open: %(left)s. A stand-in must be qualified, have the hours and get there in time.")
        messages.warning(request, text % outcome._asdict())
    tell(request, outcome.concerned)


def _rows(slots: list[Slot]) -> list[HitVisit]:
    if not slots:
        return []
    first, last = slots[0][0].day, slots[-1][0].day
    finder = ChoiceFinder(agenda_with_catch_ups(first, last), (visit.pupil_id for slot in slots for visit in slot))
    stored = CatchUp.objects.filter(cover__day__range=(first, last)).select_related("cover")
    catch_ups = {f"{each.cover.day} {each.cover.key}": each for each in stored if each.cover}
    rows = []
    for slot in slots:
        choices = finder.stand_ins(slot)[:_STAND_INS_SHOWN] if slot[0].needs_cover else []
        choices += finder.catch_ups(slot)[:_CATCH_UPS_SHOWN] if is_open(slot) else []
        rows.append(HitVisit(slot, token_of(slot), is_open(slot), choices, catch_ups.get(token_of(slot))))
    return rows
