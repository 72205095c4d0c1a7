"""What is known about accounts, and which ways of logging in each may or must use."""

from typing import Any, NamedTuple

from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning.geo.network import is_loopback
from planning.models import Institute, SecondFactorRule, SignOnIdentity, SignOnRule, User
from planning.permissions import Actor

# Everyone who tries the demo shares these, so none can be tied to one phone.
_DEMO_LOGINS = ("admin", "planner")


class SecondFactor(NamedTuple):
    is_on: bool
    is_required: bool


def accounts_for(actor: Actor) -> QuerySet[User]:
    return User.objects.all() if actor is None or actor.is_admin else User.objects.none()


def with_state(accounts: QuerySet[User]) -> QuerySet[Any]:
    return accounts.select_related("assistant").annotate(
        has_second_factor=_has_device(),
        has_signed_on=_has_signed_on(),
        link_expires_at=Max("password_links__expires_at", filter=Q(password_links__expires_at__gt=timezone.now())),
    )


def is_email_taken(email: str, user: User) -> bool:
    """Whether another active account has this address. Single sign-on would then refuse both."""
    return bool(email) and User.objects.filter(email__iexact=email, is_active=True).exclude(pk=user.pk).exists()


def has_public_address() -> bool:
    return bool(settings.TAARP_PUBLIC_URL) and not is_loopback(settings.TAARP_PUBLIC_URL)


def second_factor_of(user: User, *, is_signed_on: bool = False) -> SecondFactor:
    """At a public address a planner or admin needs a second factor, unless the login came through single sign-on.

    It takes one query, because most requests ask.
    """
    facts = User.objects.values_list(
        _has_device(),
        Exists(SecondFactorRule.objects.filter(role=user.role)),
        Exists(Institute.objects.filter(is_demo=True)),
    )
    is_on, has_rule, is_demo = facts.get(pk=user.pk)
    is_exempt = is_signed_on or (is_demo and user.username in _DEMO_LOGINS)
    return SecondFactor(is_on, has_rule or (user.may_plan and has_public_address() and not is_exempt))


def roles_with_second_factor() -> list[str]:
    return list(SecondFactorRule.objects.values_list("role", flat=True))


def not_yet_in() -> Q:
    """Accounts whose owner has neither chosen a password nor used single sign-on."""
    return Q(~_has_signed_on(), password__startswith=UNUSABLE_PASSWORD_PREFIX)


def identities() -> QuerySet[SignOnIdentity]:
    return SignOnIdentity.objects.filter(issuer=settings.TAARP_OIDC_ISSUER)


def roles_with_sign_on() -> list[str]:
    """No role must use single sign-on while no provider is set up, or nobody could log in."""
    return list(SignOnRule.objects.values_list("role", flat=True)) if settings.TAARP_OIDC_ISSUER else []


def must_sign_on(user: User) -> bool:
    return user.role in roles_with_sign_on()


def uses_password(user: User) -> bool:
    return user.has_usable_password() and not must_sign_on(user)


def _has_signed_on() -> Exists:
    return Exists(identities().filter(user=OuterRef("pk")))


def _has_device() -> Exists:
    return Exists(TOTPDevice.objects.filter(user=OuterRef("pk")))
