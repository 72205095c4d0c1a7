from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_lazy as _

__all__ = [
    "PasswordLink",
    "RecoveryCode",
    "Role",
    "SecondFactorRule",
    "SentForm",
    "SignOnIdentity",
    "SignOnRule",
    "Team",
    "User",
]


class Team(models.Model):
    """A part of the institute, with its own assistants and schools."""

    name = models.CharField(_("name"), max_length=100, unique=True)

    class Meta:
        verbose_name = _("team")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Role(models.TextChoices):
    ASSISTANT = "assistant", _("Assistant")
    PLANNER = "planner", _("Planner")
    ADMIN = "admin", _("Admin")


class UserManager(BaseUserManager["User"]):
    def create_user(self, username: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(username=username, **fields)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, username: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(username, password, role=Role.ADMIN, **fields)


class User(AbstractBaseUser):
    username = models.CharField(_("username"), max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    email = models.EmailField(_("email"), blank=True)
    role = models.CharField(_("role"), max_length=16, choices=Role, default=Role.ASSISTANT)
    is_active = models.BooleanField(_("may log in"), default=True)
    assistant = models.OneToOneField(
        "Assistant", models.SET_NULL, null=True, blank=True, related_name="user", verbose_name=_("assistant")
    )
    teams = models.ManyToManyField(Team, blank=True, related_name="planners", verbose_name=_("own teams"))
    is_limited = models.BooleanField(_("sees only the pupils of her own teams"), default=False)
    # Empty until the user chooses: the browser's language counts.
    language = models.CharField(_("language"), max_length=8, blank=True)
    # The browser's language at the user's last visit without a choice. Mail is written in it.
    used_language = models.CharField(_("language of her browser"), max_length=8, blank=True, editable=False)
    logins_ended_at = models.DateTimeField(_("logins last ended"), null=True, editable=False)

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = "username"

    class Meta:
        verbose_name = _("account")
        ordering = ["username"]

    @property
    def is_admin(self) -> bool:
        return self.role == Role.ADMIN

    @property
    def may_plan(self) -> bool:
        return self.role in (Role.PLANNER, Role.ADMIN)

    def _get_session_auth_hash(self, secret: str | None = None) -> str:
        """Django ends a login whose hash no longer matches."""
        ended = self.logins_ended_at and self.logins_ended_at.timestamp()
        return salted_hmac("planning.login", f"{self.password}/{ended}", secret, algorithm="sha256").hexdigest()


class PasswordLink(models.Model):
    """An invitation or a reset: whoever has the link may choose the account's password, once."""

    user = models.ForeignKey(User, models.CASCADE, related_name="password_links")
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"password link of account {self.user_id}"


class RecoveryCode(models.Model):
    """A code that stands in for the authenticator app, once."""

    user = models.ForeignKey(User, models.CASCADE, related_name="recovery_codes")
    digest = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"recovery code of account {self.user_id}"


class SecondFactorRule(models.Model):
    """Accounts with this role must have a second factor."""

    role = models.CharField(max_length=16, choices=Role, unique=True)

    class Meta:
        verbose_name = _("rule for the second factor")

    def __str__(self) -> str:
        return self.role


class SignOnIdentity(models.Model):
    """Who an account is at a provider of single sign-on. Unlike an email address, a subject never passes to another."""

    user = models.ForeignKey(User, models.CASCADE, related_name="identities")
    issuer = models.CharField(_("provider"), max_length=255)
    subject = models.CharField(_("id at the provider"), max_length=255)
    # The application that was given this subject. Empty if the subject is known to hold for every application.
    client_id = models.CharField(_("application at the provider"), max_length=255, blank=True)

    class Meta:
        verbose_name = _("single sign-on")
        constraints = [
            models.UniqueConstraint(fields=["issuer", "subject"], name="one_account_for_an_identity"),
            models.UniqueConstraint(fields=["issuer", "user"], name="one_identity_for_an_account"),
        ]

    def __str__(self) -> str:
        return f"identity of account {self.user_id}"


class SignOnRule(models.Model):
    """Accounts with this role must use single sign-on."""

    role = models.CharField(max_length=16, choices=Role, unique=True)

    class Meta:
        verbose_name = _("rule for single sign-on")

    def __str__(self) -> str:
        return self.role


class SentForm(models.Model):
    """A form that was sent in the last few minutes, so that sending it again does nothing more."""

    digest = models.CharField(max_length=64, unique=True, editable=False)
    # Encrypted. Empty while the form is being handled.
    answer = models.TextField(editable=False)
    sent_at = models.DateTimeField(auto_now_add=True, db_index=True)

    def __str__(self) -> str:
        return f"sent form {self.pk}"
