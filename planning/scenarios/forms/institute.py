from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.accounts.forms.setup import InstituteChoicesForm
from planning.models import Institute, Rate
from planning.web.ranges import DayField, plausible_field
from planning.web.sections import SectionedForm
from planning.web.week_grid import SpansField

_GENERAL = ("name", "community", "fetches_tiles", "school_weeks", "budget_eur")
_TIMES = ("day_start", "day_end", "wednesday_end", "lunch_start")
_CLOCK = ("playtimes", "parking_minutes", "bike_km_h", "break_minutes", "break_from", "break_until")


class InstituteForm(InstituteChoicesForm, SectionedForm):
    spans = {"school_weeks": "half", "budget_eur": "half"} | dict.fromkeys(
        (*_TIMES, "lunch_minutes", "period_minutes", *_CLOCK), "third"
    )

    playtimes = SpansField(label=_("playtime"), help_text=_("Such as 10:10-10:25."))

    class Meta:
        model = Institute
        fields = [*_GENERAL, *_TIMES, "lunch_minutes", "period_minutes", *_CLOCK]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fold(_("For scenarios with a clock"), _CLOCK)


class RateForm(forms.ModelForm):
    spans = {"starts_on": "half", "eur_per_km": "half", "bike_eur_per_km": "half"}

    starts_on = DayField(label=_("from"), years_back=15)

    class Meta:
        model = Rate
        fields = ["starts_on", "eur_per_km", "bike_eur_per_km"]
        formfield_callback = plausible_field
