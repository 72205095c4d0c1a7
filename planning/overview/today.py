"""Today: the planner's home page once a plan is in force."""

import sys
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.views.decorators.http import require_POST, require_safe

from planning.agenda.queries.absences import AbsenceLine, absence_lines, absences_for, agenda_with_catch_ups, token_of
from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import next_school_day
from planning.agenda.queries.choices import ChoiceFinder, Slot
from planning.agenda.queries.clashes import clashes_in
from planning.agenda.queries.days import together
from planning.agenda.queries.hours import furthest_behind, proposals_for
from planning.agenda.queries.own_teams import OwnTeams
from planning.agenda.queries.visits import CATCH_UP_KEY
from planning.mail.queries import unsent_mail
from planning.models import PupilTerms
from planning.overview.waiting import waiting_for
from planning.people.years import settle_passed_holidays
from planning.permissions import Request, for_planners
from planning.scenarios.holidays import passed_holidays
from planning.scenarios.queries.limits import limit_of
from planning.scenarios.queries.names import Names

_AHEAD = timedelta(days=13)
_MOST_BEHIND, _MOST_PROPOSALS, _MOST_VISITS = 5, 2, 4


class Uncovered(NamedTuple):
    absence: AbsenceLine
    slots: list[Slot]  # the first few
    more: int


class SupportChange(NamedTuple):
    terms: PupilTerms
    day: date
    kind: str  # "starts", "stops" or "moves"
    is_unplanned: bool  # the plan in force then has no visits for him there


@for_planners
@require_safe
def today_page(request: Request) -> HttpResponse:
    today = timezone.localdate()
    school_day = next_school_day(today)
    agenda, last = agenda_with_catch_ups(today, today), school_day + _AHEAD
    # A pupil's absence asks for nothing ahead, and there are many.
    soon = Q(first_day__lte=school_day) | Q(first_day__lte=last, pupil=None)
    own = OwnTeams(request.user)
    away = absence_lines(sorted(absences_for(request.user).filter(soon, last_day__gte=today), key=own.absence_key))
    everyone_behind = furthest_behind(agenda, today, sys.maxsize)
    behind = own.first(everyone_behind, lambda arrears: own.school_key(arrears.support.school_id))[:_MOST_BEHIND]
    finder = ChoiceFinder(agenda, (arrears.support.pupil_id for arrears in behind))
    clashes = own.first(clashes_in(agenda, last), lambda clash: own.visit_key(clash.slot[0]))
    uncovered = sorted(_uncovered(agenda, away, last), key=lambda each: own.visit_key(each.slots[0][0]))
    coming = (visit for day, visits in agenda.catch_ups.items() for visit in visits.values() if day <= last)
    catch_ups = together(own.first(sorted(coming, key=lambda visit: (visit.day, visit.start)), own.visit_key))
    slots = [*catch_ups, *(clash.slot for clash in clashes), *(slot for each in uncovered for slot in each.slots)]
    named: list[Any] = [*(visit for slot in slots for visit in slot), *(arrears.support for arrears in behind)]
    names = Names(pupils={each.pupil_id for each in named}, schools={each.school_id for each in named})
    context: dict[str, Any] = {
        "title": gettext("Today"),
        "today": today,
        "school_day": school_day,
        "last": last,
        "has_plan": any(agenda.versions.values()),
        "names": names,
        "waiting": waiting_for(request.user),
        "unsent_mail": unsent_mail(request.user),
        "passed_holidays": [] if limit_of(request.user) else passed_holidays(agenda.institute),
        "uncovered": uncovered,
        "clashes": [
            (clash.sentence(names), clash, token_of(clash.slot), _catch_up_id(clash.slot)) for clash in clashes
        ],
        "away": away,
        "behind": [(arrears, proposals_for(finder, arrears, today)[:_MOST_PROPOSALS]) for arrears in behind],
        "catch_ups": [(slot, _catch_up_id(slot)) for slot in catch_ups],
        "changes": own.first(
            _support_changes(agenda, today), lambda each: own.school_key(each.terms.enrolment.school_id)
        ),
    }
    return render(request, "overview/today.html", context)


@for_planners
@require_POST
def answer_passed_holidays(request: Request) -> HttpResponse:
    if count := settle_passed_holidays(request.user, request.POST.getlist("holiday")):
        added = ngettext("%(count)s holiday was added.", "%(count)s holidays were added.", count)
        messages.success(request, added % {"count": count})
    return redirect("today")


def _uncovered(agenda: Agenda, away: list[AbsenceLine], last: date) -> list[Uncovered]:
    slots: dict[int | None, list[Slot]] = {}
    for day in (day for day in agenda.planned if day <= last):
        for assistant_id, absences in agenda.absences.of_assistant.items():
            if assistant_id and any(absence.holds(day) for absence in absences):
                visits = agenda.visits_of(assistant_id, day)
                for slot in together(each for each in visits if each.needs_cover and each.assistant_id == assistant_id):
                    slots.setdefault(slot[0].absence_id, []).append(slot)
    hit = ((line, slots[line.id]) for line in away if line.id in slots)
    found = (Uncovered(line, hers[:_MOST_VISITS], len(hers[_MOST_VISITS:])) for line, hers in hit)
    return sorted(found, key=lambda each: (each.slots[0][0].day, each.slots[0][0].start))


def _catch_up_id(slot: Slot) -> str:
    return slot[0].key.removeprefix(CATCH_UP_KEY) if slot[0].is_catch_up else ""


def _support_changes(agenda: Agenda, today: date) -> list[SupportChange]:
    """Those of the coming weeks, and earlier ones for as long as the plan does not follow them."""
    scenarios = {version.scenario_id for version in agenda.versions.values() if version}
    dated = (
        Q(starts_on__lte=agenda.last) | Q(enrolment__moves_on__lte=agenda.last) | Q(ends_on__range=(today, agenda.last))
    )
    running = PupilTerms.objects.filter(dated, scenario__in=scenarios).exclude(ends_on__lt=today)
    found = []
    for terms in running.select_related("pupil", "enrolment__next_school"):
        for kind, day in (("starts", terms.starts_on), ("moves", terms.enrolment.moves_on), ("stops", terms.ends_on)):
            if day and (fortnight := agenda.fortnights.get(then := max(day, today))):
                support = fortnight.supports.get(terms.support_id)
                is_there = support and support.school_id == terms.enrolment.school_id_on(then)
                is_unplanned = kind != "stops" and (not is_there or terms.support_id in fortnight.unserved)
                if day >= today or is_unplanned:
                    found.append(SupportChange(terms, day, kind, is_unplanned))
    return sorted(found, key=lambda change: change.day)
