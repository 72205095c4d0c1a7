"""Form fields for teaching hours, which may be halves, and for what an assistant may teach."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.formats.periods import periods
from planning.models import skill_of
from planning.models.week import MAX_DAY_HOURS, validate_periods, whole_if_possible
from planning.scenarios.queries.qualifications import Grid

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
        raise ValidationError(_("Give whole or half hours, at most %(most)d."), "hours", {"most": most})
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
