"""Erasing a pupil or an assistant. Plans and past visits keep a bare id, so that hours and km stay true."""

import secrets
from collections.abc import Callable, Collection, Iterable
from datetime import date
from itertools import count

from django.core.exceptions import ValidationError
from django.db import IntegrityError, connection, transaction
from django.utils import timezone
from django.utils.translation import gettext

from planning import audit
from planning.accounts.logins import forget_attempts
from planning.audit import remove_row, take_turn
from planning.claims.services import forget_words_of, waive_month
from planning.claims.statements import unsettled_months
from planning.formats.snapshots import without_people
from planning.geo.postcodes import postcode_position
from planning.models import (
    Action,
    Assistant,
    ClaimLine,
    PositionSource,
    Precision,
    Pupil,
    School,
    Site,
    Snapshot,
    Upload,
    User,
    Visit,
)
from planning.people.services import forget_unused_positions
from planning.permissions import Actor, require_admin
from planning.plans.services import set_routes
from planning.privacy.mentions import Mention, NameFinder, mentions_of
from planning.scenarios.snapshots import drop_unused_snapshots
from planning.scenarios.years import renew_revision
from planning.visits.following import forget_assistant, forget_pupil
from planning.visits.reconcile import lock_timetable


def reword_in_claims(offices: Collection[School], reword: Callable[[str], str]) -> None:
    """Change the names of these offices in stored claims. The km and amounts stay."""
    if not offices:
        return
    ids, today = {office.pk for office in offices}, {office.name for office in offices}
    changed = []
    for line in ClaimLine.objects.only("schools", "leg_rows").iterator():
        ends = (end for leg in line.legs for end in ((leg.origin_id, leg.origin), (leg.to_id, leg.to)))
        if names := today.intersection(line.schools) | {name for id_, name in ends if id_ in ids}:
            new = {name: reword(name) for name in names}
            line.schools = [new.get(name, name) for name in line.schools]
            line.leg_rows = [
                list(leg._replace(origin=new.get(leg.origin, leg.origin), to=new.get(leg.to, leg.to)))
                for leg in line.legs
            ]
            changed.append(line)
    ClaimLine.objects.bulk_update(changed, ["schools", "leg_rows"])


@transaction.atomic
def erase(
    actor: Actor, person: Assistant | Pupil, clear: Collection[str] | None = None, *, waive: bool = False
) -> None:
    """Erase the person, and clear the mentions whose keys are in `clear`, by default the likely ones.

    An assistant who may still be owed money is erased only if that is waived.
    """
    require_admin(actor)
    lock_timetable()
    if isinstance(person, Assistant):
        take_turn("claims")
        if (months := unsettled_months(person)) and not waive:
            message = gettext("She has km that are not settled. Have them submitted and approved first, or waive them.")
            raise ValidationError(message, "unsettled")
        for month in months:
            waive_month(actor, person.pk, month)
    audit.record(actor, Action.ERASED, person)
    wipe(actor, person, timezone.localdate(), clear)


def wipe(actor: Actor, person: Assistant | Pupil, day: date, clear: Collection[str] | None = None) -> None:
    """Carry out an erasure that was decided on `day`. The caller permits and audits it."""
    lock_timetable()
    drop_unused_snapshots()
    if isinstance(person, Assistant):
        _blank_in_snapshots([person.pk], [])
        forget_words_of(person)
        forget_account_of(actor, person)
    else:
        _blank_in_snapshots([], [person.pk])
        if not person.is_child:
            # So that these hours never come to count as a pupil's.
            Visit.objects.filter(pupil=person).update(audience=person.audience)
    mentions = [each for each in mentions_of(person) if (each.is_likely if clear is None else each.key in clear)]
    renamed = [each.pk for each in mentions if (each.field.model, each.field.name) == (School, "name")]
    finder = NameFinder([person])
    reword_in_claims(School.objects.filter(pk__in=renamed), lambda name: finder.strike(name, f"#{person.pk}"))
    _forget_addresses(School.objects.filter(pk__in=renamed, is_office=True))
    for mention in mentions:
        _clear(mention)
    # Files that wait for their preview cannot be edited, and are quickly uploaded again.
    Upload.objects.all().delete()
    id_, forget = person.pk, forget_assistant if isinstance(person, Assistant) else forget_pupil
    person.delete()
    renew_revision()
    forget(id_, day)
    forget_unused_positions()
    transaction.on_commit(flush_deleted_rows)


def forget_account_of(actor: Actor, assistant: Assistant) -> None:
    """Remove the assistant's account. A planner's or admin's account stays, without name and email address."""
    for user in User.objects.filter(assistant=assistant):
        if not user.may_plan:
            remove_row(actor, user)
            forget_attempts(user)
            continue
        user.username, user.email, user.assistant = nameless_username(user), "", None
        user.save(update_fields=(changed := ["username", "email", "assistant"]))
        user.password_links.all().delete()
        # Some providers use the email address for an id.
        user.identities.filter(subject__contains="@").delete()
        audit.record(actor, Action.CHANGED, user, fields=changed)


def nameless_username(user: User) -> str:
    names = (f"{user.role}-{number}" for number in count(user.pk))
    return next(name for name in names if not User.objects.filter(username__iexact=name).exclude(pk=user.pk).exists())


def flush_deleted_rows() -> None:
    """SQLite overwrites what is deleted, but its write-ahead log holds the old pages until it is emptied."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _forget_addresses(offices: Iterable[School]) -> None:
    """An office that is named after someone may be that person's home. Only its postcode and town stay."""
    for office in offices:
        lat, lon = postcode_position(office.postcode) or (None, None)
        rough = {"lat": lat, "lon": lon, "position_source": PositionSource.POSTCODE, "precision": Precision.TOWN}
        for rows in (School.objects.filter(pk=office.pk), Site.objects.filter(school=office)):
            rows.update(street="", is_position_stale=False, **rough)


def _blank_in_snapshots(assistant_ids: list[int], pupil_ids: list[int]) -> None:
    for snapshot_id in list(Snapshot.objects.values_list("pk", flat=True)):
        snapshot = Snapshot.objects.select_for_update().get(pk=snapshot_id)
        terms = without_people(snapshot.terms, assistant_ids, pupil_ids)
        if terms == snapshot.terms:
            continue
        # Caches go by digest. A random one cannot be used to test a guess at what was erased.
        snapshot.terms, snapshot.digest = terms, secrets.token_hex(32)
        snapshot.save()
        if pupil_ids:
            _judge_again(snapshot)


def _judge_again(snapshot: Snapshot) -> None:
    """Check the snapshot's plans again, because their stored faults and reasons can tell of a need or a bar."""
    for plan in snapshot.plans.select_for_update():
        set_routes(plan, plan.routes)
        plan.save(update_fields=["fault_rows", "unserved_rows"])


def _clear(mention: Mention) -> None:
    row = mention.field.model._default_manager.filter(pk=mention.pk)
    try:
        with transaction.atomic():
            row.update(**{mention.field.name: mention.cleared})
    except IntegrityError:
        # Two texts that had to differ have become the same.
        number = f" ({mention.pk})"
        row.update(**{mention.field.name: (mention.cleared + number)[-(mention.field.max_length or 0) :]})
