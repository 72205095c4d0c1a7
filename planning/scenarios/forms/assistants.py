from typing import Any

from django import forms
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext_lazy as _

from planning.models import Assistant, AssistantTerms
from planning.models.week import DAYS, MAX_DAY_HOURS
from planning.scenarios.forms.people import PlaceForm
from planning.scenarios.forms.qualifications import SkillsField

_HOURS = [f"hours_{day}" for day in range(DAYS)]


class AssistantForm(PlaceForm):
    code_prefix = "T"

    class Meta(PlaceForm.Meta):
        model = Assistant


class AssistantTermsForm(forms.ModelForm):
    spans = dict.fromkeys(_HOURS, "fifth") | {"diploma": "half", "max_week_km": "half"}

    class Meta:
        model = AssistantTerms
        fields = ["diploma", "max_week_km"]
        help_texts = {"max_week_km": _("Optional: no plan lets the assistant drive more.")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for day, name in enumerate(_HOURS):
            self.fields[name] = forms.IntegerField(
                label=_("hours on %(day)s") % {"day": WEEKDAYS_ABBR[day]},
                min_value=0,
                max_value=MAX_DAY_HOURS,
                required=False,
                initial=self.instance.hours[day],
            )
        self.fields["skills"] = SkillsField(
            label=_("may teach"),
            help_text=_("On top of what the diploma allows."),
            initial=[pair.skill for pair in self.instance.qualifications.all()] if self.instance.pk else [],
        )
        self.order_fields(_HOURS)

    def clean(self) -> dict[str, Any]:
        super().clean()
        self.instance.hours = [self.cleaned_data.get(name) or 0 for name in _HOURS]
        return self.cleaned_data
