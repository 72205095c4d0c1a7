from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

__all__ = ["Role", "User"]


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
    # Empty until the user chooses: the browser's language counts.
    language = models.CharField(_("language"), max_length=8, blank=True)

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
