from django import forms

from planning.models import Institute, Rate
from planning.web.fields import DateInput, TimeInput

_TIMES = ("day_start", "day_end", "wednesday_end", "lunch_start")


class InstituteForm(forms.ModelForm):
    spans = {"school_weeks": "half", "budget_eur": "half"} | dict.fromkeys(
        (*_TIMES, "lunch_minutes", "period_minutes"), "third"
    )

    class Meta:
        model = Institute
        fields = ["name", "school_weeks", "budget_eur", *_TIMES, "lunch_minutes", "period_minutes"]
        widgets = {name: TimeInput() for name in _TIMES}


class RateForm(forms.ModelForm):
    spans = {"starts_on": "half", "eur_per_km": "half"}

    class Meta:
        model = Rate
        fields = ["starts_on", "eur_per_km"]
        widgets = {"starts_on": DateInput()}
