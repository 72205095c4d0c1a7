"""The forms of assistants, pupils and schools. Each takes its fields from its model."""

from datetime import time
from itertools import count
from typing import Any, ClassVar

from django import forms
from django.db.models import Q
from django.forms import ModelForm
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock, minutes_of
from planning.formats.name_parts import without_part
from planning.models import Assistant, AssistantTerms, Enrolment, Institute, Pupil, PupilTerms, Scenario, School, Team
from planning.models.week import DAYS
from planning.people.fields import HoursField, SkillsField, VisitHoursField
from planning.people.moved_on import MovedOnForm
from planning.scenarios.queries.limits import request_limit, within
from planning.web.fields import Checkboxes, DaysField, choose_from
from planning.web.ranges import TimeOfDayField, plausible_field
from planning.web.sections import SectionedForm
from planning.web.week_grid import SpansField, not_during_field, spans_in_words


class ListedForm(SectionedForm):
    code_prefix: ClassVar[str]
    field_order = ["name", "code", "email", "phone"]
    spans = dict.fromkeys(field_order, "half")

    def __init__(self, *args: Any, edited_in: Scenario | None = None, **kwargs: Any) -> None:
        """With `edited_in`, the form only shows its values, and that scenario is where they can be changed."""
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
        if not Team.objects.exists() or (self.is_bound and "team" not in self.data):
            del self.fields["team"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        if self.has_error("lat") or self.has_error("lon"):
            return self.cleaned_data
        missing = [name for name in ("lat", "lon") if self.cleaned_data[name] is None]
        if len(missing) == 1:
            self.add_error(missing[0], _("Give both a latitude and a longitude, or neither."))
        elif missing and self.cleaned_data.get("postcode") == "":
            self.add_error("postcode", _("Give a postcode, or latitude and longitude."))
        return self.cleaned_data


_HOURS, _EARLIEST, _LATEST = ([f"{name}_{day}" for day in range(DAYS)] for name in ("hours", "earliest", "latest"))
_TRANSPORT = ("transport", "bike_km_h", "max_ride_km")


class AssistantForm(MovedOnForm, PlaceForm):
    code_prefix = "T"

    class Meta(PlaceForm.Meta):
        model = Assistant


class AssistantTermsForm(SectionedForm):
    spans = dict.fromkeys((*_HOURS, *_EARLIEST, *_LATEST), "fifth") | dict.fromkeys(_TRANSPORT, "third")
    spans |= {"diploma": "half", "max_week_km": "half"}

    class Meta:
        model = AssistantTerms
        exclude = ["scenario", "assistant", "hours", "qualifications", "earliest", "latest"]
        help_texts = {
            "max_week_km": _("Optional: no plan lets the assistant drive more."),
            "break_minutes": _("Empty: as in the settings. With 0 no break is planned."),
            "bike_km_h": _("Empty: as in the settings."),
            "max_ride_km": _("By bike, from one place to the next."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        terms = self.instance
        for day, name in enumerate(_HOURS):
            label = _("hours on %(day)s") % {"day": WEEKDAYS_ABBR[day]}
            self.fields[name] = HoursField(label=label, required=False, initial=terms.hours[day])
        self.fields["skills"] = SkillsField(
            label=_("may teach"),
            help_text=_("On top of what the diploma allows."),
            initial=[pair.skill for pair in terms.qualifications.all()] if terms.pk else [],
        )
        self.order_fields(_HOURS)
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
        terms.hours = [values.get(name) or 0 for name in _HOURS]
        if terms.scenario.has_times:
            terms.earliest, terms.latest = (
                [minutes_of(values[name]) if values.get(name) else None for name in names]
                for names in (_EARLIEST, _LATEST)
            )
            for name, earliest, latest in zip(_LATEST, terms.earliest, terms.latest, strict=True):
                if earliest and latest and latest <= earliest:
                    self.add_error(name, _("Choose an end that is after the start."))
        return values


class PupilForm(ListedForm):
    code_prefix = "P"

    field_order = ["first_name", *ListedForm.field_order]
    spans = {"first_name": "half", "name": "half"} | dict.fromkeys(("code", "email", "phone"), "third")

    class Meta:
        model = Pupil
        exclude = ["last_name"]
        labels = {"name": _("surname")}
        help_texts = {
            "first_name": _("Without it, a school’s link shows only initials."),
            "name": _("Or the whole name, if you leave the first name empty."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["name"] = self.instance.last_name or self.instance.name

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
    spans = dict.fromkeys(("school", "level", "class_name", "next_school", "moves_on"), "half")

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
        if self.instance.scenario.has_times:
            self.fold(_("When the pupil is not free"), ["not_during"])
        else:
            self.leave_out(["not_during"])
        self.fold(_("Class"), ["class_name"])
        self.fold(_("Changing school on a date"), ["next_school", "moves_on"])


class PupilTermsForm(SectionedForm):
    spans = {
        **dict.fromkeys(("pinned_assistant", "priority", "group", "starts_on", "ends_on"), "half"),
        **dict.fromkeys(("visits", "hours", "every_other_week"), "third"),
    }

    hours = VisitHoursField(label=_("hours a visit"))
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
        if "need" in values and others.exclude(pk=self.instance.pk).filter(need=values["need"]).exists():
            self.add_error("need", _("The pupil already has a support for this need."))
        return values


BELLS = ("day_start", "day_end", "wednesday_end", "lunch_start", "lunch_end")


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
        self.fold(_("When no visit can take place"), ["not_during"])


def explain_bells(form: ModelForm) -> None:
    """Says under each of a school's times what counts when it is left empty."""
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
