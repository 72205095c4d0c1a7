"""Invitations and resets. Only a link's digest is stored, so it can be shown once and no more."""

import secrets
from datetime import datetime, timedelta
from hashlib import sha256
from typing import NamedTuple

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning import audit
from planning.accounts.logins import forget_attempts, must_sign_on
from planning.mail.services import queue_mail, site_link, withdraw_mail
from planning.models import Action, PasswordLink, User
from planning.permissions import Actor, require_admin

_FROM_AN_ADMIN, _ON_REQUEST = timedelta(days=7), timedelta(hours=1)
_CAUSE = "password link"


class Link(NamedTuple):
    user: User
    # Empty for someone who must use single sign-on: that link leads to the login page.
    token: str
    expires_at: datetime
    is_mailed: bool = False

    @property
    def path(self) -> str:
        return reverse("password_set", args=[self.token]) if self.token else reverse("login")


@transaction.atomic
def issue_link(actor: Actor, user: User, by_mail: bool = False, is_urgent: bool = True) -> Link:
    """Make a link that replaces the account's earlier ones. The old password works until the link is used.

    Only the command line's link gets a user past a required single sign-on, for one login.
    """
    require_admin(actor)
    if not user.is_active:
        raise ValidationError(gettext("This account is disabled. Let it log in first."), "disabled")
    if actor and must_sign_on(user):
        link = Link(user, "", timezone.now())
    else:
        end_links(user)
        audit.record(actor, Action.CHANGED, user, fields=["password_link"])
        link = _new_link(user, _FROM_AN_ADMIN)
    return link._replace(is_mailed=by_mail and _mail(link, is_urgent=is_urgent))


@transaction.atomic
def request_reset(email: str) -> None:
    for user in User.objects.filter(email__iexact=email, is_active=True):
        if not must_sign_on(user):
            _mail(_new_link(user, _ON_REQUEST), is_urgent=True, is_asked_for=True)


def end_links(user: User) -> None:
    """Make the user's links stop working, and withdraw the mails that have not gone out yet."""
    user.password_links.all().delete()
    withdraw_mail(_CAUSE, user=user)


def user_of_link(token: str) -> User | None:
    links = PasswordLink.objects.filter(digest=digest_of(token), expires_at__gt=timezone.now())
    return User.objects.filter(password_links__in=links, is_active=True).first()


@transaction.atomic
def use_link(token: str, password: str) -> User:
    user = user_of_link(token)
    # Of two requests at once, only one deletes the row.
    if user is None or not PasswordLink.objects.filter(digest=digest_of(token)).delete()[0]:
        raise PermissionDenied
    change_password(user, password)
    return user


@transaction.atomic
def change_password(user: User, password: str) -> None:
    """A new password ends the user's other logins, links and lockout. The second factor stays."""
    validate_password(password, user)
    user.set_password(password)
    user.save(update_fields=["password"])
    end_links(user)
    forget_attempts(user)
    audit.record(user, Action.CHANGED, user, fields=["password"])


def drop_expired_links() -> None:
    PasswordLink.objects.filter(expires_at__lte=timezone.now()).delete()


def digest_of(secret: str) -> str:
    """A fast hash, only for random secrets that are too long to guess."""
    return sha256(secret.encode()).hexdigest()


def _new_link(user: User, lifetime: timedelta) -> Link:
    link = Link(user, secrets.token_hex(20), timezone.now() + lifetime)
    PasswordLink.objects.create(user=user, digest=digest_of(link.token), expires_at=link.expires_at)
    return link


def _mail(link: Link, is_urgent: bool, is_asked_for: bool = False) -> bool:
    return bool(link.user.email) and queue_mail(
        link.user,
        lambda: _message(link),
        cause=_CAUSE,
        is_urgent=is_urgent,
        secret_until=link.expires_at if link.token else None,
        is_asked_for=is_asked_for,
    )


def _message(link: Link) -> tuple[str, list[str]]:
    if link.token and link.user.has_usable_password():
        subject = gettext("Choose a new password for TAARP")
        opening = gettext("If you did not ask for a new password, ignore this message. Yours still works.")
    else:
        subject = gettext("Your account for TAARP")
        opening = gettext("You have an account for TAARP, where your institute plans its school visits.")
    if not link.token:
        how = gettext("Log in here with single sign-on, as you do for your work email:")
        return subject, [opening, how, site_link(link.path)]
    until = date_format(timezone.localtime(link.expires_at), "DATETIME_FORMAT")
    return subject, [
        opening,
        gettext("Your username is %(username)s. Choose your password here:") % {"username": link.user.username},
        site_link(link.path),
        gettext("The link works once, until %(moment)s.") % {"moment": until},
    ]
