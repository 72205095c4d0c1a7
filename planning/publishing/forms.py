from datetime import date

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.web.fields import DateInput

_FURTHEST_DAYS = 2 * 366


class StartForm(forms.Form):
    starts_on = forms.DateField(label=_("in force from"), widget=DateInput())

    def clean_starts_on(self) -> date:
        starts_on = self.cleaned_data["starts_on"]
        if abs(starts_on - timezone.localdate()).days > _FURTHEST_DAYS:
            raise ValidationError(_("Choose a date within two years of today."), "too_far")
        return starts_on


class SeenForm(forms.Form):
    """The state of things on the page that the planner agreed to."""

    revision = forms.IntegerField(min_value=0, max_value=2**31 - 1)
    after_version = forms.IntegerField(min_value=0)
    # Empty where the page showed an error in place of the changes.
    shown_for = forms.DateField(required=False)
