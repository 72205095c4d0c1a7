"""Asking for background work, and stopping it."""

from typing import Any

from django.db import transaction

from planning.models import Action, Run, RunKind, Scenario
from planning.permissions import Actor, require_planner
from planning.services import audit
from planning.services.snapshots import present_of, store_snapshot


def queue_run(actor: Actor, kind: RunKind, scenario: Scenario | None = None, **options: Any) -> Run:
    """The caller hands the run to `planning.tasks.dispatch`. Raises ValidationError if it cannot start."""
    require_planner(actor)
    present = present_of(scenario) if scenario else None
    with transaction.atomic():
        is_complete = present and not present.measured.sources.get("incomplete")
        snapshot = store_snapshot(present) if present and is_complete else None
        run = Run.objects.create(kind=kind, scenario=scenario, snapshot=snapshot, options=options)
        audit.record(actor, Action.STARTED, run)
    return run


@transaction.atomic
def stop_run(actor: Actor, run: Run) -> None:
    """The work ends soon and keeps the best that it has found."""
    require_planner(actor)
    Run.objects.filter(pk=run.pk).update(stop_requested=True)
    audit.record(actor, Action.STOPPED, run)
