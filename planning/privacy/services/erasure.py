"""Erasing a pupil or an assistant. Plans keep a bare id with its hours and km, so that their totals stay true."""

import re
import secrets

from django.db import connection, transaction

from planning.audit import services as audit
from planning.formats.snapshots import without_people
from planning.models import Action, Assistant, Plan, Pupil, Role, Scenario, Snapshot, Upload, User
from planning.permissions import Actor, require_admin
from planning.plans.services.plans import set_routes
from planning.scenarios.services.people import forget_unused_positions
from planning.scenarios.services.snapshots import drop_unused_snapshots


@transaction.atomic
def erase(actor: Actor, person: Assistant | Pupil) -> None:
    require_admin(actor)
    audit.record(actor, Action.ERASED, person)
    drop_unused_snapshots()
    if isinstance(person, Assistant):
        _blank_in_snapshots([person.pk], [])
        # A planner's or admin's account has other work to do, and only loses its link.
        User.objects.filter(assistant=person, role=Role.ASSISTANT).delete()
    else:
        _blank_in_snapshots([], [person.pk])
    _strike_from_titles(person)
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


def _strike_from_titles(person: Assistant | Pupil) -> None:
    """As in a plan called "Without Ann Aerts"."""
    name = re.compile(rf"(?<!\w){re.escape(person.name)}(?!\w)", re.IGNORECASE)
    for model in (Plan, Scenario):
        for pk, title in list(model.objects.values_list("pk", "name")):
            if name.search(title):
                model.objects.filter(pk=pk).update(name=name.sub(f"#{person.pk}", title)[:120])
