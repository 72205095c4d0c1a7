"""Form fields for teaching hours, which may be halves, and for what an assistant may teach.

Asking from which date a home has moved.
"""

from copy import copy
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext

from planning.formats.numbers import periods
from planning.models import Assistant, Place, PositionSource, skill_of
from planning.models.week import MAX_DAY_HOURS, validate_periods, whole_if_possible
from planning.places.positions import locate
from planning.places.sites import assumed_homes, has_moved
from planning.scenarios.queries import Grid
from planning.web.fields import DayField

_MOST_A_YEAR = 2000


class HoursField(forms.CharField):
    """Takes a decimal point or comma, which a browser's number field does not."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})

    def prepare_value(self, value: Any) -> Any:
        return periods(value) if isinstance(value, int | float) else value

    def to_python(self, value: Any) -> Any:
        return _hours(text) if (text := super().to_python(value)) else None


class HoursTotalField(HoursField):
    """Optional hours of a week or a year. The model says how many may be given."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, **kwargs)

    def to_python(self, value: Any) -> Any:
        return _hours(text, _MOST_A_YEAR) if (text := forms.CharField.to_python(self, value)) else None


class VisitHoursField(HoursField):
    """Its value is a list: the hours of every visit, or those of each where they differ, longest first."""

    widget = forms.TextInput(attrs={"autocomplete": "off"})

    def prepare_value(self, value: Any) -> Any:
        return " + ".join(map(periods, value)) if isinstance(value, list) else super().prepare_value(value)

    def to_python(self, value: Any) -> Any:
        text = forms.CharField.to_python(self, value)
        lengths = sorted(map(_hours, text.split("+")), reverse=True) if text else []
        for hours in lengths:
            validate_periods(hours)
        return lengths


def _hours(text: str, most: int = MAX_DAY_HOURS) -> float:
    try:
        hours = float(text.replace(",", "."))
    except ValueError:
        hours = -1
    if not 0 <= hours <= most or hours * 2 % 1:
        raise ValidationError(gettext("Give whole or half hours, at most %(most)d."), "hours", {"most": most})
    return whole_if_possible(hours)


class _SkillGrid(forms.CheckboxSelectMultiple):
    template_name = "forms/skill_grid.html"


class SkillsField(forms.MultipleChoiceField):
    """A box for each level and need. Cleans to the solver's labels."""

    def __init__(self, **kwargs: Any) -> None:
        grid = Grid()
        choices = [
            (str(level), [(skill_of(level.pk, need.pk), str(need)) for need in grid.needs]) for level in grid.levels
        ]
        self.every_skill = [skill for _level, pairs in choices for skill, _need in pairs]
        super().__init__(choices=choices, required=False, widget=_SkillGrid(), **kwargs)


class MovedOnForm(forms.Form):
    """Adds `moved_on` to the form of an assistant who has driven, and requires it if her home becomes another."""

    instance: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._stored = home = copy(self.instance)
        if isinstance(home, Assistant) and home.pk and home.workdays.filter(day__lte=timezone.localdate()).exists():
            self.fields["moved_on"] = DayField(
                label=gettext("lives here from"),
                required=False,
                years_back=2,
                years_ahead=1,
                disabled=self.fields["lat"].disabled,
                help_text=gettext("Only for another home. If the old one was a mistake, give her first workday."),
            )

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_valid() or "moved_on" not in self.fields or self.cleaned_data["moved_on"]:
            return
        home = copy(self._stored)
        vars(home).update({f.name: self.cleaned_data[f.name] for f in Place._meta.fields if f.name in self.fields})
        locate(home, self._stored, PositionSource.HAND)
        if has_moved(self._stored, home) and not assumed_homes([self._stored]):
            self.add_error("moved_on", gettext("Her home changes. From which date? Earlier days keep the old home."))
