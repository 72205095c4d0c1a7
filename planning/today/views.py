"""Today: the planner's home page once there is a timetable."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.views.decorators.http import require_POST, require_safe

from planning.mail.services import unsent_mail
from planning.models import Institute, Visit
from planning.people.years import settle_passed_holidays
from planning.permissions import Request, for_planners
from planning.scenarios.limits import limit_of
from planning.scenarios.names import Names
from planning.scenarios.years import passed_holidays
from planning.timetable.problems import timetable_problems
from planning.today.queries import (
    late_days,
    planned_catch_ups,
    support_changes,
    troubled_visits,
    uncovered_visits,
    waiting_for,
)
from planning.visits.arrears import Arrears, proposals_for, supports_behind
from planning.visits.facts import next_school_day, school_days
from planning.visits.moves import moved_lessons, needs_planner
from planning.visits.queries import OwnTeams, absence_lines, absences_for

_AHEAD, _CHANGES_AHEAD = timedelta(days=13), timedelta(days=21)
_MOST_BEHIND, _BEHIND_A_PAGE, _MOST_PROPOSALS = 5, 10, 2


@for_planners
@require_safe
def today_page(request: Request) -> HttpResponse:
    today, own = timezone.localdate(), OwnTeams(request.user)
    school_day = next_school_day(today)
    last = school_day + _AHEAD
    # A pupil's absence asks for nothing ahead, and there are many.
    soon = Q(first_day__lte=school_day) | Q(first_day__lte=last, pupil=None)
    absences = sorted(absences_for(request.user).filter(soon, last_day__gte=today), key=own.absence_key)
    away, behind = absence_lines(absences), _behind(own, today)
    uncovered = sorted(
        uncovered_visits(absences, away, today, last), key=lambda each: own.visit_key(each.lessons[0][0])
    )
    troubled, catch_ups, moved = (
        own.first(lessons, lambda lesson: own.visit_key(lesson[0]))
        for lessons in (troubled_visits(today), planned_catch_ups(today, last), moved_lessons(today))
    )
    lessons = [*catch_ups, *troubled, *moved, *(lesson for each in uncovered for lesson in each.lessons)]
    changes = support_changes(today, school_day + _CHANGES_AHEAD)
    context = {
        "title": gettext("Today"),
        "today": today,
        "school_day": school_day,
        "last": last,
        "has_plan": bool(school_days(today, last)),
        "names": _names([visit for lesson in lessons for visit in lesson], behind[:_MOST_BEHIND]),
        "waiting": waiting_for(request.user),
        "timetable_problems": timetable_problems(request.user),
        "unsent_mail": unsent_mail(request.user),
        "passed_holidays": [] if limit_of(request.user) else passed_holidays(Institute.load()),
        "uncovered": uncovered,
        "troubled": troubled,
        "moved": moved,
        "moves_need_her": any(map(needs_planner, moved)),
        "late": own.first(late_days(today, last), lambda each: own.assistant_key(each.assistant_id)),
        "away": [line for line, one in zip(away, absences, strict=True) if not one.school_id],
        "closed": [line for line, one in zip(away, absences, strict=True) if one.school_id],
        "behind": behind[:_MOST_BEHIND],
        "behind_count": len(behind),
        "catch_ups": catch_ups,
        "changes": own.first(
            changes, lambda each: own.school_key(each.terms.enrolment.school_id_on(max(each.day, today)))
        ),
    }
    return render(request, "today/today.html", context)


@for_planners
@require_safe
def behind_page(request: Request) -> HttpResponse:
    """Every support that is behind, with catch-ups to choose from."""
    today = timezone.localdate()
    page = Paginator(_behind(OwnTeams(request.user), today), _BEHIND_A_PAGE).get_page(request.GET.get("page"))
    proposals = (choices[:_MOST_PROPOSALS] for choices in proposals_for(page, today))
    context = {
        "title": gettext("Behind on their hours"),
        "page": page,
        "behind": list(zip(page, proposals, strict=True)),
        "names": _names([], page),
    }
    return render(request, "today/behind.html", context)


@for_planners
@require_POST
def answer_passed_holidays(request: Request) -> HttpResponse:
    if count := settle_passed_holidays(request.user, request.POST.getlist("holiday")):
        added = ngettext("%(count)s holiday was added.", "%(count)s holidays were added.", count)
        messages.success(request, added % {"count": count})
    return redirect("today")


def _behind(own: OwnTeams, today: date) -> list[Arrears]:
    return own.first(supports_behind(today), lambda arrears: own.school_key(arrears.school_id))


def _names(visits: Sequence[Visit], behind: Sequence[Arrears]) -> Names:
    pupils = {*(visit.pupil_id or 0 for visit in visits), *(each.terms.pupil_id for each in behind)}
    return Names(None, pupils, None)
