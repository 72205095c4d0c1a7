from datetime import time
from typing import Any

from django import forms
from django.forms import BoundField

from planning.formats.clock import clock
from planning.formats.numbers import day_name
from planning.models import Plan
from planning.plans.queries.rosters import Roster, RosterDay, Visit
from planning.web.ranges import TimeOfDayField
from planning.web.shown import SHOWN_FIELD, StoredValuesForm


class StartsForm(StoredValuesForm):
    """An agreed start for each of one assistant's visits. An empty one leaves the time to the plan."""

    revision = forms.IntegerField(min_value=0, max_value=2**31 - 1, widget=forms.HiddenInput)

    def __init__(self, data: Any, plan: Plan, roster: Roster) -> None:
        if data and SHOWN_FIELD in data:
            # Her own starts are checked one by one, so a change elsewhere in the plan need not stop her.
            data = data.copy()
            data["revision"] = plan.revision
        super().__init__(data, initial={"revision": plan.revision}, instance=plan.scenario)
        self._days = roster.days
        for day in self._days:
            for visit in day.visits:
                self.fields[_name(day, visit)] = TimeOfDayField(
                    label=f"{visit.label}, {day_name(day.day)}",
                    required=False,
                    input_formats=["%H:%M"],
                    initial=time.fromisoformat(clock(visit.stop.start)) if visit.stop.is_agreed else None,
                )

    def by_day(self) -> list[tuple[RosterDay, list[tuple[Visit, BoundField | None]]]]:
        """A meeting has no field."""
        return [
            (day, [(visit, None if visit.meeting else self[_name(day, visit)]) for visit in day.stops])
            for day in self._days
        ]

    def starts(self) -> dict[tuple[str, int], time | None]:
        """By pupil and day."""
        return {
            (visit.stop.id, day.day): self.cleaned_data[_name(day, visit)] for day in self._days for visit in day.visits
        }


def _name(day: RosterDay, visit: Visit) -> str:
    return f"start-{visit.stop.id}-{day.day}"
