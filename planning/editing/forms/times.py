from collections.abc import Sequence
from datetime import time
from typing import Any

from django import forms
from django.forms import BoundField

from planning.formats.clock import clock
from planning.formats.numbers import day_name
from planning.models import Plan
from planning.plans.queries.times import TimedDay, TimedVisit
from planning.web.ranges import TimeOfDayField
from planning.web.shown import SHOWN_FIELD, StoredValuesForm


class StartsForm(StoredValuesForm):
    """A fixed start for each of one assistant's visits. An empty one leaves the time a suggestion."""

    revision = forms.IntegerField(min_value=0, max_value=2**31 - 1, widget=forms.HiddenInput)

    def __init__(self, data: Any, plan: Plan, days: Sequence[TimedDay]) -> None:
        if data and SHOWN_FIELD in data:
            # Her own starts are checked one by one, so a change elsewhere in the plan need not stop her.
            data = data.copy()
            data["revision"] = plan.revision
        super().__init__(data, initial={"revision": plan.revision}, instance=plan.scenario)
        self._days = days
        for day in days:
            for timed in day.visits:
                self.fields[_name(day, timed)] = TimeOfDayField(
                    label=f"{timed.visit.pupil}, {day_name(day.route.day)}",
                    required=False,
                    input_formats=["%H:%M"],
                    initial=time.fromisoformat(clock(timed.start)) if timed.is_fixed else None,
                )

    def by_day(self) -> list[tuple[TimedDay, list[tuple[TimedVisit, BoundField]]]]:
        return [(day, [(timed, self[_name(day, timed)]) for timed in day.visits]) for day in self._days]

    def starts(self) -> dict[tuple[int, int], time | None]:
        """By pupil and day."""
        return {
            (timed.visit.pupil.pk, day.route.day): self.cleaned_data[_name(day, timed)]
            for day in self._days
            for timed in day.visits
        }


def _name(day: TimedDay, timed: TimedVisit) -> str:
    return f"start-{timed.visit.pupil.pk}-{day.route.day}"
