"""The timetable's forms, and the year and the date that all its pages read from a request."""

from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import BadRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import minutes_of
from planning.models import Scenario
from planning.permissions import Request
from planning.scenarios.queries import scenarios_for
from planning.scenarios.years import year_for
from planning.web.fields import DayField, MaxMovesField, TimeOfDayField
from solver.clock import Week
from solver.edits import BoardSpot, Held
from solver.plan import Placement


class _SpotField(forms.RegexField):
    """A place on the board: ASSISTANT-DAY, or ASSISTANT-DAY-POSITION."""

    def __init__(self) -> None:
        super().__init__(r"^[0-9]{1,18}(-[0-9]{1,4}){1,2}\Z", required=False)

    def clean(self, value: Any) -> BoardSpot | None:
        if not (text := super().clean(value)):
            return None
        assistant, day, *position = text.split("-")
        return BoardSpot(assistant, int(day), int(position[0]) if position else None)


class BoardForm(forms.Form):
    near = forms.IntegerField(required=False)
    # The weekday that the board shows, or "week".
    day = forms.RegexField(r"^([0-6]|week)\Z", required=False)
    revision = forms.CharField(required=False)
    # How many changes an improvement has just found.
    found = forms.IntegerField(required=False, min_value=0)
    pupil = forms.RegexField(r"^[0-9]{1,18}(\.[0-9]{1,4})?\Z", required=False)
    spot = _SpotField()
    target = _SpotField()
    start = TimeOfDayField(required=False, input_formats=["%H:%M"])
    week = forms.ChoiceField(required=False, choices=[(week.value, week.value) for week in Week])

    @property
    def held(self) -> Held:
        return Held(self.cleaned_data["pupil"], self.cleaned_data["spot"])

    @property
    def aim(self) -> BoardSpot | None:
        """Where the pupil is dropped, with the start and the week if those were given."""
        target, start, week = (self.cleaned_data[name] for name in ("target", "start", "week"))
        return target and target._replace(start_s=start and minutes_of(start) * 60, week=Week(week) if week else None)


class ImproveForm(forms.Form):
    max_moves = MaxMovesField()
    seconds = forms.IntegerField(label=_("seconds to search"), initial=10, min_value=1, max_value=600)


class PlacementsForm(forms.Form):
    revision = forms.CharField()
    # PUPIL-ASSISTANT-DAYS for the pupil and for each who shifts, as in "12-3-03 40-5-1".
    placements = forms.RegexField(r"^[0-9.]+-[0-9]+-[0-6]+( [0-9.]+-[0-9]+-[0-6]+)*\Z", max_length=200)

    def clean_placements(self) -> dict[str, Placement]:
        rows = (row.split("-") for row in self.cleaned_data["placements"].split())
        return {pupil: Placement(assistant, tuple(sorted(set(map(int, days))))) for pupil, assistant, days in rows}


class PublishForm(forms.Form):
    starts_on = DayField(label=_("in force from"))

    def __init__(self, scenario: Scenario, day: date | str) -> None:
        super().__init__({"starts_on": day})
        self._scenario = scenario

    def clean_starts_on(self) -> date:
        """A date in summer means the first day of the school year."""
        day: date = self.cleaned_data["starts_on"]
        self.year = year_for(self._scenario, day)
        return max(day, self.year.first_day)


def year_or_404(request: Request, year_id: int) -> Scenario:
    return get_object_or_404(scenarios_for(request.user), pk=year_id)


def asked_day(request: Request) -> date | None:
    try:
        return DayField(required=False).clean(request.POST.get("date") or request.GET.get("date"))
    except forms.ValidationError:
        raise BadRequest from None


def timetable_url(year: Scenario, day: date | None = None, /, **query: Any) -> str:
    return reverse("timetable", args=[year.pk], query=({"date": day.isoformat()} if day else {}) | query)
