"""The forms for accounts, logging in and the first set-up."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import authenticate
from django.contrib.auth.forms import AuthenticationForm, BaseUserCreationForm, SetPasswordForm
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.accounts.logins import has_just_signed_on, must_sign_on, second_factor_of, uses_password
from planning.accounts.second_factor import verify
from planning.accounts.services import is_email_taken
from planning.formats.school_holidays import COMMUNITIES
from planning.models import Assistant, Institute, Need, Role, Scenario, Team, User
from planning.permissions import Request
from planning.web.fields import Checkboxes, choose_from
from planning.web.forms import StoredValuesForm, VersionMixin


class AccountForm(VersionMixin, forms.ModelForm):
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
            "is_limited": _("She then changes nothing of another team, and cannot import, export or copy a year."),
            "is_active": _("Untick this to end the account’s logins and calendar link at once."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        free = Assistant.objects.filter(Q(user=None) | Q(pk=self.instance.assistant_id))
        choose_from(self.fields["assistant"], free.order_by("name"))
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


class OwnTeamsForm(VersionMixin, forms.ModelForm):
    class Meta:
        model = User
        fields = ["teams"]
        widgets = {"teams": Checkboxes()}
        help_texts = {"teams": _("Lists, maps, the board and Today show these first.")}


class InviteForm(forms.Form):
    scenario = forms.ModelChoiceField(Scenario.objects.all(), label=_("School year"), empty_label=None)
    again = forms.BooleanField(
        label=_("also make new links for those who were invited and have not chosen a password"), required=False
    )


class RolesForm(StoredValuesForm):
    roles = forms.MultipleChoiceField(
        label=_("required for"), choices=Role.choices, required=False, widget=Checkboxes()
    )


class LoginForm(AuthenticationForm):
    # One answer, whether the account is unknown or disabled or the password wrong.
    error_messages = dict.fromkeys(
        ("invalid_login", "inactive"), _("This username and password do not match. Capital letters count in both.")
    )

    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if must_sign_on(user):
            raise ValidationError(_("Your account logs in with single sign-on, not with a password."), "sign_on")


class PlainPasswordHelp(forms.BaseForm):
    """Shows one sentence in place of Django's list of rules."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self.fields.items():
            if name.endswith("password1"):
                field.help_text = _("At least 12 characters. A few unrelated words make a good password.")
            elif name.endswith("password2"):
                field.label, field.help_text = _("the same password again"), ""


class NewPasswordForm(PlainPasswordHelp, SetPasswordForm):
    pass


class OwnPasswordForm(forms.Form):
    """Asks for proof that the user is no passer-by at an open screen. Wrong guesses count as failed logins.

    A user without a password proves it by having only just logged in at the provider. Not every provider can tell,
    so the code of the second factor serves too.
    """

    old_password = forms.CharField(
        label=_("your present password"),
        strip=False,
        widget=forms.PasswordInput(attrs={"autocomplete": "current-password", "autofocus": True}),
    )

    def __init__(self, *args: Any, request: Request, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.request = request
        self.needs_sign_on = False
        if not uses_password(request.user):
            del self.fields["old_password"]
            self.needs_sign_on = not has_just_signed_on(request.session)
        if self.needs_sign_on and second_factor_of(request.user).is_on:
            self.fields["own_code"] = CodeForm().fields["code"]
            self.fields["own_code"].label = _("or type the code from your app")

    def clean(self) -> dict[str, Any] | None:
        if self.needs_sign_on and "own_code" not in self.fields:
            message = _(
                "Confirm that it is you with single sign-on first. If you just did, the provider did not report a "
                "new login: log out there and try again, or ask an admin."
            )
            raise ValidationError(message, "sign_on")
        return super().clean()

    def clean_own_code(self) -> str:
        verify(self.request.user, self.cleaned_data["own_code"])
        return self.cleaned_data["own_code"]

    def clean_old_password(self) -> str:
        password = self.cleaned_data["old_password"]
        if authenticate(self.request, username=self.request.user.username, password=password) is None:
            raise ValidationError(_("This is not your password."), "wrong_password")
        return password


class ChangePasswordForm(OwnPasswordForm, NewPasswordForm):
    field_order = ["old_password"]


class ResetRequestForm(forms.Form):
    email = forms.EmailField(label=_("email"), max_length=254, widget=forms.EmailInput(attrs={"autofocus": True}))


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("code"),
        max_length=40,
        widget=forms.TextInput(attrs={"autocomplete": "one-time-code", "autocapitalize": "none"}),
    )


class CodeAndPasswordForm(OwnPasswordForm, CodeForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if password := self.fields.get("old_password"):
            # On a phone it would scroll the QR code out of view.
            del password.widget.attrs["autofocus"]


class LanguageForm(forms.Form):
    language = forms.ChoiceField(
        label=_("language"), choices=[("", _("As my browser")), *settings.LANGUAGES], required=False
    )


class FirstAdminForm(PlainPasswordHelp, BaseUserCreationForm):
    class Meta:
        model = User
        fields = ["username", "email"]


class SetupOffersForm(forms.Form):
    has_flemish_types = forms.BooleanField(
        label=_("Use the Flemish types as the list of needs"),
        help_text=_("Basisaanbod and types 2, 3, 4, 6, 7 and 9, instead of hearing, autism and language."),
        required=False,
    )
    gets_map = forms.BooleanField(
        label=_("Get the map of Belgium"),
        help_text=_("For exact addresses and km along the roads. It downloads about 700 MB in the background."),
        required=False,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if Need.objects.exclude(pupil_terms=None, qualification=None).exists():
            del self.fields["has_flemish_types"]
        if not settings.TAARP_MAP_URL:
            del self.fields["gets_map"]


class InstituteChoicesForm(VersionMixin, forms.ModelForm):
    """What set-up asks about the institute. Settings asks it too."""

    class Meta:
        model = Institute
        fields = ["community", "fetches_tiles"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        community: Any = self.fields["community"]
        undecided = [] if self.instance.community else [("", _("That in which most of our schools lie"))]
        community.choices = [*undecided, *COMMUNITIES.items()]
        community.required = not undecided
        if settings.TAARP_TILE_URL is not None:
            del self.fields["fetches_tiles"]
