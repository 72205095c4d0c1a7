from django import forms

from planning.forms.fields import DateInput
from planning.models import Scenario


class ScenarioForm(forms.ModelForm):
    spans = {"min_day_gap": "half", "ends_on": "half"}

    class Meta:
        model = Scenario
        fields = ["name", "min_day_gap", "ends_on"]
        widgets = {"ends_on": DateInput()}
