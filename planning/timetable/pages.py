"""What the timetable's pages share."""

from datetime import date
from typing import Any

from django.core.exceptions import BadRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse

from planning.models import Scenario
from planning.permissions import Request
from planning.scenarios.queries.scenarios import scenarios_for
from planning.timetable.forms import DateForm


def year_or_404(request: Request, year_id: int) -> Scenario:
    return get_object_or_404(scenarios_for(request.user), pk=year_id)


def asked_day(request: Request) -> date | None:
    form = DateForm(request.POST if request.POST.get("date") else request.GET)
    if not form.is_valid():
        raise BadRequest
    return form.cleaned_data["date"]


def timetable_url(year: Scenario, day: date | None = None, /, **query: Any) -> str:
    return reverse("timetable", args=[year.pk], query=({"date": day.isoformat()} if day else {}) | query)
