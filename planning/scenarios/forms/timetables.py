"""Meetings, and the times of a class."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Assistant, Meeting, School, SchoolClass, Team
from planning.web.fields import Checkboxes, choose_from
from planning.web.ranges import plausible_field
from planning.web.week_grid import not_during_field


class MeetingForm(forms.ModelForm):
    spans = dict.fromkeys(("day", "start", "end"), "third")

    class Meta:
        model = Meeting
        fields = ["name", "day", "start", "end", "school", "is_for_all", "team", "assistants"]
        formfield_callback = plausible_field
        widgets = {"assistants": Checkboxes()}
        help_texts = {
            "school": _("For another place, such as your own office, add it as a school."),
            "is_for_all": _("Those who have hours on that day."),
            "team": _("Those who have hours on that day."),
            "assistants": _("They come, even on a day off."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choose_from(self.fields["school"], School.objects.order_by("name"))
        staff = Assistant.objects.filter(terms__scenario=self.instance.scenario).order_by("name")
        choose_from(self.fields["assistants"], staff)
        if not Team.objects.exists():
            del self.fields["team"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        if not any(self.cleaned_data.get(name) for name in ("is_for_all", "team", "assistants")):
            self.add_error("assistants", _("Choose who comes."))
        return self.cleaned_data


class SchoolClassForm(forms.ModelForm):
    spans = {"school": "half", "name": "half"}

    not_during = not_during_field(_("Such as gym or swimming. It holds for every pupil of this class."))

    class Meta:
        model = SchoolClass
        fields = ["school", "name", "not_during"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choose_from(self.fields["school"], School.objects.order_by("name"))

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        others = self.instance.scenario.classes.filter(school=values.get("school")).exclude(pk=self.instance.pk)
        if values.get("name", "").casefold() in {other.name.casefold() for other in others}:
            self.add_error("name", _("This class already has times. Change them in the list of classes."))
        return values
