"""Runs, and whose turn it is."""

from datetime import timedelta
from enum import Enum

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from planning.models import Run, RunKind, RunStatus, WorkerPulse
from planning.permissions import Actor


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
