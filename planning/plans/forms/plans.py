from django import forms
from django.utils.translation import gettext_lazy as _

from planning.web.shown import StoredValuesForm


class PlanNameForm(StoredValuesForm):
    name = forms.CharField(label=_("name"), max_length=120, required=False)
