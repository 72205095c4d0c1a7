"""An absence's page: the visits that it hits, and what becomes of them."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from planning.formats.clock import DAY_MINUTES
from planning.models import Absence, Assistant, Visit, VisitKind, VisitStatus
from planning.permissions import Request, for_planners
from planning.scenarios.limits import request_limit, within
from planning.scenarios.names import Names
from planning.scenarios.years import school_years
from planning.visits import cover
from planning.visits.absence_views import tell
from planning.visits.choices import Choice, ChoiceFinder
from planning.visits.cover import Offer
from planning.visits.days import Lesson, visits_for
from planning.visits.facts import has_begun
from planning.visits.queries import absence_lines, absences_for, confirmed_during, is_open, lessons_hit_by, token_of
from planning.visits.register import registers_for
from planning.visits.workdays import ChangedDays
from planning.web.fields import DayField, choose_from, date_or_404
from planning.web.responses import accepted, confirm, posted, refusal_of, show_errors

_DAYS_SHOWN, _STAND_INS_SHOWN, _CATCH_UPS_SHOWN, _LAST_RESORTS_SHOWN = 5, 3, 2, 2


class ReplacementForm(forms.Form):
    spans = {"replacement": "half", "until": "half"}
    replacement = forms.ModelChoiceField(
        Assistant.objects.none(),
        label=_("who stands in"),
        required=False,
        empty_label=_("Share it out among the colleagues"),
    )
    until = DayField(label=_("until"))

    def __init__(self, data: Any, absence: Absence) -> None:
        super().__init__(data)
        self.fields["until"].initial = absence.last_day
        staff = within(
            request_limit.get(),
            Assistant.objects.filter(terms__scenario__in=school_years().filter(ends_on__gte=absence.first_day)),
        )
        choose_from(self.fields["replacement"], staff.exclude(pk=absence.assistant_id or 0).distinct().order_by("name"))


class HitVisit(NamedTuple):
    lesson: Lesson
    token: str
    is_open: bool
    choices: list[Choice]
    catch_up: Visit | None
    has_begun: bool


@for_planners
def absence_page(request: Request, absence_id: int) -> HttpResponse:
    absence, today = get_object_or_404(absences_for(request.user), pk=absence_id), timezone.localdate()
    form = ReplacementForm(posted(request), absence)
    if accepted(form, lambda: _hand_over(request, absence, today, **form.cleaned_data)):
        return redirect("absence", absence_id)
    lessons, [line] = lessons_hit_by(absence), absence_lines([absence])
    confirmed = {(lesson[0].day, lesson[0].assistant_id) for lesson in confirmed_during(request.user, absence)}
    open_to_her = set(registers_for(request.user).values_list("pk", flat=True)) if confirmed else set()
    days = list(dict.fromkeys(lesson[0].day for lesson in lessons))
    asked = date_or_404(request.GET["date"]) if "date" in request.GET else today
    page = next((at for at, day in enumerate(days) if day >= asked), 0) // _DAYS_SHOWN * _DAYS_SHOWN
    shown = days[page : page + _DAYS_SHOWN]
    context = {
        "title": gettext("%(name)s is away") % {"name": line.who},
        "line": line,
        "names": Names(
            None,
            {each.pupil_id or 0 for lesson in lessons for each in lesson},
        ),
        "rows": _rows([lesson for lesson in lessons if lesson[0].day in shown]),
        "hit": len(lessons),
        "confirmed": [(day, id_, id_ in open_to_her) for day, id_ in sorted(confirmed)],
        "open": sum(map(is_open, lessons)),
        "has_open_ahead": any(is_open(lesson) and lesson[0].day >= today for lesson in lessons),
        "is_assistant": absence.assistant_id is not None,
        "form": form if absence.assistant_id and (len(days) > 1 or form.errors) else None,
        "earlier": days[page - 1] if page else None,
        "later": days[page + _DAYS_SHOWN] if days[page + _DAYS_SHOWN :] else None,
    }
    return render(request, "visits/absence.html", context)


@for_planners
@require_POST
def decide(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(absences_for(request.user), pk=absence_id)
    token, chosen = request.POST.get("visit", ""), request.POST.get("choice", "")
    try:
        day = date.fromisoformat(token.partition(" ")[0])
        when = None if chosen in ("cancel", "undo") else _offer_of(chosen)
    except ValueError:
        raise BadRequest from None
    if chosen == "undo":
        if lesson := next((each for each in lessons_hit_by(absence) if token_of(each) == token), None):
            _act(request, lambda: cover.undo(request.user, lesson[0]))
    else:
        _act(request, lambda: cover.decide(request.user, absence, token, when))
    return redirect(reverse("absence", args=[absence_id], query={"date": day.isoformat()}))


@for_planners
@require_POST
def take_best(request: Request, absence_id: int) -> HttpResponse:
    absence = get_object_or_404(absences_for(request.user), pk=absence_id)

    def act() -> ChangedDays:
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
        minutes, when = int(request.POST.get("minutes", "")), _offer_of(request.POST.get("choice", ""))
    except ValueError:
        raise BadRequest from None
    if not re.fullmatch(r"[0-9]{1,15}(\.[0-9]{1,4})?", support := request.POST.get("support", "")):
        raise BadRequest
    if _act(request, lambda: cover.plan_catch_up(request.user, support, minutes, when)):
        messages.success(request, gettext("The catch-up is planned. Let the school know."))
    return redirect("behind")


@for_planners
def remove_catch_up(request: Request, catch_up_id: int) -> HttpResponse:
    """Also takes back cover that no longer holds."""
    arranged = visits_for(request.user).filter(kind__in=(VisitKind.CATCH_UP, VisitKind.COVER))
    visit = get_object_or_404(arranged, pk=catch_up_id)
    names = Names([visit.assistant_id], [visit.pupil_id or 0])
    title, done = gettext("Remove a catch-up"), gettext("The catch-up was removed.")
    question = gettext("Remove the catch-up for %(pupil)s with %(assistant)s?")
    if not visit.is_catch_up:
        title, done = gettext("Remove cover"), gettext("The cover was removed.")
        question = gettext("Remove the cover for %(pupil)s by %(assistant)s?")
    return confirm(
        request,
        lambda: tell(request, cover.undo(request.user, visit)),
        done,
        reverse("today"),
        title=title,
        question=question
        % {"pupil": names.pupil(visit.pupil_id or 0), "assistant": names.assistant(visit.assistant_id)},
        back=reverse("today"),
    )


def _act(request: Request, change: Callable[[], ChangedDays]) -> bool:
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


def _rows(lessons: list[Lesson]) -> list[HitVisit]:
    finder, rows = ChoiceFinder(lessons), []
    stored = Visit.objects.filter(makes_up_for__in=[lesson[0] for lesson in lessons]).exclude(
        status=VisitStatus.CANCELLED
    )
    catch_ups = {each.makes_up_for_id: each for each in stored}
    for lesson in lessons:
        visit = lesson[0]
        choices = finder.stand_ins(lesson)[:_STAND_INS_SHOWN] if visit.needs_cover else []
        if visit.needs_cover and len(choices) < _STAND_INS_SHOWN:
            choices += [one for kind in finder.last_resorts(lesson) for one in kind[:_LAST_RESORTS_SHOWN]]
        choices += finder.catch_ups(lesson)[:_CATCH_UPS_SHOWN] if is_open(lesson) else []
        rows.append(
            HitVisit(lesson, token_of(lesson), is_open(lesson), choices, catch_ups.get(visit.pk), has_begun(visit))
        )
    return rows


def _offer_of(token: str) -> Offer:
    """The reverse of `Choice.token`. Raises ValueError."""
    found = re.fullmatch(r"([0-9]{1,18}) (\S+) ([0-9]{1,4})( extra)?(?: ([0-9]{1,18})@([0-9]{1,4}))?", token)
    if not (found and int(found[1]) and int(found[3]) < DAY_MINUTES):
        raise ValueError(token)
    shift = (int(found[5]), int(found[6])) if found[5] else None
    return Offer(int(found[1]), date.fromisoformat(found[2]), int(found[3]), bool(found[4]), shift)
