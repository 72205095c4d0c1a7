"""How long a login lasts, and how far it has come.

Limits on guessing, by account and by address. django-axes counts; by itself it has one limit for both.

What must happen by whichever way a login starts or an account goes.
"""

import time
from datetime import datetime
from typing import Any

from axes.handlers.database import AxesDatabaseHandler
from axes.handlers.proxy import AxesProxyHandler
from django.conf import settings
from django.contrib.auth import password_validation
from django.contrib.auth.signals import user_logged_in
from django.contrib.sessions.backends.base import SessionBase
from django.db.models import Max, Sum
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext

from planning.models import User

_RENEWED_AT = "renewed_at"
_PASSED = "passed_second_factor"
_SIGNED_ON_AT = "signed_on_at"
_JUST_NOW_S = 600
_RENEWALS_IN_AN_IDLE_TIME = 12


def keep_alive(session: SessionBase, user: User) -> None:
    """A session expires its idle time after it was last written. Writing it on every request would be slow."""
    idle_s = 60 * (settings.TAARP_IDLE_MINUTES if user.may_plan else settings.TAARP_ASSISTANT_IDLE_MINUTES)
    is_due = time.time() - session.get(_RENEWED_AT, 0) > idle_s / _RENEWALS_IN_AN_IDLE_TIME
    if is_due or session.get_expiry_age() != idle_s:
        session[_RENEWED_AT] = time.time()
        session.set_expiry(idle_s)


def end_logins(user: User) -> None:
    user.logins_ended_at = timezone.now()
    user.save(update_fields=["logins_ended_at"])


def has_passed_second_factor(session: SessionBase) -> bool:
    return _PASSED in session


def note_second_factor(session: SessionBase) -> None:
    session.cycle_key()
    session[_PASSED] = True


def forget_second_factor(session: SessionBase) -> None:
    session.pop(_PASSED, None)


def note_sign_on(session: SessionBase, auth_time: float | None) -> None:
    """`auth_time` is when she last proved to the provider who she is, if it tells. That may be weeks ago."""
    session[_SIGNED_ON_AT] = auth_time or 0


def is_signed_on(session: SessionBase) -> bool:
    return _SIGNED_ON_AT in session


def has_just_signed_on(session: SessionBase) -> bool:
    return abs(time.time() - session.get(_SIGNED_ON_AT, 0)) < _JUST_NOW_S


Credentials = dict[str, Any] | None


class Throttle(AxesDatabaseHandler):
    def get_failures(self, request: HttpRequest, credentials: Credentials = None) -> int:
        """All that axes does with this count is to compare it with its limit."""
        return settings.AXES_FAILURE_LIMIT if self.locked_until(request, credentials) else 0

    def reset_user_attempts(self, request: HttpRequest, credentials: Credentials = None) -> int:
        """Not those of the whole address, or one known password would buy endless guesses at others."""
        return self.reset_attempts(username=attempt_key(request, credentials))

    def locked_until(self, request: HttpRequest, credentials: Credentials) -> datetime | None:
        limits = (settings.AXES_FAILURE_LIMIT, settings.TAARP_ADDRESS_FAILURE_LIMIT)
        ends = []
        for attempts, limit in zip(self.get_user_attempts(request, credentials), limits, strict=True):
            found = attempts.aggregate(count=Sum("failures_since_start", default=0), last=Max("attempt_time"))
            if found["count"] >= limit:
                ends.append(found["last"] + settings.AXES_COOLOFF_TIME)
        return max(ends, default=None)


def attempt_key(request: HttpRequest | None, credentials: Credentials) -> str:
    """Stored in place of the username, which is now and then a password typed into the wrong field."""
    return salted_hmac("planning.attempt", (credentials or {}).get("username") or "", algorithm="sha256").hexdigest()


def seconds_to_wait(request: HttpRequest, credentials: Credentials) -> int:
    until = Throttle().locked_until(request, credentials)
    return int((until - timezone.now()).total_seconds()) + 1 if until else 1


def admit_reset_request(request: HttpRequest, email: str) -> bool:
    """Each request counts as a failed login of its own kind. At the limit, axes replaces the view's answer."""
    credentials = _reset_credentials(email)
    AxesProxyHandler.update_request(request)
    request.axes_locked_out = Throttle().is_locked(request, credentials)  # type: ignore[attr-defined]
    AxesProxyHandler.user_login_failed(__name__, credentials, request)
    return not request.axes_locked_out  # type: ignore[attr-defined]


def forget_attempts(user: User) -> None:
    for credentials in ({"username": user.username}, _reset_credentials(user.email)):
        Throttle().reset_attempts(username=attempt_key(None, credentials))


def drop_old_attempts() -> None:
    Throttle().clean_expired_user_attempts()


def _reset_credentials(email: str) -> dict[str, str]:
    # No username has a space.
    return {"username": f"reset {email.lower()}"}


@receiver(user_logged_in)
def _start_idle_clock(request: HttpRequest, user: User, **kwargs: Any) -> None:
    keep_alive(request.session, user)


@receiver(post_delete, sender=User)
def _forget_attempts(instance: User, **kwargs: Any) -> None:
    forget_attempts(instance)


class LengthValidator(password_validation.MinimumLengthValidator):
    """Django's own message has no Dutch."""

    def get_error_message(self) -> str:
        return gettext("This password is too short. Use at least %(count)s characters.") % {"count": self.min_length}
