"""The assistant's own page."""

from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from planning.accounts.services import revoke_feed
from planning.formats.calendar_feed import CONTENT_TYPE, write_calendar
from planning.formats.clock import week_of
from planning.models import Claim, ClaimState, Institute, Slot
from planning.models.week import DAYS
from planning.permissions import Request
from planning.visits.days import days_to_confirm, declined_requests, names_in, shown_day, shown_days
from planning.visits.driving import describe_km
from planning.visits.facts import monday_of, next_school_day, school_days
from planning.visits.feeds import feed_events, feed_token, user_of_feed
from planning.visits.news import news_for
from planning.visits.week_pdf import week_pdf
from planning.web.fields import date_or_404
from planning.web.responses import PDF, confirm, download


def feed_url(request: Request) -> str:
    """Without the scheme. It carries her language, because calendar apps send none."""
    path = reverse("calendar_feed", args=[feed_token(request.user)])
    return f"//{request.get_host()}{path}?lang={translation.get_language()}"


def is_webcal_safe(request: HttpRequest) -> bool:
    """Whether a webcal: link would be fetched over https. iOS does so; other apps may send its secret in the clear."""
    return request.is_secure() and any(name in request.headers.get("User-Agent", "") for name in ("iPhone", "iPad"))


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


_WEEK = timedelta(days=7)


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
    is_usual, week = monday == usual_monday, shown_days(assistant_id, monday, monday + timedelta(days=DAYS - 1))
    now = (
        (next((day for day in week if day.date == today), None) or shown_day(assistant_id, today)) if is_usual else None
    )
    news = news_for(assistant_id, max(today, monday) if is_usual else monday)
    sources = {stop.source for day in week for stop in day.route}
    context = {
        "title": title,
        "takes_answers": Institute.load().takes_answers,
        "news": news,
        "declined": declined_requests(assistant_id),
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
        "feed_url": feed_url(request),
        "is_webcal_safe": is_webcal_safe(request),
    }
    return render(request, "visits/week.html", context | reminders_for(assistant_id))


@require_safe
def my_week_pdf(request: Request) -> HttpResponse:
    if (assistant := request.user.assistant) is None:
        raise Http404
    asked = request.GET.get("date")
    monday = monday_of(date_or_404(asked)) if asked else _usual_monday(timezone.localdate())
    name = gettext("Roster") + f" {assistant.code} {monday}"
    return download(request, assistant, week_pdf(assistant, monday), PDF, name, "pdf")


def reminders_for(assistant_id: int) -> dict[str, Any]:
    sent_back = Claim.objects.filter(assistant=assistant_id, state=ClaimState.SENT_BACK)
    return {"assistant_id": assistant_id, "days_to_confirm": days_to_confirm(assistant_id), "sent_back": sent_back}


def _usual_monday(today: date) -> date:
    """At the weekend the week to come, and in a week off the next one with a timetable."""
    monday = monday_of(today + timedelta(days=7 - DAYS))
    resumes = next_school_day(monday)
    return monday_of(resumes) if school_days(resumes, resumes) else monday
