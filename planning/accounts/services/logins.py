"""How long a login lasts, and how far it has come."""

import time

from django.conf import settings
from django.contrib.sessions.backends.base import SessionBase
from django.utils import timezone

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
