from datetime import date
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.contacts.enquiries import ProposedVisit, SchoolPupil
from planning.models import AssistantTerms, Institute, PupilAnswer, School
from planning.people.forms import BELLS, AssistantTermsForm, explain_bells
from planning.web.fields import DayField, DaysField, SpansField, not_during_field, plausible_field
from planning.web.forms import StoredValuesForm, VersionMixin
from solver.clock import Week

_EMPTY_DAYS = 2


class TurnOnForm(VersionMixin, forms.ModelForm):
    class Meta:
        model = Institute
        fields = ["takes_answers"]


class SchoolCodeForm(forms.Form):
    code = forms.CharField(
        label=_("code"),
        max_length=20,
        widget=forms.TextInput(attrs={"inputmode": "numeric", "autocomplete": "one-time-code"}),
    )


class SchoolTimesForm(VersionMixin, forms.ModelForm):
    """Its instance is the school with the contact's earlier answer, and is never saved."""

    playtimes = SpansField(label=_("playtime"))
    blocked_days = DaysField(label=_("weekdays on which no visit can take place"))
    not_during = not_during_field(_("Times at which none of your pupils can be visited."))

    class Meta:
        model = School
        fields = [*BELLS, "playtimes", "starts_on_bells", "blocked_days", "not_during"]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, free_days: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._day_names = [f"free_day_{at}" for at in range(len(free_days) + _EMPTY_DAYS)]
        for name, day in zip(self._day_names, [*map(date.fromisoformat, free_days), None, None], strict=True):
            self.fields[name] = DayField(label=_("a free day of your own"), required=False, initial=day, years_ahead=1)
        self.order_fields([*BELLS, "playtimes", "starts_on_bells", *self._day_names])
        self.spans = dict.fromkeys((*BELLS, "playtimes"), "third") | dict.fromkeys(self._day_names, "half")
        explain_bells(self)

    def clean(self) -> dict[str, Any]:
        super().clean()
        for name in set(self._day_names) & set(self.changed_data):
            if (self.cleaned_data.get(name) or date.max) < timezone.localdate():
                self.add_error(name, _("This day has passed. Check the year."))
        return self.cleaned_data

    def changes_from(self, stored: School) -> dict[str, Any]:
        values = {name: self.cleaned_data[name] for name in self.Meta.fields}
        return {name: value for name, value in values.items() if value != getattr(stored, name)}

    def free_days(self) -> list[date]:
        return [day for name in self._day_names if (day := self.cleaned_data[name])]


class PupilAnswerForm(StoredValuesForm):
    def __init__(self, data: Any, pupil: SchoolPupil, answer: PupilAnswer | None) -> None:
        super().__init__(data)
        self._pupil, self._visits = (
            pupil,
            {"visit_{}_{}_{}".format(*visit): visit for visit in sorted(pupil.visits, key=lambda visit: visit[1:])},
        )
        said = (
            {tuple(row): "yes" for row in answer.confirmed} | {tuple(row): "no" for row in answer.refused}
            if answer
            else {}
        )
        for name, visit in self._visits.items():
            self.fields[name] = forms.ChoiceField(
                label=str(visit)
                if pupil.visits[visit] == Week.BOTH
                else _("%(visit)s, every other week") % {"visit": visit},
                choices=[("yes", _("This suits")), ("no", _("This does not suit")), ("", _("I do not know yet"))],
                widget=forms.RadioSelect(attrs={"class": "choices"}),
                required=False,
                initial=said.get(visit, ""),
            )
        self.fields["not_during"] = not_during_field(_("Lessons that the pupil must not miss, such as gym or therapy."))
        self.initial["not_during"] = (
            pupil.not_during if answer is None or answer.not_during is None else answer.not_during
        )

    def not_during(self) -> list | None:
        spans = self.cleaned_data["not_during"]
        return None if spans == self._pupil.not_during else spans

    def verdicts(self) -> dict[ProposedVisit, bool]:
        said = {visit: self.cleaned_data[name] for name, visit in self._visits.items()}
        return {visit: word == "yes" for visit, word in said.items() if word}


class ChangeRequestForm(AssistantTermsForm):
    """Her hours and working times. Its instance has her earlier request in it, and is never saved."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.keep_only([name for name in self.fields if name.startswith(("hours_", "earliest_", "latest_"))])

    def wished(self) -> dict[str, Any]:
        terms: AssistantTerms = self.instance
        return {"hours": terms.hours, "earliest": terms.earliest, "latest": terms.latest}
