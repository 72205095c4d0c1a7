"""Erasing a pupil or an assistant. Plans keep a bare id with its hours and km, so that their totals stay true."""

import secrets
from collections.abc import Collection

from django.db import IntegrityError, connection, transaction

from planning.agenda.services.forgetting import forget_future_of
from planning.audit import services as audit
from planning.claims.services.claims import forget_words_of
from planning.formats.snapshots import without_people
from planning.models import Action, Assistant, Pupil, Role, Snapshot, Upload, User
from planning.permissions import Actor, require_admin
from planning.plans.services.plans import set_routes
from planning.privacy.queries.mentions import Mention, mentions_of
from planning.scenarios.services.people import forget_unused_positions
from planning.scenarios.services.snapshots import drop_unused_snapshots


@transaction.atomic
def erase(actor: Actor, person: Assistant | Pupil, clear: Collection[str] | None = None) -> None:
    """`clear` has the keys of the mentions to clear. Without it, those with the whole name are."""
    require_admin(actor)
    audit.record(actor, Action.ERASED, person)
    forget_future_of(person)
    drop_unused_snapshots()
    if isinstance(person, Assistant):
        _blank_in_snapshots([person.pk], [])
        forget_words_of(person)
        # A planner's or admin's account has other work to do, and only loses its link.
        User.objects.filter(assistant=person, role=Role.ASSISTANT).delete()
    else:
        _blank_in_snapshots([], [person.pk])
    for mention in mentions_of(person):
        if mention.has_whole_name if clear is None else mention.key in clear:
            _clear(mention)
    # Files that wait for their preview cannot be edited, and are quickly uploaded again.
    Upload.objects.all().delete()
    person.delete()
    forget_unused_positions()
    transaction.on_commit(flush_deleted_rows)


def flush_deleted_rows() -> None:
    """SQLite overwrites what is deleted, but its write-ahead log holds the old pages until it is emptied."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")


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
    """Faults and reasons can tell of a need or a bar."""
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
