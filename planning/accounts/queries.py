from typing import Any, NamedTuple

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning.models import SecondFactorRule, User
from planning.permissions import Actor

WITHOUT_PASSWORD = Q(password__startswith=UNUSABLE_PASSWORD_PREFIX)


class SecondFactor(NamedTuple):
    is_on: bool
    is_required: bool


def accounts_for(actor: Actor) -> QuerySet[User]:
    return User.objects.all() if actor is None or actor.is_admin else User.objects.none()


def with_state(accounts: QuerySet[User]) -> QuerySet[Any]:
    return accounts.select_related("assistant").annotate(
        has_second_factor=_has_device(),
        link_expires_at=Max("password_links__expires_at", filter=Q(password_links__expires_at__gt=timezone.now())),
    )


def second_factor_of(user: User) -> SecondFactor:
    """In one query, because most requests ask."""
    is_required = Exists(SecondFactorRule.objects.filter(role=user.role))
    return SecondFactor(*User.objects.values_list(_has_device(), is_required).get(pk=user.pk))


def roles_with_second_factor() -> list[str]:
    return list(SecondFactorRule.objects.values_list("role", flat=True))


def _has_device() -> Exists:
    return Exists(TOTPDevice.objects.filter(user=OuterRef("pk")))
