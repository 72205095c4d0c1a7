from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from planning.models import Action, AuditEntry, Institute, User
from planning.web.fields import DayField
from planning.web.forms import VersionMixin


class RetentionForm(VersionMixin, forms.ModelForm):
    class Meta:
        model = Institute
        fields = ["retention_years", "claim_years"]
        help_texts = {
            "retention_years": _("Counted from the end of a scenario’s school year. Empty: keep everything."),
            "claim_years": _("Counted from the end of its calendar year. A claim that is not settled stays."),
        }


class AuditFilterForm(forms.Form):
    user = forms.ModelChoiceField(User.objects.all(), label=_("Who"), required=False, empty_label=_("Anyone"))
    action = forms.ChoiceField(label=_("Action"), required=False, choices=[("", _("Anything")), *Action.choices])
    until = DayField(label=_("Up to"), required=False, years_back=30)

    def narrow(self, entries: QuerySet[AuditEntry]) -> QuerySet[AuditEntry]:
        if not self.is_valid():
            return entries.none()
        lookups: dict[str, Any] = {"user": "user", "action": "action", "until": "at__date__lte"}
        return entries.filter(**{lookups[name]: value for name, value in self.cleaned_data.items() if value})
