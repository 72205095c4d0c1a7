from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import authenticate
from django.contrib.auth.forms import AuthenticationForm, SetPasswordForm
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.accounts.queries import must_sign_on, second_factor_of, uses_password
from planning.accounts.services.logins import has_just_signed_on
from planning.accounts.services.second_factor import verify
from planning.permissions import Request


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
    """One sentence in place of Django's list of rules."""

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
    """Proof that it is not a passer-by at an open screen. Wrong guesses count as failed logins.

    For someone without a password, the proof is that she has only just logged in at the provider. Not every provider
    can tell, so the code of her second factor serves too.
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
