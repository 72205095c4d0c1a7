"""The mail server: logging in with an OAuth token, and what its errors mean."""

import os
import re
import smtplib
import ssl
from functools import cache
from typing import NamedTuple

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.requests_client import OAuth2Session
from authlib.oauth2.rfc6749 import OAuth2Token
from django.conf import settings
from django.core.mail.backends.smtp import EmailBackend

from planning.models import MailFailure

# The mail library's own errors are OSErrors; a malformed address is a ValueError.
MAIL_ERRORS = (OSError, ValueError)
_CLOSING = 421


class Refusal(NamedTuple):
    failure: MailFailure
    code: str = ""
    is_final: bool = False  # trying again would not help
    holds_for_all: bool = False  # it is not about this one mail


class NoTokenError(OSError):
    """Its text is the provider's code for the cause."""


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
        except MAIL_ERRORS:
            _fetch_token.cache_clear()
            self.connection.close()
            self.connection = None
            raise
        return True


def refusal_in(error: Exception) -> Refusal:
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
    """Of the server's answer only the numbers are kept, such as 535 5.7.3."""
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
    except MAIL_ERRORS as error:
        raise NoTokenError(type(error).__name__) from None
    if "access_token" not in token:
        raise NoTokenError("no access_token")
    return token
