"""An authenticator app (TOTP) with recovery codes. django-otp checks codes, slows guessing and stops replay."""

import re
from collections.abc import Collection
from math import ceil

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import get_random_string
from django.utils.translation import gettext, ngettext
from django_otp.oath import TOTP
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning import audit
from planning.accounts.logins import end_logins, second_factor_of
from planning.accounts.password_links import digest_of
from planning.accounts.services import set_rules
from planning.models import Action, RecoveryCode, SecondFactorRule, User
from planning.permissions import Actor, require_admin

_RECOVERY_CODES = 10
# Signs that look alike are left out. Sixteen signs hold 79 bits.
_RECOVERY_SIGNS = "abcdefghjkmnpqrstuvwxyz23456789"


def unsaved_device(user: User, key: str) -> TOTPDevice:
    return TOTPDevice(user=user, name="app", key=key)


@transaction.atomic
def enrol(user: User, key: str, code: str) -> list[str]:
    """Turn the second factor on and return the recovery codes. The user's logins end, since none has shown it."""
    User.objects.select_for_update().get(pk=user.pk)
    if second_factor_of(user).is_on:
        raise ValidationError(gettext("This account already has a second factor."), "enrolled")
    device, code = unsaved_device(user, key), _plain(code)
    totp = TOTP(device.bin_key)
    if not (code.isdecimal() and totp.verify(int(code), device.tolerance)):
        raise _wrong_code()
    device.last_t, device.drift = totp.t(), totp.drift
    device.save()
    end_logins(user)
    audit.record(user, Action.CHANGED, user, fields=["second_factor"], on=1)
    return renew_recovery_codes(user)


def verify(user: User, code: str) -> None:
    """Takes the app's code or a recovery code. Each wrong one doubles the wait before the next."""
    with transaction.atomic():
        device = TOTPDevice.objects.select_for_update().get(user=user)
        _refuse_while_throttled(device)
        is_right = _spend_recovery_code(device, _plain(code)) or device.verify_token(_plain(code))
    # Outside the transaction, which must keep the count of failures.
    if not is_right:
        raise _wrong_code()


@transaction.atomic
def renew_recovery_codes(user: User) -> list[str]:
    codes = ["-".join(get_random_string(4, _RECOVERY_SIGNS) for _ in range(4)) for _ in range(_RECOVERY_CODES)]
    user.recovery_codes.all().delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(user=user, digest=digest_of(_plain(code))) for code in codes)
    audit.record(user, Action.CHANGED, user, fields=["recovery_codes"])
    return codes


@transaction.atomic
def remove_second_factor(actor: Actor, user: User) -> None:
    """The user's logins end too, since one may be on the lost phone."""
    if actor != user:
        require_admin(actor)
    TOTPDevice.objects.filter(user=user).delete()
    user.recovery_codes.all().delete()
    end_logins(user)
    audit.record(actor, Action.CHANGED, user, fields=["second_factor"], on=0)


@transaction.atomic
def require_second_factor(actor: Actor, roles: Collection[str]) -> None:
    require_admin(actor)
    set_rules(actor, SecondFactorRule, roles)


def _spend_recovery_code(device: TOTPDevice, code: str) -> bool:
    spent, _ = RecoveryCode.objects.filter(user=device.user_id, digest=digest_of(code)).delete()
    if spent:
        device.throttle_reset()
        audit.record(device.user, Action.CHANGED, device.user, fields=["recovery_codes"], used=1)
    return bool(spent)


def _refuse_while_throttled(device: TOTPDevice) -> None:
    is_allowed, refusal = device.verify_is_allowed()
    if not is_allowed:
        seconds = max(1, ceil((refusal["locked_until"] - timezone.now()).total_seconds()))
        message = ngettext(
            "After a wrong code you have to wait. Try again in %(count)s second.",
            "After a wrong code you have to wait. Try again in %(count)s seconds.",
            seconds,
        )
        raise ValidationError(message % {"count": seconds}, "throttled")


def _wrong_code() -> ValidationError:
    message = gettext("This code is wrong or was already used. Try the app’s next code, and check your phone’s clock.")
    return ValidationError(message, "wrong_code")


def _plain(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()
