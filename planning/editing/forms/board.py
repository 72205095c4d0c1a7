"""What the board's script sends, and the question before improving a plan."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import minutes_of
from planning.web.fields import MaxMovesField
from planning.web.ranges import TimeOfDayField
from solver.clock import Week
from solver.edits import Held, Spot


class _SpotField(forms.RegexField):
    """ASSISTANT-DAY, or ASSISTANT-DAY-POSITION."""

    def __init__(self) -> None:
        super().__init__(r"^[0-9]{1,18}(-[0-9]{1,4}){1,2}\Z", required=False)

    def clean(self, value: Any) -> Spot | None:
        if not (text := super().clean(value)):
            return None
        assistant, day, *position = text.split("-")
        return Spot(assistant, int(day), int(position[0]) if position else None)


class BoardForm(forms.Form):
    near = forms.IntegerField(required=False)
    # The day that a timetable shows, or "week".
    day = forms.RegexField(r"^([0-6]|week)\Z", required=False)
    revision = forms.IntegerField(required=False, min_value=0, max_value=2**31 - 1)
    pupil = forms.RegexField(r"^[0-9]{1,18}(\.[0-9]{1,4})?\Z", required=False)
    spot = _SpotField()
    target = _SpotField()
    start = TimeOfDayField(required=False, input_formats=["%H:%M"])
    week = forms.ChoiceField(required=False, choices=[(week.value, week.value) for week in Week])

    @property
    def held(self) -> Held:
        return Held(self.cleaned_data["pupil"], self.cleaned_data["spot"])

    @property
    def aim(self) -> Spot | None:
        """The target, at the start and in the week that were given."""
        target, start, week = (self.cleaned_data[name] for name in ("target", "start", "week"))
        return target and target._replace(start_s=start and minutes_of(start) * 60, week=Week(week) if week else None)


class ImproveForm(forms.Form):
    max_moves = MaxMovesField()
    seconds = forms.IntegerField(label=_("seconds to search"), initial=10, min_value=1, max_value=600)
