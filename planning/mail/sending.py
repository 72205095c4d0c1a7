"""Handing what is due in the outbox to the mail server. Any number of workers and commands may do so at once.

A mail counts as sent only after the server has taken it, so a crash may repeat one but never loses one.
"""

import logging
import os
import re
import smtplib
import ssl
import time
from contextlib import suppress
from datetime import timedelta
from functools import cache
from typing import NamedTuple

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.requests_client import OAuth2Session
from authlib.oauth2.rfc6749 import OAuth2Token
from cryptography.fernet import InvalidToken
from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.core.mail.backends.smtp import EmailBackend
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from planning.audit import take_turn
from planning.mail.services import address_of, cipher, is_disabled
from planning.models import Mail, MailFailure, Reader

logger = logging.getLogger(__name__)

# Microsoft 365 takes 30 mails a minute. The last few are kept free, so that an urgent mail need not wait.
_MOST_A_MINUTE, _KEPT_FOR_URGENT = 30, 5
# After this long, whoever was sending a mail has died.
_LONGEST_SENDING = timedelta(minutes=5)
_LONGEST_WAIT_MINUTES = 15
# The mail library's own errors are OSErrors; a malformed address is a ValueError.
_MAIL_ERRORS = (OSError, ValueError)
_CLOSING = 421


class Refusal(NamedTuple):
    failure: MailFailure
    code: str = ""
    is_final: bool = False  # trying again would not help
    holds_for_all: bool = False  # it is not about this one mail


def send_due_mail(among: QuerySet[Mail] | None = None) -> None:
    """Send as many mails as this minute allows, over one connection. Call it outside a transaction."""
    if not settings.TAARP_MAIL_ENABLED:
        return
    _give_up_on_old_mail()
    mails, server = Mail.objects.all() if among is None else among, get_connection()
    try:
        while mail := _claim(mails):
            if is_disabled(mail.reader):
                mail.delete()
            elif refusal := _send(mail, server):
                logger.warning("mail %s was not sent: %s, %s", mail.pk, refusal.failure, refusal.code)
                # The others would fare no better, and many wrong logins can get a mailbox locked.
                others = mails.filter(due_at__lte=timezone.now()) if refusal.holds_for_all else []
                for each in (mail, *others):
                    _note_failure(each, refusal)
            else:
                _note_sent(mail)
    finally:
        _hang_up(server)


def send_new_mail() -> None:
    """Send until each mail has gone or has failed once. This is for commands, which cannot count on a worker."""
    send_due_mail()
    while settings.TAARP_MAIL_ENABLED and Mail.objects.filter(due_at__isnull=False, failure="").exists():
        time.sleep(1)
        send_due_mail()


def _give_up_on_old_mail() -> None:
    """Stop trying expired mail. Reading first keeps an idle worker from taking SQLite's write lock every second."""
    now = timezone.now()
    expired = Mail.objects.filter(secret_until__lte=now).exclude(sealed_text="")
    if expired.exists():
        expired.update(due_at=None, sealed_text="", failure=MailFailure.EXPIRED, failure_code="")
    late = Mail.objects.filter(due_at__lte=now, give_up_at__lte=now)
    if late.exists():
        late.filter(failure="").update(failure=MailFailure.LATE)
        late.update(due_at=None)


def _claim(mails: QuerySet[Mail]) -> Mail | None:
    """Take the next mail that is due, so that nobody else does."""
    if _next_of(mails) is None:
        return None
    with transaction.atomic():
        take_turn("mail")
        if mail := _next_of(mails):
            now = timezone.now()
            Mail.objects.filter(pk=mail.pk).update(
                due_at=now + _LONGEST_SENDING, tried_at=now, failure="", failure_code=""
            )
        return mail


def _next_of(mails: QuerySet[Mail]) -> Mail | None:
    now = timezone.now()
    due = mails.filter(due_at__lte=now).select_related("user", "assistant__user", "school", "pupil")
    if (mail := due.order_by("-is_urgent", "pk").first()) is None:
        return None
    allowed = _MOST_A_MINUTE if mail.is_urgent else _MOST_A_MINUTE - _KEPT_FOR_URGENT
    return mail if Mail.objects.filter(tried_at__gt=now - timedelta(minutes=1)).count() < allowed else None


def _send(mail: Mail, server: BaseEmailBackend, may_reconnect: bool = True) -> Refusal | None:
    if not (address := address_of(mail.reader)):
        return Refusal(MailFailure.NO_ADDRESS, is_final=True)
    try:
        text = cipher().decrypt(mail.sealed_text).decode() if mail.secret_until else mail.text
    except InvalidToken:  # the secret key has been replaced
        return Refusal(MailFailure.EXPIRED, is_final=True)
    try:
        server.open()
    except _MAIL_ERRORS as error:
        return _refusal_in(error)._replace(is_final=False, holds_for_all=True)
    try:
        server.send_messages([EmailMessage(mail.subject, text, to=[address])])
    except _MAIL_ERRORS as error:
        # Django would go on using a connection that the server has closed.
        _hang_up(server)
        refusal = _refusal_in(error)
        if may_reconnect and refusal.failure == MailFailure.UNREACHABLE:
            return _send(mail, server, may_reconnect=False)
        return refusal
    return None


@transaction.atomic
def _note_sent(mail: Mail) -> None:
    now = timezone.now()
    Mail.objects.filter(pk=mail.pk).update(sent_at=now, tried_at=now, due_at=None, failure="", text="", sealed_text="")
    written_on = timezone.localdate(mail.queued_at)
    Reader.objects.filter(mail=mail.pk).update(told_on=written_on, told_digest=F("mailed_digest"), mail=None)


def _note_failure(mail: Mail, refusal: Refusal) -> None:
    wait = timedelta(minutes=min(2**mail.tries, _LONGEST_WAIT_MINUTES))
    Mail.objects.filter(pk=mail.pk, sent_at=None).update(
        due_at=None if refusal.is_final else timezone.now() + wait,
        tries=mail.tries + 1,
        failure=refusal.failure,
        failure_code=refusal.code,
    )


def _hang_up(server: BaseEmailBackend) -> None:
    with suppress(*_MAIL_ERRORS):
        server.close()


class NoTokenError(OSError):
    """The provider gave no token. The error's text is the provider's code for the cause."""


class OAuthBackend(EmailBackend):
    """Logs in with XOAUTH2, with a token that the application gets for its own id and secret."""

    def open(self) -> bool:
        if self.connection:
            return False
        login = f"user={self.username}\1auth=Bearer {_access_token()}\1\1"
        self.password = ""
        super().open()
        assert self.connection is not None
        try:
            self.connection.ehlo_or_helo_if_needed()
            # A challenge is the server's reason for refusing, and asks for an empty answer.
            self.connection.auth("XOAUTH2", lambda challenge=None: login if challenge is None else "")
        except _MAIL_ERRORS:
            _fetch_token.cache_clear()
            self.connection.close()
            self.connection = None
            raise
        return True


def _refusal_in(error: Exception) -> Refusal:
    kind = type(error).__name__
    match error:
        case NoTokenError():
            return Refusal(MailFailure.TOKEN, str(error))
        case smtplib.SMTPRecipientsRefused():
            return _answered(MailFailure.ADDRESS, *next(iter(error.recipients.values())))
        case smtplib.SMTPAuthenticationError():
            return _answered(MailFailure.LOGIN, error.smtp_code, error.smtp_error)
        case smtplib.SMTPSenderRefused():
            refusal = _answered(MailFailure.SENDER, error.smtp_code, error.smtp_error)
            return refusal._replace(is_final=False, holds_for_all=True)
        case smtplib.SMTPResponseException():
            return _answered(MailFailure.REFUSED, error.smtp_code, error.smtp_error)
        case ssl.SSLEOFError():
            return Refusal(MailFailure.UNREACHABLE, kind)
        case ssl.SSLError() | smtplib.SMTPNotSupportedError():
            return Refusal(MailFailure.TLS, kind)
        case ValueError():
            return Refusal(MailFailure.ADDRESS, kind, is_final=True)
    return Refusal(MailFailure.UNREACHABLE, kind)


def _answered(failure: MailFailure, status: int, words: bytes | str) -> Refusal:
    """A refusal that keeps only the numbers of the server's answer, such as 535 5.7.3."""
    detail = re.match(r"\d\.\d{1,3}\.\d{1,3}\b", words.decode(errors="replace") if isinstance(words, bytes) else words)
    code = f"{status} {detail[0]}" if detail else str(status)
    return Refusal(MailFailure.UNREACHABLE if status == _CLOSING else failure, code, is_final=status >= 500)


def _access_token() -> str:
    client = (settings.TAARP_EMAIL_TOKEN_URL, settings.TAARP_EMAIL_CLIENT_ID, settings.TAARP_EMAIL_CLIENT_SECRET)
    if _fetch_token(*client).is_expired():
        _fetch_token.cache_clear()
    return _fetch_token(*client)["access_token"]


@cache
def _fetch_token(url: str, client_id: str, secret: str) -> OAuth2Token:
    scope = settings.TAARP_EMAIL_SCOPE
    try:
        with OAuth2Session(client_id, secret, token_endpoint_auth_method="client_secret_post", scope=scope) as session:
            token = session.fetch_token(
                url,
                grant_type="client_credentials",
                timeout=settings.EMAIL_TIMEOUT,
                verify=os.environ.get("SSL_CERT_FILE") or True,
            )
    except AuthlibBaseError as error:
        # Microsoft's own number tells a secret that has expired from one that is wrong.
        codes = [str(error.error), *re.findall(r"AADSTS\d+", str(error.description))[:1]]
        raise NoTokenError(" ".join(codes)[:80]) from None
    except _MAIL_ERRORS as error:
        raise NoTokenError(type(error).__name__) from None
    if "access_token" not in token:
        raise NoTokenError("no access_token")
    return token
