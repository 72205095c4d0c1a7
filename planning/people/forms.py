"""The forms of assistants, pupils and schools. Each takes its fields from its model."""

import re
from copy import copy
from datetime import date, time
from itertools import count
from typing import Any, ClassVar

from django import forms
from django.db.models import Q
from django.forms import ModelForm
from django.utils import timezone
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock, minutes_of
from planning.formats.numbers import periods
from planning.formats.text import fold, without_part
from planning.geo.postcodes import find_postcode
from planning.models import (
    Assistant,
    AssistantTerms,
    Audience,
    Bells,
    Contact,
    Enrolment,
    Institute,
    Place,
    PositionSource,
    Pupil,
    PupilTerms,
    Scenario,
    School,
    Team,
    skill_of,
)
from planning.models.week import DAYS, MAX_DAY_HOURS
from planning.places.positions import locate
from planning.places.sites import assumed_homes, has_moved
from planning.scenarios.limits import request_limit, within
from planning.scenarios.queries import Grid
from planning.web.fields import (
    Checkboxes,
    DayField,
    DaysField,
    HoursField,
    HoursTotalField,
    SpansField,
    TimeOfDayField,
    VisitHoursField,
    choose_from,
    not_during_field,
    plausible_field,
    spans_in_words,
)
from planning.web.forms import SectionedForm, VersionMixin

BELLS = ("day_start", "day_end", "wednesday_end", "lunch_start", "lunch_end")
_FULL_TIME_HOURS = 22
_HOURS, _EARLIEST, _LATEST = ([f"{name}_{day}" for day in range(DAYS)] for name in ("hours", "earliest", "latest"))
_TRANSPORT = ("transport", "bike_km_h", "max_ride_km")


class _SkillGrid(forms.CheckboxSelectMultiple):
    template_name = "forms/skill_grid.html"


class SkillsField(forms.MultipleChoiceField):
    """A box for each pair of a level and a need. It cleans to the solver's labels."""

    def __init__(self, **kwargs: Any) -> None:
        grid = Grid()
        choices = [
            (str(level), [(skill_of(level.pk, need.pk), str(need)) for need in grid.needs]) for level in grid.levels
        ]
        self.every_skill = [skill for _level, pairs in choices for skill, _need in pairs]
        super().__init__(choices=choices, required=False, widget=_SkillGrid(), **kwargs)


class MovedOnForm(forms.Form):
    """Adds `moved_on` to the form of an assistant who has driven, and requires it for a move to another home."""

    instance: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._stored = home = copy(self.instance)
        if isinstance(home, Assistant) and home.pk and home.workdays.filter(day__lte=timezone.localdate()).exists():
            self.fields["moved_on"] = DayField(
                label=_("lives here from"),
                required=False,
                years_back=2,
                years_ahead=1,
                disabled=self.fields["lat"].disabled,
                help_text=_("Only for another home. If the old one was a mistake, give her first workday."),
            )

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_valid() or "moved_on" not in self.fields or self.cleaned_data["moved_on"]:
            return
        home = copy(self._stored)
        vars(home).update({f.name: self.cleaned_data[f.name] for f in Place._meta.fields if f.name in self.fields})
        locate(home, self._stored, PositionSource.HAND)
        if has_moved(self._stored, home) and not assumed_homes([self._stored]):
            self.add_error("moved_on", _("Her home changes. From which date? Earlier days keep the old home."))


class ListedForm(SectionedForm):
    """The name, code and contact details of an assistant, pupil or school, which all years share."""

    code_prefix: ClassVar[str]
    field_order = ["name", "code", "email", "phone"]
    spans = dict.fromkeys(("email", "phone"), "half")

    def __init__(self, *args: Any, edited_in: Scenario | None = None, **kwargs: Any) -> None:
        """The form is read-only if `edited_in` names the scenario in which its values can be changed."""
        super().__init__(*args, **kwargs)
        self.edited_in = edited_in
        for field in self.fields.values():
            field.disabled = edited_in is not None
        self.fields["code"].help_text = _("Links this row to your spreadsheets.")
        if self.instance.pk is None:
            self.fields["code"].required = False
            self.fields["code"].help_text = _("Links this row to your spreadsheets. Left empty, one is made up.")

    def clean_code(self) -> str:
        others = type(self.instance).objects.exclude(pk=self.instance.pk)
        taken = {code.casefold() for code in others.values_list("code", flat=True)}
        code: str = self.cleaned_data["code"]
        if code.casefold() in taken:
            raise forms.ValidationError(_("This code is in use, perhaps in another year. Choose another."))
        made_up = (f"{self.code_prefix}{number:03}" for number in count(len(taken) + 1))
        return code or next(free for free in made_up if free.casefold() not in taken)


class PlaceForm(ListedForm):
    spans = ListedForm.spans | {"street": "half", "postcode": "fifth", "town": "third", "lat": "half", "lon": "half"}

    class Meta:
        exclude = ["position_source", "precision", "is_position_stale"]
        formfield_callback = plausible_field
        localized_fields = ["lat", "lon"]
        help_texts = {"lat": _("Optional: without coordinates, the postcode gives an approximate position.")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not Team.objects.exists():
            del self.fields["team"]
        self.fold(_("Code and coordinates"), ["code", "lat", "lon"], is_quiet=True)

    def clean(self) -> dict[str, Any]:
        super().clean()
        if self.has_error("lat") or self.has_error("lon"):
            return self.cleaned_data
        missing = [name for name in ("lat", "lon") if self.cleaned_data[name] is None]
        if len(missing) == 1:
            self.add_error(missing[0], _("Give both a latitude and a longitude, or neither."))
        elif missing and self.cleaned_data.get("postcode") == "":
            self.add_error("postcode", _("Give a postcode, or latitude and longitude."))
        elif self._has_unknown_postcode() and (missing or not self._has_own_position()):
            self.add_error("postcode", _("This postcode is not known. Check it, or give latitude and longitude too."))
        return self.cleaned_data

    def _has_unknown_postcode(self) -> bool:
        """Whether the postcode was just typed, looks Belgian and is not in the list."""
        text = self.cleaned_data.get("postcode", "") if "postcode" in self.changed_data else ""
        return bool(re.fullmatch(r"(BE?[\s-]*)?\d{4}", text, re.IGNORECASE)) and find_postcode(text) is None

    def _has_own_position(self) -> bool:
        return self.instance.position_source == PositionSource.HAND or bool({"lat", "lon"} & set(self.changed_data))


class AssistantForm(MovedOnForm, PlaceForm):
    code_prefix = "T"

    class Meta(PlaceForm.Meta):
        model = Assistant


class AssistantTermsForm(SectionedForm):
    spans = dict.fromkeys((*_HOURS, *_EARLIEST, *_LATEST), "fifth") | dict.fromkeys(_TRANSPORT, "third")
    spans |= {"max_week_hours": "fifth", "days_off": "half", "starts_on": "half", "ends_on": "half"}

    max_week_hours = HoursTotalField(label=_("hours a week"))

    class Meta:
        model = AssistantTerms
        exclude = ["scenario", "assistant", "hours", "qualifications", "earliest", "latest"]
        formfield_callback = plausible_field
        help_texts = {
            "ends_on": _("The last day."),
            "max_week_km": _("Optional: no plan lets the assistant drive more."),
            "break_minutes": _("Empty: as in the settings. With 0 no break is planned."),
            "bike_km_h": _("Empty: as in the settings."),
            "max_ride_km": _("By bike, from one place to the next."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        terms, self._ceilings = self.instance, _periods_a_day(Institute.load().bells)
        hours = terms.hours if terms.pk else self._ceilings
        for day, name in enumerate(_HOURS):
            label = _("hours on %(day)s") % {"day": WEEKDAYS_ABBR[day]}
            self.fields[name] = HoursField(label=label, required=False, initial=hours[day])
        self.fields["days_off"] = DaysField(label=_("days off"), initial=[day for day in range(DAYS) if not hours[day]])
        skills = self.fields["skills"] = SkillsField(label=_("may teach"))
        if terms.pk:
            skills.initial = [pair.skill for pair in terms.qualifications.all()]
            skills.help_text = _("On top of what the diploma allows.")
        else:
            skills.initial = skills.every_skill
            skills.help_text = _("With a diploma, and all of these left ticked, she may teach what it allows.")
            self.initial["max_week_hours"] = min(_FULL_TIME_HOURS, sum(hours))
        self.order_fields(["max_week_hours", "days_off", *_HOURS])
        is_by_week = terms.pk is None or terms.max_week_hours is not None
        self.fold(_("The most hours on each day"), _HOURS, is_quiet=is_by_week)
        has_all = set(skills.initial) == set(skills.every_skill)
        self.fold(_("What she may teach: all") if has_all else _("What she may teach"), ["skills", "diploma"], has_all)
        self.fold(_("Starting or stopping on a date"), ["starts_on", "ends_on"])
        self.fold(_("A limit on her km"), ["max_week_km"])
        self.fold(_("A note for planners"), ["note"])
        if not terms.scenario.has_times:
            self.leave_out(["break_minutes", *_TRANSPORT[1:]])
            return
        for names, text, times in (
            (_EARLIEST, _("earliest, %(day)s"), terms.earliest),
            (_LATEST, _("latest, %(day)s"), terms.latest),
        ):
            for day, (name, minutes) in enumerate(zip(names, times, strict=True)):
                initial = None if minutes is None else time.fromisoformat(clock(minutes))
                self.fields[name] = TimeOfDayField(
                    label=text % {"day": WEEKDAYS_ABBR[day]}, required=False, initial=initial
                )
        self.fold(_("When she can be away from home, and lunch"), [*_EARLIEST, *_LATEST, "break_minutes"])
        self.fold(_("How she travels"), _TRANSPORT)

    def clean(self) -> dict[str, Any]:
        super().clean()
        terms, values = self.instance, self.cleaned_data
        terms.hours = [self._hours_on(day) for day in range(DAYS)]
        if "max_week_hours" in self.fields and not self.errors:
            self._check_hours()
        if "skills" in values:
            self._check_skills()
        if values.get("starts_on") and values.get("ends_on") and values["ends_on"] < values["starts_on"]:
            self.add_error("ends_on", _("Choose a last day that is not before the first."))
        if terms.scenario.has_times:
            terms.earliest, terms.latest = (
                [minutes_of(values[name]) if values.get(name) else None for name in names]
                for names in (_EARLIEST, _LATEST)
            )
            for name, earliest, latest in zip(_LATEST, terms.earliest, terms.latest, strict=True):
                if earliest and latest and latest <= earliest:
                    self.add_error(name, _("Choose an end that is after the start."))
        return values

    def _hours_on(self, day: int) -> float:
        """Ticking a day off empties it. Unticking one gives the whole school day, unless hours were typed."""
        typed: float = self.cleaned_data.get(_HOURS[day]) or 0
        if "days_off" not in self.cleaned_data:
            return typed
        was_off, is_off = day in self["days_off"].initial, day in self.cleaned_data["days_off"]
        return typed if was_off == is_off else 0 if is_off else typed or self._ceilings[day]

    def _check_hours(self) -> None:
        in_days, in_week = sum(self.instance.hours), self.cleaned_data["max_week_hours"]
        if self.instance.pk and not {"max_week_hours", "days_off", *_HOURS} & set(self.changed_data):
            return
        if not in_days or in_week == 0:
            self.add_error("max_week_hours", _("She has no hours. Give her some, on at least one day."))
        elif in_week and in_week > in_days:
            message = _("Her days hold at most %(hours)s hours. Give fewer a week, or more on a day.")
            self.add_error("max_week_hours", message % {"hours": periods(in_days)})

    def _check_skills(self) -> None:
        values, is_new = self.cleaned_data, self.instance.pk is None
        if values.get("diploma"):
            values["skills"] = [] if is_new and "skills" not in self.changed_data else values["skills"]
        elif not values["skills"] and {"skills", "diploma"} & set(self.changed_data):
            self.add_error("skills", _("Tick what she may teach, or choose a diploma."))


def _periods_a_day(bells: Bells) -> list[int]:
    """How many whole periods fit in each school day, beside its lunch."""
    ends = [bells.end_on(day) for day in range(DAYS)]
    minutes = [min(end, bells.lunch_start) - bells.start + max(end - bells.lunch_end, 0) for end in ends]
    return [min(max(each, 0) // bells.period, MAX_DAY_HOURS) for each in minutes]


class PupilForm(ListedForm):
    code_prefix = "P"

    field_order = ["first_name", *ListedForm.field_order]
    spans = {"first_name": "half", "name": "half"} | dict.fromkeys(("code", "email", "phone"), "third")

    class Meta:
        model = Pupil
        exclude = ["last_name"]
        labels = {"name": _("surname"), "email": _("email for letters")}
        help_texts = {
            "first_name": _("Without it, a school’s link shows only initials."),
            "name": _("Or the whole name, if you leave the first name empty."),
            "audience": _("A teacher or a team goes under its own name, and gets no letter to parents."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["name"] = self.instance.last_name or self.instance.name
        audience: Any = self.fields["audience"]
        audience.choices, audience.required = Audience.choices, True
        self.fold(_("Code, email and phone"), ["code", "email", "phone"], is_quiet=True)
        self.fold(_("For a teacher or a school team"), ["audience"])

    def clean(self) -> dict[str, Any]:
        super().clean()
        values, pupil = self.cleaned_data, self.instance
        if pupil.pk and not {"first_name", "name"} & set(self.changed_data):
            return values | {"name": pupil.name}
        if not (first := values.get("first_name")) or "name" not in values:
            pupil.last_name = ""
            return values
        if values["name"] != pupil.last_name:
            pupil.last_name = without_part(values["name"], first) or values["name"]
        return values | {"name": f"{first} {pupil.last_name}"}


class EnrolmentForm(SectionedForm):
    spans = dict.fromkeys(("school", "level", "class_name", "teacher", "next_school", "moves_on"), "half")

    blocked_days = DaysField(label=_("blocked days"), help_text=_("No visit is planned on these days."))
    not_during = not_during_field(_("Such as gym or therapy. The times of the school and the class count as well."))

    class Meta:
        model = Enrolment
        exclude = ["scenario", "pupil"]
        formfield_callback = plausible_field
        help_texts = {"moves_on": _("The first day there.")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        schools = School.objects.filter(is_office=False).order_by("name")
        own = within(request_limit.get(), schools).values("pk")
        choose_from(self.fields["school"], schools.filter(Q(pk__in=own) | Q(pk=self.instance.school_id)))
        choose_from(self.fields["next_school"], schools)
        if not self.instance.scenario.has_times:
            self.leave_out(["not_during"])
        self.fold(_("Class, teacher and note"), ["class_name", "teacher", "note"])
        self.fold(_("When the pupil is not free"), ["blocked_days", "not_during"])
        self.fold(_("Changing school on a date"), ["next_school", "moves_on"])


class PupilTermsForm(SectionedForm):
    spans = {
        **dict.fromkeys(("pinned_assistant", "priority", "group", "starts_on", "ends_on"), "half"),
        **dict.fromkeys(("visits", "hours", "every_other_week"), "third"),
    }

    hours = VisitHoursField(label=_("hours a visit"))
    budget_hours = HoursTotalField(label=_("hours for the year"), help_text=_("His page then shows what is left."))
    every_other_week = forms.TypedChoiceField(
        label=_("how often"),
        choices=[(False, _("every week")), (True, _("every other week"))],
        coerce=lambda value: value == "True",
        required=False,
    )
    priority = forms.NullBooleanField(
        label=_("priority"),
        help_text=_("When hours are short, pupils with priority are served first."),
        widget=forms.Select(
            choices=[("", _("Only if already in the published plan")), (True, _("Yes")), (False, _("No"))]
        ),
    )

    class Meta:
        model = PupilTerms
        exclude = ["scenario", "pupil", "enrolment", "split"]
        formfield_callback = plausible_field
        widgets = {"barred_assistants": Checkboxes()}
        labels = {"pinned_assistant": _("fixed assistant")}
        help_texts = {
            "pinned_assistant": _("No plan gives the pupil anyone else."),
            "group": _("Pupils of one school with the same group are taught together."),
            "waiting_since": _("Until you start it, the support is not planned and owes no hours."),
            "ends_on": _("The last day."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        terms = self.instance
        staff = Assistant.objects.filter(terms__scenario=terms.scenario).order_by("name")
        choose_from(self.fields["pinned_assistant"], staff)
        choose_from(self.fields["barred_assistants"], staff)
        self.initial["hours"] = terms.split or [terms.hours]
        if terms.scenario.has_times:
            self.fields["hours"].help_text = _("Halves too. For uneven visits, write 2 + 1.")
        elif not terms.every_other_week:
            self.leave_out(["every_other_week"])
        self.fold(_("Waiting list"), ["waiting_since"])
        self.fold(_("A budget of hours"), ["budget_hours"])
        self.fold(_("Who may come, and priority"), ["pinned_assistant", "priority", "barred_assistants"])
        self.fold(_("Group"), ["group"])
        self.fold(_("Starting or stopping on a date"), ["starts_on", "ends_on"])

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        if values.get("pinned_assistant") in list(values.get("barred_assistants", ())):
            self.add_error("pinned_assistant", _("This assistant is also ticked under “Never with”. Choose one."))
        self.instance.split = []
        if lengths := values.pop("hours", None):
            if len(lengths) > 1 and len(lengths) != values.get("visits", len(lengths)):
                self.add_error("hours", _("Give the hours of each visit, such as 2 + 1 for two visits."))
            else:
                values["hours"] = lengths[0]
                self.instance.split = lengths if len(set(lengths)) > 1 and "visits" in values else []
        others = PupilTerms.objects.filter(scenario=self.instance.scenario, pupil=self.instance.pupil_id or 0)
        others = others.exclude(ends_on__lt=values.get("starts_on") or date.min)
        others = others.exclude(starts_on__gt=values.get("ends_on") or date.max)
        if "need" in values and others.exclude(pk=self.instance.pk).filter(need=values["need"]).exists():
            self.add_error("need", _("The pupil already has a support for this need."))
        return values


class SchoolForm(PlaceForm):
    code_prefix = "S"
    spans = PlaceForm.spans | dict.fromkeys((*BELLS, "playtimes"), "third")

    blocked_days = DaysField(label=_("blocked days"), help_text=_("No visit to this school is planned on these days."))
    playtimes = SpansField(label=_("playtime"))
    not_during = not_during_field(_("For all its pupils."))

    class Meta(PlaceForm.Meta):
        model = School
        help_texts = PlaceForm.Meta.help_texts | {
            "starts_on_bells": _("Periods count from the start of school, and anew after playtime and lunch.")
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        explain_bells(self)
        self.fold(_("Its own bells"), [*BELLS, "playtimes", "starts_on_bells"])
        self.fold(_("When no visit can take place"), ["blocked_days", "not_during"])
        self.fold(_("A note for the assistants"), ["note"])

    def clean(self) -> dict[str, Any]:
        """Two campuses may share a name and a postcode, if their streets differ."""
        values = super().clean()
        if not self.errors and {"name", "street", "postcode"} & set(self.changed_data):
            name, postcode, street = (fold(values[part]) for part in ("name", "postcode", "street"))
            for other in School.objects.exclude(pk=self.instance.pk).only("code", "name", "postcode", "street"):
                is_elsewhere = fold(other.postcode) != postcode or (
                    street and other.street and fold(other.street) != street
                )
                if fold(other.name) == name and not is_elsewhere:
                    message = _("This school is there already, as %(code)s. Another campus needs its own street.")
                    self.add_error("name", message % {"code": other.code})
                    break
        return values


class ContactForm(VersionMixin, ModelForm):
    spans = dict.fromkeys(("name", "role", "email", "phone"), "half")

    class Meta:
        model = Contact
        fields = ["name", "role", "email", "phone"]
        help_texts = {"role": _("Such as care coordinator.")}


def explain_bells(form: ModelForm) -> None:
    """Say under each of a school's times what counts when it is left empty."""
    institute = Institute.load()
    usual = School(lunch_start=form.instance.lunch_start).bells(institute)
    times = usual.start, usual.end, usual.wednesday_end, institute.bells.lunch_start, usual.lunch_end
    for name, minutes in zip(BELLS, times, strict=True):
        form.fields[name].help_text = _("Empty: %(usual)s") % {"usual": clock(minutes)}
    form.fields["playtimes"].help_text = (
        _("Empty: %(usual)s") % {"usual": spans_in_words(institute.playtimes)}
        if institute.playtimes
        else _("Such as 10:10-10:25.")
    )
