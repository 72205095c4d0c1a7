from django import forms

from planning.models import Scenario
from planning.web.ranges import plausible_field


class ScenarioForm(forms.ModelForm):
    spans = {"min_day_gap": "half", "ends_on": "half"}

    class Meta:
        model = Scenario
        fields = ["name", "min_day_gap", "ends_on"]
        formfield_callback = plausible_field
