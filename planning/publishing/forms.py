from datetime import date

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.web.ranges import DayField

_FURTHEST_DAYS = 2 * 366


class _StartField(DayField):
    def doubt_about(self, value: date) -> str | None:
        is_far = abs(value - timezone.localdate()).days > _FURTHEST_DAYS
        return str(_("Choose a date within two years of today.")) if is_far else None


class StartForm(forms.Form):
    starts_on = _StartField(label=_("in force from"))


class SeenForm(forms.Form):
    """The state of things on the page that the planner agreed to."""

    revision = forms.IntegerField(min_value=0, max_value=2**31 - 1)
    after_version = forms.IntegerField(min_value=0)
    # Empty where the page showed an error in place of the changes.
    shown_for = forms.DateField(required=False, widget=forms.HiddenInput)
