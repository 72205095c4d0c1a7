from datetime import date
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.formats.name_parts import without_part
from planning.models import Assistant, Enrolment, Pupil, PupilTerms, School
from planning.scenarios.forms.hours import VisitHoursField
from planning.scenarios.forms.people import ListedForm
from planning.scenarios.queries.limits import request_limit, within
from planning.web.fields import Checkboxes, DaysField, choose_from
from planning.web.ranges import plausible_field
from planning.web.sections import SectionedForm
from planning.web.week_grid import not_during_field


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
        schools = School.objects.order_by("name")
        own = within(request_limit.get(), schools).values("pk")
        choose_from(self.fields["school"], schools.filter(Q(pk__in=own) | Q(pk=self.instance.school_id)))
        choose_from(self.fields["next_school"], schools)
        if self.instance.scenario.has_clock:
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
        if terms.scenario.has_clock:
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
        others = others.exclude(ends_on__lt=values.get("starts_on") or date.min)
        others = others.exclude(starts_on__gt=values.get("ends_on") or date.max)
        if "need" in values and others.exclude(pk=self.instance.pk).filter(need=values["need"]).exists():
            self.add_error("need", _("The pupil already has a support for this need."))
        return values
