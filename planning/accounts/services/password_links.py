"""Invitations and resets. Only a link's digest is stored, so it can be shown once and no more."""

import secrets
import threading
from collections.abc import Sequence
from datetime import datetime, timedelta
from hashlib import sha256
from typing import NamedTuple

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.mail import EmailMessage
from django.db import transaction
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.accounts.queries import must_sign_on
from planning.accounts.services.throttling import forget_attempts
from planning.audit import services as audit
from planning.models import Action, PasswordLink, User
from planning.permissions import Actor, require_admin
from planning.web.mail import send_all

_FROM_AN_ADMIN, _ON_REQUEST = timedelta(days=7), timedelta(hours=1)


class Link(NamedTuple):
    user: User
    # Empty for someone who must use single sign-on: her link leads to the login page.
    token: str
    expires_at: datetime

    @property
    def path(self) -> str:
        return reverse("password_set", args=[self.token]) if self.token else reverse("login")


@transaction.atomic
def issue_link(actor: Actor, user: User) -> Link:
    """It replaces the account's earlier links. Her password works until she uses it.

    Only the command line's link gets her past a required single sign-on, for one login.
    """
    require_admin(actor)
    if not user.is_active:
        raise ValidationError(gettext("This account is disabled. Let it log in first."), "disabled")
    if actor and must_sign_on(user):
        return Link(user, "", timezone.now())
    user.password_links.all().delete()
    audit.record(actor, Action.CHANGED, user, fields=["password_link"])
    return _new_link(user, _FROM_AN_ADMIN)


def request_reset(email: str) -> None:
    """Mails in the background, or the wait would tell whether an account has this address."""
    users = User.objects.filter(email__iexact=email, is_active=True)
    links = [_new_link(user, _ON_REQUEST) for user in users if not must_sign_on(user)]
    in_this_language = translation.override(translation.get_language())
    threading.Thread(target=in_this_language(mail_links), args=[links], name="mail").start()


def mail_links(links: Sequence[Link]) -> list[Link]:
    """Returns those that went out. Call it outside a transaction."""
    sent = send_all({link: _message(link) for link in links if link.user.email})
    return [link for link in links if link in sent]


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
    """This ends her other logins, her links and a lockout. Her second factor stays."""
    validate_password(password, user)
    user.set_password(password)
    user.save(update_fields=["password"])
    user.password_links.all().delete()
    forget_attempts(user)
    audit.record(user, Action.CHANGED, user, fields=["password"])


def drop_expired_links() -> None:
    PasswordLink.objects.filter(expires_at__lte=timezone.now()).delete()


def digest_of(secret: str) -> str:
    """For random secrets only, which are too long to guess and so need no slow hash."""
    return sha256(secret.encode()).hexdigest()


def _new_link(user: User, lifetime: timedelta) -> Link:
    link = Link(user, secrets.token_hex(20), timezone.now() + lifetime)
    PasswordLink.objects.create(user=user, digest=digest_of(link.token), expires_at=link.expires_at)
    return link


def _message(link: Link) -> EmailMessage:
    with translation.override(link.user.language or translation.get_language()):
        until = date_format(timezone.localtime(link.expires_at), "DATETIME_FORMAT")
        if link.token and link.user.has_usable_password():
            subject = gettext("Choose a new password for TAARP")
            opening = gettext("If you did not ask for a new password, ignore this message. Yours still works.")
        else:
            subject = gettext("Your account for TAARP")
            opening = gettext("You have an account for TAARP, where your institute plans its school visits.")
        if not link.token:
            how = gettext("Log in here with single sign-on, as you do for your work email:")
            body = "\n\n".join([opening, how, settings.TAARP_PUBLIC_URL + link.path])
            return EmailMessage(subject, body, to=[link.user.email])
        lines = [
            opening,
            gettext("Your username is %(username)s. Choose your password here:") % {"username": link.user.username},
            settings.TAARP_PUBLIC_URL + link.path,
            gettext("The link works once, until %(moment)s.") % {"moment": until},
        ]
        return EmailMessage(subject, "\n\n".join(lines), to=[link.user.email])
