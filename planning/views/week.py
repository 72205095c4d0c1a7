"""The assistant's own page."""

from datetime import date, timedelta
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from planning.models.week import DAYS
from planning.permissions import Request
from planning.queries.agenda import DatedDay, agenda_of, latest_news, news_of
from planning.queries.calendar import days_from, monday_of, next_school_day
from planning.queries.published import Timeline
from planning.queries.times import describe_driving_times
from planning.views.dates import date_or_404
from planning.views.feeds import feed_url

_WEEK = timedelta(days=7)


@require_safe
def my_week(request: Request) -> HttpResponse:
    assistant_id, title = request.user.assistant_id, gettext("My week")
    if assistant_id is None:
        return render(request, "week/unlinked.html", {"title": title})
    timeline, today = Timeline(), timezone.localdate()
    if not timeline.versions:
        return render(request, "week/unpublished.html", {"title": title})
    # At the weekend, the week to come.
    this_monday = monday_of(today + timedelta(days=7 - DAYS))
    monday = monday_of(date_or_404(request.GET["date"])) if "date" in request.GET else this_monday
    dates = days_from(monday, monday + timedelta(days=DAYS - 1))
    is_this_week = monday == this_monday
    days = agenda_of(timeline, assistant_id, [*dates, today] if is_this_week else dates)
    week = days[:DAYS]
    context = {
        "title": title,
        "today": days[-1] if is_this_week else None,
        "week": week,
        "is_coming_week": is_this_week and monday > today,
        "distance_m": sum(day.timed.route.distance_m for day in week if day.timed),
        "school_resumes": next_school_day(monday) if all(day.holiday for day in week) else None,
        "previous": monday - _WEEK,
        "next": monday + _WEEK,
        "feed_url": feed_url(request),
    }
    context |= _versions(timeline, assistant_id, week, max(today, monday) if is_this_week else monday)
    return render(request, "week/week.html", context)


def _versions(timeline: Timeline, assistant_id: int, week: list[DatedDay], day: date) -> dict[str, Any]:
    """The version for the PDF and the map, what it changed for her, and the one that follows it."""
    current, coming = timeline.on(day), timeline.next_after(day)
    hers = [dated.version for dated in week if dated.planned]
    shown = current if current in hers else next(iter(hers), None)
    return {
        "current": current,
        "news": current and latest_news(timeline, assistant_id, current),
        "coming": coming,
        "coming_news": coming and current and news_of(assistant_id, current, coming),
        "shown": shown,
        "map_url": shown and reverse("plan_map_frame", args=[shown.plan_id], query={"assistant": assistant_id}),
        "driving_times": shown and describe_driving_times(shown.plan),
    }
