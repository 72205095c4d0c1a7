"""The rules of a login: how long it lasts, which proof it needs, and the limits on guessing a password."""

import time
from datetime import datetime
from typing import Any, NamedTuple

from axes.handlers.database import AxesDatabaseHandler
from axes.handlers.proxy import AxesProxyHandler
from django.conf import settings
from django.contrib.auth import password_validation
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.contrib.auth.views import redirect_to_login
from django.contrib.sessions.backends.base import SessionBase
from django.db.models import Exists, Max, OuterRef, QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils import timezone, translation
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning.geo.network import is_loopback
from planning.models import Institute, SecondFactorRule, SignOnIdentity, SignOnRule, User
from planning.permissions import View

Credentials = dict[str, Any] | None
_RENEWED_AT = "renewed_at"
_PASSED = "passed_second_factor"
_SIGNED_ON_AT = "signed_on_at"
_JUST_NOW_S = 600
_RENEWALS_IN_AN_IDLE_TIME = 12
# Everyone who tries the demo shares these, so none can be tied to one phone.
_DEMO_LOGINS = ("admin", "planner")


class SecondFactor(NamedTuple):
    is_on: bool
    is_required: bool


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
    """`auth_time` is when the user last logged in at the provider, if the provider tells. That may be weeks ago."""
    session[_SIGNED_ON_AT] = auth_time or 0


def is_signed_on(session: SessionBase) -> bool:
    return _SIGNED_ON_AT in session


def has_just_signed_on(session: SessionBase) -> bool:
    return abs(time.time() - session.get(_SIGNED_ON_AT, 0)) < _JUST_NOW_S


def has_public_address() -> bool:
    return bool(settings.TAARP_PUBLIC_URL) and not is_loopback(settings.TAARP_PUBLIC_URL)


def second_factor_of(user: User, *, is_signed_on: bool = False) -> SecondFactor:
    """At a public address a planner or admin needs a second factor, unless the login came through single sign-on.

    It takes one query, because most requests ask.
    """
    facts = User.objects.values_list(
        has_device(),
        Exists(SecondFactorRule.objects.filter(role=user.role)),
        Exists(Institute.objects.filter(is_demo=True)),
    )
    is_on, has_rule, is_demo = facts.get(pk=user.pk)
    is_exempt = is_signed_on or (is_demo and user.username in _DEMO_LOGINS)
    return SecondFactor(is_on, has_rule or (user.may_plan and has_public_address() and not is_exempt))


def roles_with_second_factor() -> list[str]:
    return list(SecondFactorRule.objects.values_list("role", flat=True))


def identities() -> QuerySet[SignOnIdentity]:
    return SignOnIdentity.objects.filter(issuer=settings.TAARP_OIDC_ISSUER)


def roles_with_sign_on() -> list[str]:
    """No role must use single sign-on while no provider is set up, or nobody could log in."""
    return list(SignOnRule.objects.values_list("role", flat=True)) if settings.TAARP_OIDC_ISSUER else []


def must_sign_on(user: User) -> bool:
    return user.role in roles_with_sign_on()


def uses_password(user: User) -> bool:
    return user.has_usable_password() and not must_sign_on(user)


def has_device() -> Exists:
    return Exists(TOTPDevice.objects.filter(user=OuterRef("pk")))


class LoginMiddleware(LoginRequiredMiddleware):
    """Asks for the password and then the second factor, and activates the user's language."""

    def process_view(self, request: HttpRequest, view_func: View, *arguments: Any) -> HttpResponseBase | None:
        if not getattr(view_func, "login_required", True):
            return None
        user = request.user
        if not isinstance(user, User):
            return _send_to("login", request)
        if user.language:
            translation.activate(user.language)
        elif "HTTP_ACCEPT_LANGUAGE" in request.META and user.used_language != translation.get_language():
            user.used_language = translation.get_language() or ""
            User.objects.filter(pk=user.pk).update(used_language=user.used_language)
        step = _step_to_take(request, user)
        if step and request.resolver_match and request.resolver_match.url_name != step:
            return _send_to(step, request)
        # Pages poll in this way, also with nobody at the screen.
        if not (_is_htmx(request) and request.method == "GET"):
            keep_alive(request.session, user)
        return None


def _step_to_take(request: HttpRequest, user: User) -> str | None:
    if has_passed_second_factor(request.session):
        return None
    factor = second_factor_of(user, is_signed_on=is_signed_on(request.session))
    if factor.is_on:
        return "second_factor"
    return "second_factor_add" if factor.is_required else None


def _send_to(route: str, request: HttpRequest) -> HttpResponse:
    if _is_htmx(request):
        # htmx would follow a redirect and put the form inside the page. Reloading the page leads there and back.
        return HttpResponse(status=401, headers={"HX-Refresh": "true"})
    return redirect_to_login(request.get_full_path(), route)


def _is_htmx(request: HttpRequest) -> bool:
    return "HTTP_HX_REQUEST" in request.META


class Throttle(AxesDatabaseHandler):
    """Limits guesses by account and by address. By itself, django-axes has one limit for both."""

    def get_failures(self, request: HttpRequest, credentials: Credentials = None) -> int:
        """Returns the limit or 0, since axes only compares this count with its limit."""
        return settings.AXES_FAILURE_LIMIT if self.locked_until(request, credentials) else 0

    def reset_user_attempts(self, request: HttpRequest, credentials: Credentials = None) -> int:
        """Forget the account's failures but not the address's, or one known password would buy endless guesses."""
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
    """A hash to store in place of the username, which is now and then a password typed into the wrong field."""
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


class LengthValidator(password_validation.MinimumLengthValidator):
    """Django's own message has no Dutch."""

    def get_error_message(self) -> str:
        return gettext("This password is too short. Use at least %(count)s characters.") % {"count": self.min_length}
