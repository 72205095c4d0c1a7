"""The assistant's own page."""

from datetime import date, timedelta
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import RECENT, days_from, monday_of, next_school_day
from planning.agenda.queries.days import WorkDay, names_in, work_day
from planning.agenda.queries.news import news_for
from planning.agenda.services.week_pdf import week_pdf
from planning.agenda.views.feeds import feed_url, is_webcal_safe
from planning.formats.fortnight import week_of
from planning.models.week import DAYS
from planning.permissions import Request
from planning.plans.queries.days import describe_driving_times
from planning.plans.queries.published import Timeline, Version
from planning.web.dates import date_or_404
from planning.web.responses import PDF, download

_WEEK = timedelta(days=7)


@require_safe
def my_week(request: Request) -> HttpResponse:
    assistant_id, title = request.user.assistant_id, gettext("My week")
    if assistant_id is None:
        return render(request, "agenda/week/unlinked.html", {"title": title})
    timeline, today = Timeline(), timezone.localdate()
    if not timeline.versions:
        return render(request, "agenda/week/unpublished.html", {"title": title})
    usual_monday = _usual_monday(timeline, today)
    monday = monday_of(date_or_404(request.GET["date"])) if "date" in request.GET else usual_monday
    dates = days_from(monday, monday + timedelta(days=DAYS - 1))
    is_usual = monday == usual_monday
    focus = max(today, monday) if is_usual else monday
    asked = [*dates, today] if is_usual else dates
    # Reading the facts is half of this page's work, so its reminders share them unless the week is far off.
    read = [*asked, today - RECENT, today] if abs(monday - today) <= RECENT else asked
    agenda = Agenda(min(read), max(read), assistant_id=assistant_id, timeline=timeline)
    days = {day: work_day(agenda, assistant_id, day) for day in set(asked)}
    week, current = [days[day] for day in dates], timeline.on(focus)
    alternates = any(agenda.fortnights[day].alternates for day in dates if day in agenda.fortnights)
    context = {
        "title": title,
        "agenda": agenda,
        "current": current,
        "news": news_for(assistant_id, timeline, focus),
        "names": names_in(list(days.values())),
        "today": days[today] if is_usual else None,
        "week": week,
        "letter": week_of(monday) if alternates else None,
        "is_this_week": is_usual and monday == monday_of(today),
        "is_coming_week": is_usual and monday == monday_of(today) + _WEEK,
        "distance_m": sum(day.distance_m for day in week),
        "school_resumes": next_school_day(monday) if all(day.holiday for day in week) else None,
        "previous": monday - _WEEK,
        "next": monday + _WEEK,
        "feed_url": feed_url(request),
        "is_webcal_safe": is_webcal_safe(request),
    }
    return render(request, "agenda/week/week.html", context | _shown_version(agenda, week, current))


@require_safe
def my_week_pdf(request: Request) -> HttpResponse:
    if (assistant := request.user.assistant) is None:
        raise Http404
    asked = request.GET.get("date")
    monday = monday_of(date_or_404(asked)) if asked else _usual_monday(Timeline(), timezone.localdate())
    name = gettext("Roster") + f" {assistant.code} {monday}"
    return download(request, assistant, week_pdf(assistant, monday), PDF, name, "pdf")


def _usual_monday(timeline: Timeline, today: date) -> date:
    """At the weekend the week to come, and in a week off the one in which school starts again, if it has a plan."""
    monday = monday_of(today + timedelta(days=7 - DAYS))
    resumes = next_school_day(monday)
    return monday_of(resumes) if timeline.on(resumes) else monday


def _shown_version(agenda: Agenda, week: list[WorkDay], current: Version | None) -> dict[str, Any]:
    """The map shows the ordinary week of one version, also in a week that has two."""
    assistant_id = week[0].assistant_id
    hers = [day.version for day in week if day.version and agenda.fortnights[day.date].has_assistant(assistant_id)]
    shown = current if current in hers else next(iter(hers), None)
    if shown is None:
        return {"has_days": any(day.visits for day in week)}
    query = {"assistant": assistant_id, "week": week_of(week[0].date).value}
    return {
        "has_days": True,
        "shown": shown,
        "map_url": reverse("plan_map_frame", args=[shown.plan_id], query=query),
        "driving_times": describe_driving_times(shown.plan),
    }
