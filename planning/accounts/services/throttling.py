"""Limits on guessing, by account and by address. django-axes counts; by itself it has one limit for both."""

from datetime import datetime
from typing import Any

from axes.handlers.database import AxesDatabaseHandler
from axes.handlers.proxy import AxesProxyHandler
from django.conf import settings
from django.db.models import Max, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from planning.models import User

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
