from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.models import Assistant, Role, Scenario, User
from planning.web.shown import StoredValuesForm


class AccountForm(forms.ModelForm):
    spans = {"username": "half", "email": "half"}

    class Meta:
        model = User
        fields = ["username", "email", "role", "assistant", "is_active"]
        help_texts = {
            "email": _("Optional. Invitations and links for a new password go here."),
            "role": _("An assistant sees her own week, a planner all plans and people, an admin also these pages."),
            "assistant": _("Whose week and km this account shows."),
            "is_active": _("Untick this to end the account’s logins and calendar link at once."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        assistants: Any = self.fields["assistant"]
        assistants.queryset = Assistant.objects.filter(Q(user=None) | Q(pk=self.instance.assistant_id)).order_by("name")
        assistants.label_from_instance = lambda assistant: f"{assistant.name} ({assistant.code})"
        if self.instance.pk is None:
            del self.fields["is_active"]

    def clean_username(self) -> str:
        username = User.normalize_username(self.cleaned_data["username"])
        if User.objects.filter(username__iexact=username).exclude(pk=self.instance.pk).exists():
            raise ValidationError(_("Another account has this username."), "unique")
        return username


class InviteForm(forms.Form):
    scenario = forms.ModelChoiceField(Scenario.objects.all(), label=_("scenario"), empty_label=None)
    again = forms.BooleanField(
        label=_("also make new links for those who were invited and have not chosen a password"), required=False
    )


class RolesForm(StoredValuesForm):
    roles = forms.MultipleChoiceField(
        label=_("required for"),
        choices=Role.choices,
        required=False,
        widget=forms.CheckboxSelectMultiple(attrs={"class": "choices"}),
    )
