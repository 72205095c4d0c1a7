"""Asking for background work, whose turn it is, stopping it, and picking up what a dead worker left."""

import logging
from collections.abc import Collection
from datetime import timedelta
from enum import Enum
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from planning import audit
from planning.models import Action, AuditEntry, Run, RunKind, RunStatus, Scenario, WorkerPulse
from planning.permissions import Actor, require_planner
from planning.scenarios.limits import limit_of
from planning.scenarios.snapshots import present_of, store_snapshot

logger = logging.getLogger(__name__)

MAX_CRASHES = 3
STOPPED_EARLY = gettext_noop("It was stopped before there was a result.")
_INTERRUPTED = gettext_noop("The server went down each time that it tried this. Ask an admin to look at its log.")
_TOO_LONG = gettext_noop("It went on past the time limit of %(seconds)s seconds.")


class Lane(Enum):
    """A worker does one run of each lane at a time, so that slow work never stands in front of a plan."""

    PLANS = (RunKind.PLAN, RunKind.REVISION, RunKind.DAYS)
    STUDIES = (RunKind.STUDY,)
    PLACES = (RunKind.GEOCODE, RunKind.ROADS)
    MAPS = (RunKind.MAP,)
    BOUNDS = (RunKind.BOUND,)


def lane_of(kind: str) -> Lane:
    return next(lane for lane in Lane if kind in lane.value)


def runs_for(actor: Actor) -> QuerySet[Run]:
    runs = Run.objects.select_related("scenario")
    return runs if actor is None or actor.may_plan else runs.none()


def unfinished_runs() -> QuerySet[Run]:
    return Run.objects.filter(status__in=[RunStatus.QUEUED, RunStatus.RUNNING])


def is_searching() -> bool:
    """Whether someone waits for a search, which then gets every core."""
    return unfinished_runs().filter(kind__in=[*Lane.PLANS.value, *Lane.STUDIES.value]).exists()


def next_run_id(lane: Lane) -> int | None:
    waiting = Run.objects.filter(status=RunStatus.QUEUED, kind__in=lane.value).values_list("pk", flat=True)
    if lane is Lane.BOUNDS:
        return None if is_searching() else waiting.order_by("-pk").first()
    return waiting.order_by("pk").first()


def runs_ahead_of(run: Run) -> int:
    return unfinished_runs().filter(kind__in=lane_of(run.kind).value, pk__lt=run.pk).count()


def has_live_worker() -> bool:
    return WorkerPulse.objects.filter(at__gt=timezone.now() - timedelta(seconds=settings.TAARP_WORKER_TIMEOUT)).exists()


def queue_run(actor: Actor, kind: RunKind, scenario: Scenario | None = None, **options: Any) -> Run:
    """Store a waiting run. The caller hands it to `planning.tasks.dispatch`. Raises ValidationError if refused."""
    require_planner(actor)
    present = present_of(scenario) if scenario else None
    with transaction.atomic():
        if unfinished_runs().exclude(kind=RunKind.BOUND).count() >= settings.TAARP_QUEUE_LIMIT:
            raise ValidationError(_("Too much work is waiting. Try again when some of it is done."), "queue_full")
        is_complete = present and not present.measured.sources.get("incomplete")
        snapshot = store_snapshot(present) if present and is_complete else None
        run = Run.objects.create(kind=kind, scenario=scenario, snapshot=snapshot, options=options)
        audit.record(actor, Action.STARTED, run)
    return run


@transaction.atomic
def stop_run(actor: Actor, run: Run) -> None:
    """Work that has begun ends soon and keeps the best that it has found. Work that waits is called off."""
    require_planner(actor)
    started = AuditEntry.objects.filter(action=Action.STARTED, subject_type="run", subject_id=run.pk)
    if limit_of(actor) and not started.filter(user=actor).exists():
        raise PermissionDenied
    if unfinished_runs().filter(pk=run.pk).update(stop_requested=True):
        fail_runs(Run.objects.filter(pk=run.pk, status=RunStatus.QUEUED), "stopped", STOPPED_EARLY, {})
        audit.record(actor, Action.STOPPED, run)


def fail_runs(runs: QuerySet[Run], code: str, message: str, values: dict[str, Any]) -> int:
    plain = {name: value if isinstance(value, int | float) else str(value) for name, value in values.items()}
    failure = {"code": code, "message": message, "values": plain}
    return runs.update(status=RunStatus.FAILED, failure=failure, finished_at=timezone.now())


def recover_runs(silent_s: float, in_hand: Collection[int] = ()) -> None:
    """Queue again, or fail, each run whose worker has been silent this long. Fail runs that ignore the time limit.

    The runs `in_hand` are the caller's own: their worker lives, however long a slow disk held up its heartbeat.
    """
    now, limit_s = timezone.now(), settings.TAARP_RUN_TIME_LIMIT
    running = Run.objects.filter(status=RunStatus.RUNNING)
    orphans = running.filter(heartbeat_at__lte=now - timedelta(seconds=silent_s)).exclude(pk__in=in_hand)
    for run_id, crashes in orphans.values_list("pk", "crashes"):
        orphan = orphans.filter(pk=run_id, crashes=crashes)
        fail_runs(orphan.filter(stop_requested=True), "stopped", STOPPED_EARLY, {})
        fail_runs(orphan.filter(crashes__gte=MAX_CRASHES - 1), "interrupted", _INTERRUPTED, {})
        is_queued = orphan.update(status=RunStatus.QUEUED, crashes=F("crashes") + 1)
        logger.warning("run %s lost its worker and %s", run_id, "is queued again" if is_queued else "is given up")
    overdue = running.filter(started_at__lt=now - timedelta(seconds=limit_s + settings.TAARP_WORKER_TIMEOUT))
    for run_id in overdue.values_list("pk", flat=True):
        fail_runs(overdue.filter(pk=run_id), "time_limit", _TOO_LONG, {"seconds": limit_s})
        logger.warning("run %s ignored the time limit and is given up", run_id)


def note_pulse() -> None:
    WorkerPulse.objects.update_or_create(pk=1, defaults={"at": timezone.now()})
