from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Assistant, Pupil, PupilTerms, School
from planning.scenarios.forms.people import ListedForm
from planning.web.fields import Checkboxes, DaysField, choose_from


class PupilForm(ListedForm):
    code_prefix = "P"

    class Meta:
        model = Pupil
        fields = ["name", "code", "email", "phone"]


class PupilTermsForm(forms.ModelForm):
    spans = {
        **dict.fromkeys(("level", "need", "visits", "hours"), "fifth"),
        **dict.fromkeys(("pinned_assistant", "priority"), "half"),
    }

    blocked_days = DaysField(label=_("blocked days"), help_text=_("No visit is planned on these days."))
    priority = forms.NullBooleanField(
        label=_("priority"),
        help_text=_("When hours are short, pupils with priority are served first."),
        widget=forms.Select(
            choices=[("", _("Only if already in the published plan")), (True, _("Yes")), (False, _("No"))]
        ),
    )

    class Meta:
        model = PupilTerms
        fields = [
            *("school", "level", "need", "visits", "hours"),
            *("blocked_days", "pinned_assistant", "priority", "barred_assistants"),
        ]
        widgets = {"barred_assistants": Checkboxes()}
        help_texts = {"pinned_assistant": _("No plan gives the pupil anyone else.")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        staff = Assistant.objects.filter(terms__scenario=self.instance.scenario).order_by("name")
        choose_from(self.fields["school"], School.objects.order_by("name"))
        choose_from(self.fields["pinned_assistant"], staff)
        choose_from(self.fields["barred_assistants"], staff)

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        if values.get("pinned_assistant") in list(values.get("barred_assistants", ())):
            self.add_error("pinned_assistant", _("This assistant is also ticked under “Never with”. Choose one."))
        return values
