"""The assistant's own week: its page, its PDF and the link to her calendar."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from planning.accounts.services import revoke_feed
from planning.formats.calendar_feed import CONTENT_TYPE, write_calendar
from planning.formats.charts import colour_of, sketch_route
from planning.formats.clock import week_of
from planning.formats.numbers import km
from planning.formats.pdf import render_pdf
from planning.models import (
    REGISTERED,
    Appointment,
    Assistant,
    Cause,
    Claim,
    ClaimState,
    DayStop,
    Institute,
    Slot,
    Visit,
    VisitStatus,
    Workday,
)
from planning.models.week import DAYS
from planning.permissions import Request
from planning.scenarios.names import Names
from planning.visits.days import AssistantDay, assistant_day, assistant_days, label_of_visit, names_in
from planning.visits.driving import describe_km
from planning.visits.facts import Lesson, monday_of, next_school_day, school_days
from planning.visits.feeds import feed_events, feed_token, user_of_feed
from planning.visits.slots import news_for
from planning.web.fields import date_or_404
from planning.web.responses import PDF, confirm, download

_WEEK = timedelta(days=7)
# How far back the page reminds an assistant of days to confirm.
_RECENT = timedelta(weeks=4)


@require_safe
def my_week(request: Request) -> HttpResponse:
    assistant_id, title = request.user.assistant_id, gettext("My week")
    if assistant_id is None:
        return render(request, "visits/unlinked.html", {"title": title})
    if not Slot.objects.exists():
        return render(request, "visits/unpublished.html", {"title": title})
    today = timezone.localdate()
    usual_monday = _usual_monday(today)
    monday = monday_of(date_or_404(request.GET["date"])) if "date" in request.GET else usual_monday
    is_usual, week = monday == usual_monday, assistant_days(assistant_id, monday, monday + timedelta(days=DAYS - 1))
    now = None
    if is_usual:
        now = next((day for day in week if day.date == today), None) or assistant_day(assistant_id, today)
    news = news_for(assistant_id, max(today, monday) if is_usual else monday)
    sources = {stop.source for day in week for stop in day.route}
    # The link carries the language, because calendar apps send none.
    feed = reverse("calendar_feed", args=[feed_token(request.user)], query={"lang": translation.get_language()})
    is_ios = any(name in request.headers.get("User-Agent", "") for name in ("iPhone", "iPad"))
    context = {
        "title": title,
        "takes_answers": Institute.load().takes_answers,
        "news": news,
        "declined": _declined_requests(assistant_id, today),
        "names": names_in([*week, now] if now else week),
        "today": now,
        "week": week,
        "letter": week_of(monday) if news.has_two_weeks else None,
        "is_this_week": is_usual and monday == monday_of(today),
        "is_coming_week": is_usual and monday == monday_of(today) + _WEEK,
        "has_days": any(day.visits or day.stops or day.holiday for day in week),
        "has_timetable": any(day.is_school_day for day in week),
        "distance_m": sum(day.distance_m for day in week),
        "km_note": describe_km(sources) if sources else "",
        "school_resumes": next_school_day(monday) if all(day.holiday for day in week) else None,
        "previous": monday - _WEEK,
        "next": monday + _WEEK,
        "feed_url": f"//{request.get_host()}{feed}",
        # iOS fetches a webcal: link over https. Other apps may send its secret in the clear.
        "is_webcal_safe": request.is_secure() and is_ios,
    }
    return render(request, "visits/week.html", context | reminders_for(assistant_id))


def reminders_for(assistant_id: int) -> dict[str, Any]:
    """The claims that were sent back and the recent days to confirm, if the assistant has ever used the register."""
    today = timezone.localdate()
    recent = Workday.objects.filter(assistant=assistant_id, day__range=(today - _RECENT, today - date.resolution))
    days = sorted(recent.filter(has_unconfirmed=True, is_struck=False).values_list("day", flat=True))
    entries = Visit.objects.filter(assistant=assistant_id, status__in=REGISTERED).exclude(cause=Cause.NOT_DRIVEN)
    return {
        "assistant_id": assistant_id,
        "days_to_confirm": days if days and entries.exists() else [],
        "sent_back": Claim.objects.filter(assistant=assistant_id, state=ClaimState.SENT_BACK),
    }


def _declined_requests(assistant_id: int, today: date) -> list[str]:
    """The pupils for whom a planner has turned down, in the last week, a request for another time from now on."""
    visits = Visit.objects.filter(own_assistant=assistant_id, day__gte=today - _RECENT, declined_on__gte=today - _WEEK)
    names = Names([], {visit.pupil_id or 0 for visit in visits}, [])
    return sorted({label_of_visit(visit, names) for visit in visits})


def _usual_monday(today: date) -> date:
    """The week to show first: this one, at the weekend the next, and in a week off the next with a timetable."""
    monday = monday_of(today + timedelta(days=7 - DAYS))
    resumes = next_school_day(monday)
    return monday_of(resumes) if monday_of(resumes) > monday and school_days(resumes, resumes) else monday


@login_not_required
@require_safe
@never_cache
def calendar_feed(request: HttpRequest, token: str) -> HttpResponse:
    user = user_of_feed(token)
    if user is None or user.assistant_id is None:
        raise Http404
    language = user.language or request.GET.get("lang")
    with translation.override(language if language in dict(settings.LANGUAGES) else translation.get_language()):
        events = list(feed_events(user.assistant_id, timezone.localdate()))
        content = write_calendar(gettext("School visits"), events, timezone.now())
    return HttpResponse(content, content_type=CONTENT_TYPE)


def revoke(request: Request) -> HttpResponse:
    if request.user.assistant_id is None:
        raise Http404
    return confirm(
        request,
        lambda: revoke_feed(request.user, request.user),
        gettext("The old link no longer works. Subscribe again with the new one, at the foot of this page."),
        reverse("my_week"),
        title=gettext("Revoke your calendar link"),
        question=gettext("Every calendar that uses the link stops getting your visits, and you get a new link."),
        button=gettext("Revoke"),
        back=reverse("my_week"),
    )


@require_safe
def my_week_pdf(request: Request) -> HttpResponse:
    if (assistant := request.user.assistant) is None:
        raise Http404
    asked = request.GET.get("date")
    monday = monday_of(date_or_404(asked)) if asked else _usual_monday(timezone.localdate())
    name = gettext("Roster") + f" {assistant.code} {monday}"
    return download(request, assistant, week_pdf(assistant, monday), PDF, name, "pdf")


def week_pdf(assistant: Assistant, monday: date) -> bytes:
    """Like a roster, the printed week shows no need and no home address."""
    days, colour = assistant_days(assistant.pk, monday, monday + timedelta(days=DAYS - 1)), colour_of(assistant.pk)
    names = names_in(days)
    week = gettext("Week of %(date)s") % {"date": date_format(monday)}
    roster = {
        "name": assistant.name,
        "colour": colour,
        "totals": _km(sum(day.distance_m for day in days)),
        "days": [_day(day, assistant, names) for day in days],
    }
    data = {
        "title": week,
        "institute": Institute.load().name,
        "version": week,
        "printed": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
        "home": gettext("Back home"),
        "sketch": gettext("Sketch of the route"),
        "legend": gettext("Bold times are agreed with the school. Absences and cover are as known when printed."),
        "rosters": [roster],
    }
    return render_pdf("rosters", data)


def _day(day: AssistantDay, assistant: Assistant, names: Names) -> dict[str, Any]:
    name = capfirst(date_format(day.date, "l j F"))
    if not day.stops:
        why = day.holiday or (gettext("You are away") if day.absence else gettext("No visits"))
        return {"name": name, "summary": str(why), "km": "", "stops": []}
    times = {"leaves": day.leaves_at, "returns": day.home_at}
    points = [assistant.point, *(names.school(call[0][0].school_id or 0).point for call in day.calls)]
    known = [point for point in points if point]
    return {
        "name": name,
        "summary": gettext("Leave at about %(leaves)s, home at about %(returns)s") % times,
        "km": _km(day.distance_m),
        "home_km": _km(day.route[-1].leg_m),
        "stops": [_call(call, names) for call in day.calls],
        "sketch": sketch_route(known[0], known[1:], colour_of(assistant.pk)) if known == points else None,
    }


def _call(stops: Sequence[tuple[DayStop, Lesson, Appointment | None]], names: Names) -> dict[str, Any]:
    school = names.school(stops[0][0].school_id or 0)
    visits = [
        {
            "span": stop.span,
            "is_fixed": any(visit.is_agreed for visit in lesson),
            "pupil": ", ".join(label_of_visit(visit, names) for visit in lesson) or _meeting(stop, about, names),
            "remarks": list(dict.fromkeys(remark for visit in lesson for remark in _remarks(visit))),
        }
        for stop, lesson, about in stops
    ]
    return {"school": school.name, "address": school.address, "km": _km(stops[0][0].leg_m), "visits": visits}


def _meeting(stop: DayStop, appointment: Appointment | None, names: Names) -> str:
    if appointment is None:
        return str(names.meeting(stop.meeting_id or 0))
    about = f": {names.pupil(appointment.pupil_id)}" if appointment.pupil_id else ""
    return f"{appointment.get_purpose_display()}{about}"


def _remarks(visit: Visit) -> list[str]:
    remarks = {
        gettext("stand-in"): visit.is_stand_in,
        gettext("moved"): visit.moved_from is not None,
        gettext("catch-up"): visit.is_catch_up,
        visit.get_status_display(): visit.status == VisitStatus.MISSED,
        gettext("with the lunch break in between"): visit.pauses_for_lunch,
    }
    return [remark for remark, holds in remarks.items() if holds]


def _km(metres: int) -> str:
    return gettext("%(km)s km") % {"km": km(metres)}
