"""The first admin. Only whoever can read the server's own output learns the link that makes one."""

from collections.abc import Sequence

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils.crypto import constant_time_compare, salted_hmac

from planning.audit import services as audit
from planning.audit.rows import save_row
from planning.models import Action, Institute, Need, Role, Run, RunKind, User

FLEMISH_TYPES = ("basisaanbod", "type 2", "type 3", "type 4", "type 6", "type 7", "type 9")


def needs_first_admin() -> bool:
    return not User.objects.filter(role=Role.ADMIN).exists()


def first_admin_path() -> str | None:
    return reverse("first_admin", args=[_token()]) if needs_first_admin() else None


def is_first_admin_token(token: str) -> bool:
    return constant_time_compare(token, _token()) and needs_first_admin()


@transaction.atomic
def make_first_admin(
    token: str,
    user: User,
    institute: Institute,
    changed: Sequence[str],
    gets_map: bool = False,
    has_flemish_types: bool = False,
) -> None:
    if not is_first_admin_token(token):
        raise PermissionDenied
    user.role = Role.ADMIN
    user.save()
    audit.record(user, Action.ADDED, user)
    if changed:
        save_row(user, institute, changed)
    if has_flemish_types:
        Need.objects.filter(pupil_terms=None, qualification=None).delete()
        for name in FLEMISH_TYPES:
            save_row(user, Need(name=name))
    if gets_map:
        # The worker's sweep finds it.
        audit.record(user, Action.STARTED, Run.objects.create(kind=RunKind.MAP))


def _token() -> str:
    return salted_hmac("planning.first_admin", "", algorithm="sha256").hexdigest()[:32]
