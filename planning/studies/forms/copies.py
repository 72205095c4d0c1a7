"""Copying a scenario, and changing many of its pupils at once."""

import re
from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.school_holidays import official_year, school_year_of
from planning.models import Level, Need, Scenario, School
from planning.models.week import DAYS, MAX_DAY_HOURS
from planning.scenarios.holidays import own_community
from planning.web.ranges import plausible_field

_SCHOOL_YEAR = re.compile(r"(?<!\d)(20\d\d)(?:([-–/])(20\d\d|\d\d))?(?!\d)")


class CopyForm(forms.ModelForm):
    class Meta:
        model = Scenario
        fields = ["name", "min_day_gap", "ends_on"]
        formfield_callback = plausible_field

    def __init__(self, original: Scenario, data: Any = None, *, is_next_year: bool = False) -> None:
        initial = {
            "name": _next_year_name(original) if is_next_year else gettext("%(name)s, what if") % {"name": original},
            "min_day_gap": original.min_day_gap,
            "ends_on": original.ends_on and (_next_years_end(original.ends_on) if is_next_year else original.ends_on),
        }
        super().__init__(data, initial=initial)


def _next_year_name(original: Scenario) -> str:
    def following(year: re.Match[str]) -> str:
        end = f"{year[2]}{int(year[3]) + 1:02}" if year[3] else ""
        return f"{int(year[1]) + 1}{end}"

    name, found = _SCHOOL_YEAR.subn(following, original.name, count=1)
    return name if found else gettext("%(name)s, next year") % {"name": original}


def _next_years_end(day: date) -> date:
    return official_year(school_year_of(day) + 1, own_community())[1]


def _count_field(label: Any, most: int, blank: Any) -> forms.TypedChoiceField:
    choices = [("", blank), *((count, str(count)) for count in range(1, most + 1))]
    return forms.TypedChoiceField(label=label, choices=choices, coerce=int, empty_value=None, required=False)


class ManyPupilsForm(forms.Form):
    """Fields that start with `new_` say what changes; the others say for whom."""

    spans = dict.fromkeys(("level", "need", "school", "new_visits", "new_hours", "new_level"), "third") | {
        "visits": "half",
        "hours": "half",
    }

    visits = _count_field(_("visits a week"), DAYS, _("any"))
    hours = _count_field(_("hours a visit"), MAX_DAY_HOURS, _("any"))
    level = forms.ModelChoiceField(Level.objects.all(), label=_("level"), empty_label=_("any"), required=False)
    need = forms.ModelChoiceField(Need.objects.all(), label=_("need"), empty_label=_("any"), required=False)
    school = forms.ModelChoiceField(School.objects.none(), label=_("school"), empty_label=_("any"), required=False)
    new_visits = _count_field(_("new visits a week"), DAYS, _("as it is"))
    new_hours = _count_field(_("new hours a visit"), MAX_DAY_HOURS, _("as it is"))
    new_level = forms.ModelChoiceField(
        Level.objects.all(), label=_("new level"), empty_label=_("as it is"), required=False
    )

    def __init__(self, scenario: Scenario, data: Any = None) -> None:
        super().__init__(data)
        self._scenario = scenario
        school: Any = self.fields["school"]
        school.queryset = School.objects.filter(enrolments__scenario=scenario).distinct().order_by("name")
        school.label_from_instance = lambda row: f"{row.name} ({row.code})"

    @property
    def chosen(self) -> dict[str, Any]:
        """As a filter on supports."""
        given = {name: value for name, value in self.cleaned_data.items() if value and not name.startswith("new_")}
        return {f"enrolment__{name}" if name in ("level", "school") else name: value for name, value in given.items()}

    @property
    def changes(self) -> dict[str, Any]:
        given = {name: value for name, value in self.cleaned_data.items() if value and name.startswith("new_")}
        return {name.removeprefix("new_"): value for name, value in given.items()}

    @property
    def described_changes(self) -> list[tuple[Any, Any]]:
        return [(self.fields[f"new_{name}"].label, value) for name, value in self.changes.items()]

    def clean(self) -> None:
        if self.errors:
            return
        if not self.changes:
            self.add_error(None, _("Choose at least one thing to change."))
        elif not self._scenario.pupil_terms.filter(**self.chosen).exists():
            self.add_error(None, _("No pupil fits that choice."))
