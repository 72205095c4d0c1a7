"""Today, the planner's home page once there is a timetable, and the longer lists behind it."""

from datetime import date, timedelta

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.views.decorators.http import require_POST, require_safe

from planning.claims.queries import homes_to_give, missing_rates, waiting_claims
from planning.contacts.enquiries import waiting_answers
from planning.mail.services import unsent_mail
from planning.maps.roads import missing_map
from planning.models import Institute, Visit, VisitKind, VisitStatus
from planning.people.years import settle_passed_holidays
from planning.permissions import Request, for_planners
from planning.scenarios.limits import limit_of
from planning.scenarios.names import Names
from planning.scenarios.years import passed_holidays
from planning.timetable.problems import timetable_problems
from planning.today.queries import OwnTeams, late_days, support_changes, troubled_visits, uncovered_visits
from planning.visits.absences import absence_lines, absences_for
from planning.visits.cover import proposals_for
from planning.visits.facts import lessons_of, next_school_day, school_days
from planning.visits.hours import Arrears, supports_behind
from planning.visits.moves import moved_lessons, needs_planner

_AHEAD, _CHANGES_AHEAD = timedelta(days=13), timedelta(days=21)
_MOST_UNCOVERED, _MOST_BEHIND, _BEHIND_A_PAGE, _MOST_PROPOSALS, _MOST_PAST_ABSENCES = 4, 5, 10, 2, 100
# Each gives a sentence and a link for every thing that waits for this user, in a fixed number of queries.
_WAITING = waiting_answers, waiting_claims, missing_map, missing_rates, homes_to_give


@for_planners
@require_safe
def today_page(request: Request) -> HttpResponse:
    today, own = timezone.localdate(), OwnTeams(request.user)
    school_day = next_school_day(today)
    last = school_day + _AHEAD
    # A pupil's absence asks for nothing ahead, and there are many.
    soon = Q(first_day__lte=school_day) | Q(first_day__lte=last, pupil=None)
    absences = sorted(absences_for(request.user).filter(soon, last_day__gte=today), key=own.has_absence, reverse=True)
    lines, behind = dict(zip(absences, absence_lines(absences), strict=True)), _behind(own, today)
    hit = sorted(uncovered_visits(lines, today, last).items(), key=lambda each: not own.has_lesson(each[1][0]))
    planned = Visit.objects.filter(day__range=(today, last), kind=VisitKind.CATCH_UP, status=VisitStatus.PLANNED)
    troubled, catch_ups, moved = (
        own.first(lessons, own.has_lesson)
        for lessons in (troubled_visits(today), lessons_of(planned), moved_lessons(today))
    )
    lessons = [*catch_ups, *troubled, *moved, *(lesson for _absence, of_one in hit for lesson in of_one)]
    late = own.first(late_days(today, last).items(), lambda each: each[0] in own.assistants)
    furthest = behind[:_MOST_BEHIND]
    visits = [visit for lesson in lessons for visit in lesson]
    pupil_ids = {visit.pupil_id or 0 for visit in visits} | {each.terms.pupil_id for each in furthest}
    school_ids = {row.school_id or 0 for rows in (visits, furthest) for row in rows}
    school_ids |= {stop.school_id or 0 for _id, stops in late for _day, stop in stops}
    changes = support_changes(today, school_day + _CHANGES_AHEAD)
    context = {
        "title": gettext("Today"),
        "today": today,
        "school_day": school_day,
        "last": last,
        "has_plan": bool(school_days(today, last)),
        "names": Names(None, pupil_ids, school_ids),
        "waiting": [line for lines_for in _WAITING for line in lines_for(request.user)],
        "timetable_problems": timetable_problems(request.user),
        "unsent_mail": unsent_mail(request.user),
        "passed_holidays": [] if limit_of(request.user) else passed_holidays(Institute.load()),
        "uncovered": [(lines[one], its[:_MOST_UNCOVERED], len(its[_MOST_UNCOVERED:])) for one, its in hit],
        "troubled": troubled,
        "moved": moved,
        "moves_need_planner": any(map(needs_planner, moved)),
        "late": late,
        "away": [line for absence, line in lines.items() if not absence.school_id],
        "closed": [line for absence, line in lines.items() if absence.school_id],
        "behind": furthest,
        "behind_count": len(behind),
        "catch_ups": catch_ups,
        "changes": own.first(changes, lambda one: one.terms.enrolment.school_id_on(max(one.day, today)) in own.schools),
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
        "names": Names(None, [each.terms.pupil_id for each in page], [each.school_id for each in page]),
    }
    return render(request, "today/behind.html", context)


@for_planners
@require_safe
def absence_list(request: Request) -> HttpResponse:
    absences, today = absences_for(request.user), timezone.localdate()
    coming = sorted(absences.filter(last_day__gte=today), key=OwnTeams(request.user).has_absence, reverse=True)
    lines = absence_lines([*coming, *absences.filter(last_day__lt=today).reverse()[:_MOST_PAST_ABSENCES]])
    context = {"title": gettext("Absences"), "coming": lines[: len(coming)], "past": lines[len(coming) :]}
    return render(request, "today/absences.html", context)


@for_planners
@require_POST
def answer_passed_holidays(request: Request) -> HttpResponse:
    if count := settle_passed_holidays(request.user, request.POST.getlist("holiday")):
        added = ngettext("%(count)s holiday was added.", "%(count)s holidays were added.", count)
        messages.success(request, added % {"count": count})
    return redirect("today")


def _behind(own: OwnTeams, today: date) -> list[Arrears]:
    return own.first(supports_behind(today), lambda arrears: arrears.school_id in own.schools)
