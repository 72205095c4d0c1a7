from django import forms
from django.utils.translation import gettext_lazy as _


class PlanNameForm(forms.Form):
    name = forms.CharField(label=_("name"), max_length=120, required=False)
