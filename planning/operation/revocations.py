"""What a restore must not bring back: access that was taken away, and people who were erased."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from django.db import IntegrityError, transaction
from django.db.models import Max, Model, Q, QuerySet
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning.accounts.logins import forget_attempts
from planning.accounts.services import revoke_feed
from planning.claims.queries import UNSETTLED
from planning.claims.services import waive_month
from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Claim,
    ClaimLine,
    Enquiry,
    FeedRevocation,
    PasswordLink,
    Pupil,
    RecoveryCode,
    SchoolLink,
    SignOnIdentity,
    Team,
    User,
)
from planning.privacy.erasure import wipe

_CREDENTIALS: tuple[type[Model], ...] = (FeedRevocation, PasswordLink, RecoveryCode, SignOnIdentity, TOTPDevice)
_PEOPLE: dict[str, type[Assistant | Pupil]] = {"assistant": Assistant, "pupil": Pupil}
_ERASURES = Q(action=Action.ERASED, subject_type__in=list(_PEOPLE))
_ABOUT_ACCOUNTS = Q(subject_type="user")


class Carried(NamedTuple):
    erased_people: int
    removed_accounts: int


class Revocations:
    """The accounts, links and erasures of an installation, read just before a restore overwrites it."""

    def __init__(self) -> None:
        self._trail = _trail()
        self._entries = list(AuditEntry.objects.filter(_ERASURES | _ABOUT_ACCOUNTS).order_by("pk"))
        self._changed_at = _accounts_changed_at()
        self._users = list(User.objects.prefetch_related("teams"))
        self._credentials = {model: list(model._default_manager.all()) for model in _CREDENTIALS}
        self._school_links = set(SchoolLink.objects.values_list("digest", flat=True))
        self._school_codes = set(Enquiry.objects.values_list("code_digest", flat=True))
        claims = Claim.objects.exclude(assistant__in=Assistant.objects.all())
        self._claims_of_erased = list(claims.prefetch_related("lines"))

    def are_of_restored_data(self, *, has_same_key: bool) -> bool:
        """Whether the backup is this installation's own. In another's, the same ids are other people."""
        restored = _trail()
        return not restored.isdisjoint(self._trail) if restored else has_same_key

    def carry_over(self) -> Carried:
        """Apply the revocations to the restored data. Their audit entries are added too, for a second restore."""
        known, restored_changes = _trail(), _accounts_changed_at()
        for entry in self._entries:
            if (entry.at, entry.action, entry.subject_type, entry.subject_id) not in known:
                entry.pk = None
                _insert([entry])
        removals = AuditEntry.objects.filter(_ABOUT_ACCOUNTS, action=Action.REMOVED)
        for user in (gone := User.objects.filter(pk__in=removals.values("subject_id"))):
            forget_attempts(user)
        removed = gone.delete()[1].get(User._meta.label, 0)
        self._keep_accounts(restored_changes)
        SchoolLink.objects.exclude(digest__in=self._school_links).delete()
        Enquiry.objects.exclude(code_digest__in=self._school_codes).update(code_digest="")
        return Carried(self._erase_again(), removed)

    def _keep_accounts(self, restored_changes: dict[int, datetime]) -> None:
        """Put each account back as it was before the restore, unless the backup has the later change."""
        restored = set(User.objects.values_list("pk", flat=True))
        admins = {user.pk for user in self._users if user.is_admin and user.is_active}
        later = {pk for pk, at in restored_changes.items() if pk not in self._changed_at or at > self._changed_at[pk]}
        # If every admin of the backup has left since, nobody could manage the installation without today's.
        users = [
            user for user in self._users if user.pk in (restored - later) | (set() if admins & restored else admins)
        ]
        ids = [user.pk for user in users]
        # Usernames and assistants may have changed hands.
        for pk in ids:
            User.objects.filter(pk=pk).update(username=f" {pk}", assistant=None)
        for user in users:
            teams = list(Team.objects.filter(pk__in=[team.pk for team in user.teams.all()]))
            if not Assistant.objects.filter(pk=user.assistant_id or 0, user=None).exists():
                user.assistant = None
            if User.objects.filter(username=user.username).exists():
                user.username = f"{user.username[:130]}-{user.pk}"
            user.save()
            user.teams.set(teams)
        for model, rows in self._credentials.items():
            model._default_manager.filter(user__in=ids).delete()
            _insert(row for row in rows if row.serializable_value("user") in ids)

    def _erase_again(self) -> int:
        count = 0
        for entry in AuditEntry.objects.filter(_ERASURES):
            if person := _PEOPLE[entry.subject_type].objects.filter(pk=entry.subject_id or 0).first():
                if isinstance(person, Assistant):
                    self._settle(person.pk, person.claims.all())
                wipe(None, person, timezone.localdate(entry.at))
                count += 1
        return count

    def _settle(self, assistant_id: int, restored: QuerySet[Claim]) -> None:
        """Settle an erased assistant's restored claims, as they were settled before the erasure."""
        settled = [claim for claim in self._claims_of_erased if claim.assistant_id == assistant_id]
        lines: list[ClaimLine] = [line for claim in settled for line in claim.lines.all()]
        restored.filter(month__in=[claim.month for claim in settled]).delete()
        _insert([*settled, *lines])
        for claim in restored.filter(state__in=UNSETTLED):
            waive_month(None, assistant_id, claim.month)


def renew_links() -> None:
    """End all calendar, password and school links, for when nobody knows which were revoked."""
    for user in User.objects.exclude(assistant=None):
        revoke_feed(None, user)
    PasswordLink.objects.all().delete()
    SchoolLink.objects.all().delete()
    Enquiry.objects.update(code_digest="")


def _trail() -> set[tuple[datetime, str, str, int | None]]:
    return set(AuditEntry.objects.values_list("at", "action", "subject_type", "subject_id"))


def _accounts_changed_at() -> dict[int, datetime]:
    entries = AuditEntry.objects.filter(_ABOUT_ACCOUNTS).order_by()
    return {pk: at for pk, at in entries.values_list("subject_id").annotate(last=Max("at")) if pk}


def _insert(rows: Iterable[Model]) -> None:
    """Insert the rows with their own timestamps. A row is skipped if the backup has its unique value already."""
    for row in rows:
        with suppress(IntegrityError), transaction.atomic():
            row.save_base(raw=True, force_insert=True)
