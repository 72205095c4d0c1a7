from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Scenario
from planning.scenarios.years import year_for
from planning.web.ranges import DayField


class StartForm(forms.Form):
    starts_on = DayField(label=_("in force from"))

    def __init__(self, scenario: Scenario, day: date | str) -> None:
        super().__init__({"starts_on": day})
        self._scenario = scenario

    def clean_starts_on(self) -> date:
        """A plan from a date in summer starts with its school year."""
        day: date = self.cleaned_data["starts_on"]
        self.year = year_for(self._scenario, day)
        return max(day, self.year.first_day)


class SeenForm(forms.Form):
    """The state of things on the page that the planner agreed to."""

    revision = forms.IntegerField(min_value=0, max_value=2**31 - 1)
    after_version = forms.IntegerField(min_value=0)
    # Empty where the page showed an error in place of the changes.
    shown_for = forms.DateField(required=False, widget=forms.HiddenInput)
