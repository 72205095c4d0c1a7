from datetime import date
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.formats.school_holidays import COMMUNITIES, current_or_next_year, school_year_of
from planning.models import Holiday
from planning.scenarios.holidays import own_community
from planning.web.ranges import DayField, plausible_field


class HolidayForm(forms.ModelForm):
    spans = {"first_day": "half", "last_day": "half"}
    last_day = DayField(label=_("last day"), required=False, help_text=_("Leave it empty for a single day."))

    class Meta:
        model = Holiday
        fields = ["name", "first_day", "last_day"]
        formfield_callback = plausible_field

    def clean_last_day(self) -> date | None:
        return self.cleaned_data["last_day"] or self.cleaned_data.get("first_day")


def _school_years() -> list[tuple[int, str]]:
    this_year = school_year_of(timezone.localdate())
    return [(year, f"{year}–{year + 1}") for year in range(this_year - 1, this_year + 3)]


class FillHolidaysForm(forms.Form):
    spans = {"school_year": "half", "community": "half"}
    school_year = forms.TypedChoiceField(label=_("school year"), choices=_school_years, coerce=int)
    community = forms.ChoiceField(label=_("community"), choices=COMMUNITIES)

    def __init__(self, data: Any = None) -> None:
        community = own_community()
        school_year = current_or_next_year(timezone.localdate(), community)
        super().__init__(data, initial={"school_year": school_year, "community": community})
