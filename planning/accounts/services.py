"""Listing, adding, changing and removing accounts, from the first admin on."""

import secrets
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, count
from typing import Any

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.text import slugify
from django.utils.translation import gettext

from planning import audit
from planning.accounts.logins import end_logins, forget_attempts, has_device, identities
from planning.accounts.password_links import Link, end_links, issue_link
from planning.audit import remove_row, save_row, take_turn
from planning.models import (
    Action,
    Assistant,
    FeedRevocation,
    Institute,
    Need,
    Role,
    Run,
    RunKind,
    Scenario,
    SecondFactorRule,
    SignOnRule,
    Team,
    User,
)
from planning.permissions import Actor, require_admin
from planning.web.listing import plain_letters

FLEMISH_TYPES = ("basisaanbod", "type 2", "type 3", "type 4", "type 6", "type 7", "type 9")


def accounts_for(actor: Actor) -> QuerySet[User]:
    return User.objects.all() if actor is None or actor.is_admin else User.objects.none()


def with_state(accounts: QuerySet[User]) -> QuerySet[Any]:
    return accounts.select_related("assistant").annotate(
        has_second_factor=has_device(),
        has_signed_on=_has_signed_on(),
        link_expires_at=Max("password_links__expires_at", filter=Q(password_links__expires_at__gt=timezone.now())),
    )


def is_email_taken(email: str, user: User) -> bool:
    """Whether another active account has this address. Single sign-on would then refuse both."""
    return bool(email) and User.objects.filter(email__iexact=email, is_active=True).exclude(pk=user.pk).exists()


def not_yet_in() -> Q:
    """Accounts whose owner has neither chosen a password nor used single sign-on."""
    return Q(~_has_signed_on(), password__startswith=UNUSABLE_PASSWORD_PREFIX)


def _has_signed_on() -> Exists:
    return Exists(identities().filter(user=OuterRef("pk")))


@transaction.atomic
def revoke_feed(actor: Actor, user: User) -> None:
    """End the account's calendar link for good. Its page shows a new one."""
    if actor != user:
        require_admin(actor)
    FeedRevocation.objects.update_or_create(user=user, defaults={"salt": secrets.token_hex(16)})
    audit.record(actor, Action.CHANGED, user, fields=["calendar_link"])


@transaction.atomic
def add_account(actor: Actor, user: User, teams: Iterable[Team] = (), is_urgent: bool = True) -> Link:
    """Add an account without a password. Its owner chooses one through the link, so that no admin knows it."""
    require_admin(actor)
    user.set_unusable_password()
    save_row(actor, user)
    user.teams.add(*teams)
    return issue_link(actor, user, by_mail=True, is_urgent=is_urgent)


@transaction.atomic
def change_account(actor: Actor, user: User, changed: Sequence[str], teams: Iterable[Team] = ()) -> None:
    require_admin(actor)
    if not changed:
        return
    if not (user.is_admin and user.is_active):
        _keep_an_admin(user)
    user.full_clean()
    user.save(update_fields=[name for name in changed if name != "teams"])
    if "teams" in changed:
        user.teams.set(teams)
    audit.record(actor, Action.CHANGED, user, fields=list(changed))
    is_disabled = "is_active" in changed and not user.is_active
    if is_disabled:
        end_logins(user)
    if is_disabled or "assistant" in changed:
        revoke_feed(actor, user)
    if is_disabled or "email" in changed:
        end_links(user)


@transaction.atomic
def remove_account(actor: Actor, user: User) -> None:
    require_admin(actor)
    _keep_an_admin(user)
    remove_row(actor, user)
    forget_attempts(user)


@transaction.atomic
def invite_assistants(actor: Actor, scenario: Scenario, again: bool = False) -> list[Link]:
    """Give every assistant an account. With `again`, one who has not chosen a password yet gets a new link."""
    require_admin(actor)
    take_turn("inviting")
    waiting = User.objects.filter(not_yet_in(), is_active=True, assistant__terms__scenario=scenario)
    links = [issue_link(actor, user, by_mail=True, is_urgent=False) for user in waiting] if again else []
    taken = {username.lower() for username in User.objects.values_list("username", flat=True)}
    for assistant in Assistant.objects.filter(terms__scenario=scenario, user=None):
        user = User(username=_free_username(assistant, taken), email=assistant.email, assistant=assistant)
        user.email = "" if is_email_taken(user.email, user) else user.email
        taken.add(user.username)
        links.append(add_account(actor, user, is_urgent=False))
    return links


@transaction.atomic
def choose_language(user: User, language: str) -> None:
    if language != user.language:
        user.language = language
        user.save(update_fields=["language"])
        audit.record(user, Action.CHANGED, user, fields=["language"])


@transaction.atomic
def choose_teams(user: User, teams: Iterable[Team]) -> None:
    if not may_choose_teams(user):
        raise PermissionDenied
    user.teams.set(teams)
    audit.record(user, Action.CHANGED, user, fields=["teams"])


def may_choose_teams(user: User) -> bool:
    return user.is_admin or (user.may_plan and not user.is_limited)


def set_rules(actor: Actor, table: type[SecondFactorRule | SignOnRule], roles: Collection[str]) -> None:
    """Make the table hold a rule for exactly these roles."""
    for rule in table.objects.exclude(role__in=roles):
        audit.record(actor, Action.REMOVED, rule, role=rule.role)
        rule.delete()
    for role in sorted(set(roles) - set(table.objects.values_list("role", flat=True))):
        audit.record(actor, Action.ADDED, table.objects.create(role=role), role=role)


def _keep_an_admin(leaving: User) -> None:
    """Refuse to lose the last admin. The rows are locked, so that two admins cannot remove each other at once."""
    admins = User.objects.select_for_update().filter(role=Role.ADMIN, is_active=True).exclude(not_yet_in())
    if list(admins) == [leaving]:
        message = gettext("This is the only admin who can log in. Make someone else an admin first.")
        raise ValidationError(message, "last_admin")


def _free_username(assistant: Assistant, taken: set[str]) -> str:
    stem = (slugify(plain_letters(assistant.name)) or slugify(assistant.code) or "assistant").replace("-", ".")[:60]
    return next(name for name in chain([stem], (f"{stem}{number}" for number in count(2))) if name not in taken)


def needs_first_admin() -> bool:
    return not User.objects.filter(role=Role.ADMIN).exists()


def first_admin_path() -> str | None:
    """The link that makes the first admin. Only whoever can read the server's own output learns it."""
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
