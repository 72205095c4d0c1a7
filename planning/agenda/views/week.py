"""The assistant's own page."""

from datetime import date, timedelta
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from planning.agenda.queries.agenda import Agenda, DatedDay
from planning.agenda.queries.calendar import days_from, monday_of, next_school_day
from planning.agenda.views.feeds import feed_url
from planning.models.week import DAYS
from planning.permissions import Request
from planning.plans.queries.published import Timeline, Version
from planning.plans.queries.times import describe_driving_times
from planning.web.dates import date_or_404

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
    agenda = Agenda(timeline, assistant_id, [*dates, today] if is_usual else dates, focus)
    week = [agenda.days[day] for day in dates]
    context = {
        "title": title,
        "agenda": agenda,
        "news": agenda.latest_news(),
        "coming_news": agenda.coming_news(),
        "today": agenda.days[today] if is_usual else None,
        "week": week,
        "is_this_week": is_usual and monday == monday_of(today),
        "is_coming_week": is_usual and monday == monday_of(today) + _WEEK,
        "distance_m": sum(day.timed.route.distance_m for day in week if day.timed),
        "school_resumes": next_school_day(monday) if all(day.holiday for day in week) else None,
        "previous": monday - _WEEK,
        "next": monday + _WEEK,
        "feed_url": feed_url(request),
    }
    return render(request, "agenda/week/week.html", context | _shown_version(assistant_id, week, agenda.current))


def _usual_monday(timeline: Timeline, today: date) -> date:
    """At the weekend the week to come, and in a week off the one in which school starts again, if it has a plan."""
    monday = monday_of(today + timedelta(days=7 - DAYS))
    resumes = next_school_day(monday)
    return monday_of(resumes) if timeline.on(resumes) else monday


def _shown_version(assistant_id: int, week: list[DatedDay], current: Version | None) -> dict[str, Any]:
    """The PDF and the map show one version, also in a week that has two."""
    hers = [day.version for day in week if day.planned]
    shown = current if current in hers else next(iter(hers), None)
    if shown is None:
        return {}
    return {
        "shown": shown,
        "map_url": reverse("plan_map_frame", args=[shown.plan_id], query={"assistant": assistant_id}),
        "driving_times": describe_driving_times(shown.plan),
    }
