"""Single sign-on: which account a provider's word opens, and for whom it is the only way in."""

from collections.abc import Collection, Mapping
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from planning import audit
from planning.accounts.logins import end_logins
from planning.accounts.queries import identities, roles_with_sign_on
from planning.geo.network import host_of
from planning.models import Action, PasswordLink, SignOnIdentity, SignOnRule, User
from planning.permissions import Actor, require_admin

# Microsoft sends no `email_verified`, but on request this claim: the owner of the address's domain is verified.
VERIFIED_CLAIMS = ("email_verified", "xms_edov")
_GOOGLE = "accounts.google.com"
_GMAIL = ("@gmail.com", "@googlemail.com")


@transaction.atomic
def account_of(claims: Mapping[str, Any]) -> User:
    """For the checked claims of an ID token. The email address counts only the first time, and only if verified."""
    lasting_id = _lasting_id(claims)
    known = identities().select_related("user")
    identity = known.filter(subject=lasting_id or claims["sub"]).first() or known.filter(subject=claims["sub"]).first()
    user = identity.user if identity else _invited(claims)
    if not user.is_active:
        raise _no_account()
    ids = {"subject": lasting_id or claims["sub"], "client_id": "" if lasting_id else settings.TAARP_OIDC_CLIENT_ID}
    SignOnIdentity.objects.update_or_create(user=user, issuer=settings.TAARP_OIDC_ISSUER, defaults=ids)
    if identity is None:
        audit.record(user, Action.CHANGED, user, fields=["sign_on"], on=1)
        if not user.has_usable_password():
            # Her invitation has served, and must not let someone else choose a password.
            user.password_links.all().delete()
    return user


@transaction.atomic
def disconnect(actor: Actor, user: User) -> None:
    """The next sign-on with the account's email address connects it anew."""
    require_admin(actor)
    user.identities.all().delete()
    end_logins(user)
    audit.record(actor, Action.CHANGED, user, fields=["sign_on"], on=0)


@transaction.atomic
def require_sign_on(actor: User, roles: Collection[str]) -> None:
    require_admin(actor)
    added = set(roles) - set(roles_with_sign_on())
    if actor.role in added and not identities().filter(user=actor).exists():
        message = gettext("Log in once with single sign-on yourself first, so that this cannot lock you out.")
        raise ValidationError(message, "not_signed_on")
    for rule in SignOnRule.objects.exclude(role__in=roles):
        audit.record(actor, Action.REMOVED, rule, role=rule.role)
        rule.delete()
    for role in sorted(added):
        audit.record(actor, Action.ADDED, SignOnRule.objects.create(role=role), role=role)
    # These logins and links may rest on a password.
    User.objects.filter(role__in=added).exclude(pk=actor.pk).update(logins_ended_at=timezone.now())
    PasswordLink.objects.filter(user__role__in=added).delete()


def _lasting_id(claims: Mapping[str, Any]) -> str:
    """Entra's subject changes when the application is registered again. Its ids of tenant and user do not."""
    return f"{claims['tid']}/{claims['oid']}" if claims.get("tid") and claims.get("oid") else ""


def _is_vouched_for(email: str, claims: Mapping[str, Any]) -> bool:
    # Anyone can make a private Google account on a work address, and it stays "verified" after she has left.
    if host_of(settings.TAARP_OIDC_ISSUER) == _GOOGLE and not (claims.get("hd") or email.lower().endswith(_GMAIL)):
        return False
    return any(str(claims.get(name)).lower() in ("true", "1") for name in VERIFIED_CLAIMS)


def _is_connected(user: User, claims: Mapping[str, Any]) -> bool:
    """A subject that Entra gave to an earlier application does not count, because nobody can show it again."""
    connections = identities().filter(user=user)
    if _lasting_id(claims):
        connections = connections.filter(client_id__in=["", settings.TAARP_OIDC_CLIENT_ID])
    return connections.exists()


def _invited(claims: Mapping[str, Any]) -> User:
    email = str(claims.get("email") or "")
    if not (email and _is_vouched_for(email, claims)):
        message = gettext("The provider did not confirm your email address. Ask an admin to check single sign-on.")
        raise ValidationError(message, "unverified")
    alike = User.objects.select_for_update().filter(email__iexact=email, is_active=True)
    # PostgreSQL also takes letters such as the dotless i for the plain ones.
    users = [user for user in alike if user.email.lower() == email.lower()]
    if not users:
        raise _no_account()
    if len(users) > 1:
        message = gettext("Several accounts have your email address. Ask an admin to leave it on only one.")
        raise ValidationError(message, "ambiguous")
    if _is_connected(users[0], claims):
        message = gettext("The account with your email address is connected to another login. Ask an admin.")
        raise ValidationError(message, "taken")
    return users[0]


def _no_account() -> ValidationError:
    return ValidationError(gettext("You have no account here that may log in. Ask an admin for one."), "no_account")
