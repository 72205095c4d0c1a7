from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.accounts.queries import is_email_taken
from planning.models import Assistant, Role, Scenario, Team, User
from planning.web.fields import Checkboxes
from planning.web.shown import StoredValuesForm


class AccountForm(forms.ModelForm):
    spans = {"username": "half", "email": "half"}

    class Meta:
        model = User
        fields = ["username", "email", "role", "assistant", "teams", "is_limited", "is_active"]
        widgets = {"teams": Checkboxes()}
        help_texts = {
            "email": _("Optional. Invitations and links for a new password go here."),
            "role": _("An assistant sees her own week, a planner all plans and people, an admin also these pages."),
            "assistant": _("Whose week and km this account shows."),
            "teams": _("A planner sees these first."),
            "is_limited": _("She then changes nothing of another team, and cannot import, export or copy a scenario."),
            "is_active": _("Untick this to end the account’s logins and calendar link at once."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        assistants: Any = self.fields["assistant"]
        assistants.queryset = Assistant.objects.filter(Q(user=None) | Q(pk=self.instance.assistant_id)).order_by("name")
        assistants.label_from_instance = lambda assistant: f"{assistant.name} ({assistant.code})"
        if self.instance.pk is None:
            del self.fields["is_active"]
        if not (self.instance.is_limited or Team.objects.exists()):
            del self.fields["teams"], self.fields["is_limited"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        if values.get("is_limited") and values.get("role") != Role.PLANNER:
            self.add_error("is_limited", _("Only a planner can be limited to her teams."))
        elif values.get("is_limited") and not values.get("teams"):
            self.add_error("teams", _("Choose the teams to which she is limited."))
        is_new_use = values.get("is_active", True) and {"email", "is_active"} & set(self.changed_data)
        if is_new_use and is_email_taken(values.get("email", ""), self.instance):
            self.add_error("email", _("Another account has this email address. Give another, or leave it empty."))
        return values

    def clean_username(self) -> str:
        username = User.normalize_username(self.cleaned_data["username"])
        if User.objects.filter(username__iexact=username).exclude(pk=self.instance.pk).exists():
            raise ValidationError(_("Another account has this username."), "unique")
        return username


class OwnTeamsForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["teams"]
        widgets = {"teams": Checkboxes()}
        help_texts = {"teams": _("Lists, maps, the board and Today show these first.")}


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
