from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Institute, Rate
from planning.web.ranges import DayField, plausible_field

_TIMES = ("day_start", "day_end", "wednesday_end", "lunch_start")


class InstituteForm(forms.ModelForm):
    spans = {"school_weeks": "half", "budget_eur": "half"} | dict.fromkeys(
        (*_TIMES, "lunch_minutes", "period_minutes"), "third"
    )

    class Meta:
        model = Institute
        fields = ["name", "school_weeks", "budget_eur", *_TIMES, "lunch_minutes", "period_minutes"]
        formfield_callback = plausible_field


class RateForm(forms.ModelForm):
    spans = {"starts_on": "half", "eur_per_km": "half"}

    starts_on = DayField(label=_("from"), years_back=15)

    class Meta:
        model = Rate
        fields = ["starts_on", "eur_per_km"]
        formfield_callback = plausible_field
