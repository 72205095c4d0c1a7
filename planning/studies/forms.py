"""The forms that copy a scenario, change many of its pupils at once, and ask a question.

A question's options may be left out, except a hire's, so that one button can ask with the defaults.
"""

import re
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import short_day_name
from planning.formats.school_holidays import official_year, school_year_of
from planning.models import Assistant, GeocoderSettings, Level, Need, Plan, Scenario, School, StudyWishes, skill_of
from planning.models.week import DAYS, MAX_DAY_HOURS
from planning.plans.comparisons import label_of
from planning.plans.current import published_plan_of
from planning.plans.queries import hand_plan_of
from planning.scenarios.years import own_community
from planning.studies.queries import Question
from planning.studies.services import describe_hire
from planning.web.fields import Checkboxes, MaxMovesField, PostcodeField, plausible_field

_SCHOOL_YEAR = re.compile(r"(?<!\d)(20\d\d)(?:([-–/])(20\d\d|\d\d))?(?!\d)")
_USUAL_FAIRNESS_MARGIN, _USUAL_ALTERNATIVES_MARGIN = 5, 3
_USUAL_DAY_HOURS = (6, 6, 4, 6, 0)
_ABOUT_MOVES = ("max_moves", "keep_needs")
_LAST_FIELDS = (*_ABOUT_MOVES, "since", "seconds")


class CopyForm(forms.ModelForm):
    class Meta:
        model = Scenario
        fields = ["name", "min_day_gap", "ends_on"]
        formfield_callback = plausible_field

    def __init__(self, original: Scenario, data: Any = None, *, is_next_year: bool = False) -> None:
        name, ends_on = gettext("%(name)s, what if") % {"name": original}, original.ends_on
        if is_next_year:
            name = _next_year_name(original)
            ends_on = ends_on and official_year(school_year_of(ends_on) + 1, own_community())[1]
        super().__init__(data, initial={"name": name, "min_day_gap": original.min_day_gap, "ends_on": ends_on})


def _next_year_name(original: Scenario) -> str:
    def following(year: re.Match[str]) -> str:
        end = f"{year[2]}{int(year[3]) + 1:02}" if year[3] else ""
        return f"{int(year[1]) + 1}{end}"

    name, found = _SCHOOL_YEAR.subn(following, original.name, count=1)
    return name if found else gettext("%(name)s, next year") % {"name": original}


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
        """The choice of pupils, as a filter on supports."""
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


class StudyForm(forms.Form):
    since = forms.TypedChoiceField(label=_("count changes from"), coerce=int, empty_value=None, required=False)
    seconds = forms.IntegerField(
        label=_("seconds to search"),
        min_value=1,
        max_value=1800,
        required=False,
        help_text=_("Leave this empty for the usual time, which is under a minute for an institute."),
    )

    def __init__(self, scenario: Scenario, data: Any = None) -> None:
        super().__init__(data)
        published, hand_made = published_plan_of(scenario), hand_plan_of(scenario)
        self._plans = {plan.pk: plan for plan in (published, hand_made) if plan}
        if published and hand_made and published != hand_made:
            choices = [(published.pk, gettext("The timetable")), (hand_made.pk, gettext("The hand-made plan"))]
            self.fields["since"].choices = choices  # type: ignore[attr-defined]
        else:
            del self.fields["since"]
        if not self._plans:
            self.fields = {name: field for name, field in self.fields.items() if name not in _ABOUT_MOVES}
        self._put_options_last()

    @property
    def since_plan(self) -> Plan | None:
        return self._plans.get(self.cleaned_data.get("since") or 0)

    def options(self) -> StudyWishes:
        return {
            "seconds": self.cleaned_data["seconds"],
            "max_moves": self.cleaned_data.get("max_moves"),
            "keep_needs": [need.pk for need in self.cleaned_data.get("keep_needs", ())],
        }

    def _put_options_last(self) -> None:
        self.order_fields([*(name for name in self.fields if name not in _LAST_FIELDS), *_LAST_FIELDS])


class CurveForm(StudyForm):
    keep_needs = forms.ModelMultipleChoiceField(
        Need.objects.all(), label=_("pupils with these needs keep their assistant"), required=False, widget=Checkboxes()
    )


class _MarginForm(CurveForm):
    max_moves = MaxMovesField()

    def options(self) -> StudyWishes:
        margin = self.cleaned_data["margin"]
        return super().options() | {"margin": (self.fields["margin"].initial if margin is None else margin) / 100}


class FairnessForm(_MarginForm):
    spans = {"assistant": "half", "ceiling_km": "half"}

    margin = forms.IntegerField(
        label=_("margin in percent"),
        min_value=0,
        max_value=100,
        initial=_USUAL_FAIRNESS_MARGIN,
        required=False,
        help_text=_("For the plan in which nobody drives more than now: how far above her present km someone may go."),
    )
    assistant = forms.ModelChoiceField(
        Assistant.objects.none(), label=_("also try a ceiling for"), empty_label=_("nobody"), required=False
    )
    ceiling_km = forms.IntegerField(label=_("most km a week"), min_value=0, max_value=100_000, required=False)

    def __init__(self, scenario: Scenario, data: Any = None) -> None:
        super().__init__(scenario, data)
        field: Any = self.fields["assistant"]
        field.queryset, field.label_from_instance = Assistant.objects.filter(terms__scenario=scenario), label_of

    def clean(self) -> None:
        assistant, ceiling_km = self.cleaned_data.get("assistant"), self.cleaned_data.get("ceiling_km")
        if not self.errors and (assistant is None) != (ceiling_km is None):
            missing = "assistant" if assistant is None else "ceiling_km"
            self.add_error(missing, _("A ceiling needs both an assistant and a number of km."))

    def options(self) -> StudyWishes:
        assistant = self.cleaned_data["assistant"]
        ceilings = {str(assistant.pk): self.cleaned_data["ceiling_km"] * 1000} if assistant else {}
        return super().options() | {"ceilings": ceilings}


class AlternativesForm(_MarginForm):
    margin = forms.IntegerField(
        label=_("margin in percent"),
        min_value=1,
        max_value=100,
        initial=_USUAL_ALTERNATIVES_MARGIN,
        required=False,
        help_text=_("How much longer than the shortest plan an alternative may be."),
    )


class HireForm(StudyForm):
    spans = {"postcode": "third", "lat": "third", "lon": "third"} | {f"hours_{day}": "fifth" for day in range(DAYS)}

    street = forms.CharField(label=_("street and number"), max_length=200, required=False)
    postcode = PostcodeField(label=_("postcode"), max_length=12, required=False)
    lat = forms.FloatField(label=_("or latitude"), min_value=-90, max_value=90, required=False, localize=True)
    lon = forms.FloatField(label=_("and longitude"), min_value=-180, max_value=180, required=False, localize=True)
    levels = forms.ModelMultipleChoiceField(Level.objects.all(), label=_("levels she teaches"), widget=Checkboxes())
    needs = forms.ModelMultipleChoiceField(Need.objects.all(), label=_("needs she teaches"), widget=Checkboxes())

    def __init__(self, scenario: Scenario, data: Any = None) -> None:
        super().__init__(scenario, data)
        if not GeocoderSettings.load().service:
            del self.fields["street"]
        self.initial = {"levels": Level.objects.all(), "needs": Need.objects.all()}
        for day, hours in enumerate(_USUAL_DAY_HOURS):
            label = gettext("%(day)s, hours") % {"day": short_day_name(day)}
            self.fields[f"hours_{day}"] = forms.IntegerField(
                label=label, min_value=0, max_value=MAX_DAY_HOURS, initial=hours, required=False
            )
        self._put_options_last()

    def clean(self) -> None:
        if self.errors:
            return
        if (self.cleaned_data["lat"] is None) != (self.cleaned_data["lon"] is None):
            self.add_error("lon", _("Give both a latitude and a longitude, or neither."))
        if not any(self._hours()):
            self.add_error(None, _("Give her some hours on at least one day."))

    def options(self) -> StudyWishes:
        """Raises ValidationError if the new assistant's home cannot be found."""
        data = self.cleaned_data
        skills = [skill_of(level.pk, need.pk) for level in data["levels"] for need in data["needs"]]
        point = None if data["lat"] is None else (data["lat"], data["lon"])
        hire = describe_hire(self._hours(), skills, data.get("street", ""), data["postcode"], point)
        return super().options() | {"hire": hire}

    def _hours(self) -> list[int]:
        return [self.cleaned_data[f"hours_{day}"] or 0 for day in range(DAYS)]


FORMS: dict[str, type[StudyForm]] = {
    Question.CURVE: CurveForm,
    Question.FAIRNESS: FairnessForm,
    Question.STAFFING: StudyForm,
    Question.HIRE: HireForm,
    Question.ALTERNATIVES: AlternativesForm,
}
