"""Doing a run's work: claim its row, report to it, and end it exactly once."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, Unpack

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from planning.models import Plan, Run, RunProgress, RunStatus, Snapshot
from planning.plans.queries import day_asked_of
from planning.plans.services import recost_hand_plan
from planning.runs.services import STOPPED_EARLY, Lane, fail_runs, lane_of, recover_runs
from planning.scenarios.snapshots import freeze, present_of
from solver.options import Progress, Watch

logger = logging.getLogger(__name__)

DATABASE_AWAY = (InterfaceError, OperationalError)
_SYNC_EVERY_S = 0.3
_DATABASE_PATIENCE_S = 60
_UNEXPECTED = gettext_noop("An unexpected error (%(error)s) stopped the work. The server's log has more.")

_jobs: set["Job"] = set()
_claiming = threading.Lock()


class _ClaimLostError(Exception):
    """The run was ended, removed or handed to another worker."""


class Job:
    """A claimed run. To fail it with a cause, raise ValidationError with a code, and params that name nobody."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.has_claim = True
        self._synced_at = 0.0
        self._deadline = time.monotonic() + settings.TAARP_RUN_TIME_LIMIT

    def snapshot(self) -> Snapshot:
        """The run's snapshot; frozen only now if road distances had to be fetched first."""
        if self.run.snapshot is None:
            assert self.run.scenario is not None
            scenario = self.run.scenario.on(day_asked_of(self.run))
            self.report(phase="distances")
            present_of(scenario, fetch=True, go_on=self.go_on_fetching)
            if self.should_stop():
                raise ValidationError(STOPPED_EARLY, "stopped")
            self.run.snapshot = freeze(scenario)
            self._claimed().update(snapshot=self.run.snapshot)
            recost_hand_plan(self.run.scenario)
        return self.run.snapshot

    def report(self, **progress: Unpack[RunProgress]) -> None:
        self.run.progress.update(progress)
        self._sync()

    def should_stop(self) -> bool:
        self._sync()
        if time.monotonic() > self._deadline:
            self.run.progress["timed_out"] = True
            return True
        return self.run.stop_requested or not self.has_claim

    def go_on_fetching(self, share: float) -> bool:
        """Report how many of the road distances are in, and say whether to fetch more."""
        self.report(phase="distances", share=share)
        return not self.should_stop()

    def watch(self) -> Watch:
        """What a search needs to report its progress to the run, and to know when to stop."""

        def report(progress: Progress) -> None:
            self.report(phase=progress.phase.value, share=progress.share)

        return Watch(report, self.should_stop)

    @contextmanager
    def saving(self, is_last: bool = False) -> Iterator[None]:
        """A transaction for a part of the results, which also stores `run.result`."""
        self._await_database()
        with transaction.atomic():
            if not self._claimed().update(heartbeat_at=timezone.now()):
                raise _ClaimLostError
            yield
            done = {"status": RunStatus.DONE, "finished_at": timezone.now()} if is_last else {}
            self._claimed().update(result=self.run.result, progress=self.run.progress, **done)

    def finishing(self) -> AbstractContextManager[None]:
        """A transaction like `saving`, after which the run is done. Every job ends with this."""
        return self.saving(is_last=True)

    def fail(self, code: str, message: str, values: dict[str, Any]) -> None:
        if fail_runs(self._claimed(), code, message, values):
            logger.warning("run %s failed: %s", self.run.pk, code)

    def give_back(self) -> None:
        """Queue the run again, to be done from the start."""
        self.has_claim = False
        self._claimed().update(status=RunStatus.QUEUED)

    def beat(self) -> None:
        """Show that this worker lives. Any thread may call it."""
        self.has_claim = bool(self._claimed().update(heartbeat_at=timezone.now()))

    def _claimed(self) -> QuerySet[Run]:
        return Run.objects.filter(pk=self.run.pk, status=RunStatus.RUNNING, attempts=self.run.attempts)

    def _sync(self) -> None:
        if time.monotonic() - self._synced_at < _SYNC_EVERY_S:
            return
        with despite_outage():
            self.has_claim = bool(self._claimed().update(progress=self.run.progress, heartbeat_at=timezone.now()))
            self.run.stop_requested |= self._claimed().filter(stop_requested=True).exists()
        self._synced_at = time.monotonic()

    def _await_database(self) -> None:
        """Wait a while for a database that restarts, so that a result is not lost."""
        patience = time.monotonic() + _DATABASE_PATIENCE_S
        while time.monotonic() < patience:
            with despite_outage():
                return self.beat()
            time.sleep(_SYNC_EVERY_S)
        return None


@contextmanager
def despite_outage() -> Iterator[None]:
    """Skip a step if the database is away; the next one connects anew. A transaction cannot go on, so it fails."""
    try:
        yield
    except DATABASE_AWAY:
        if connection.in_atomic_block:
            raise
        with suppress(*DATABASE_AWAY):
            connection.close()


def busy_lanes() -> set[Lane]:
    return {lane_of(job.run.kind) for job in _jobs_in_hand()}


def beat_and_recover() -> None:
    """Show that this process lives, and pick up the runs of any that does not."""
    for job in _jobs_in_hand():
        job.beat()
    recover_runs(settings.TAARP_WORKER_TIMEOUT, [job.run.pk for job in _jobs_in_hand()])


@contextmanager
def runs_given_back() -> Iterator[None]:
    """End the process inside this. A thread that claimed one of its runs again would make the exit a crash."""
    with _claiming:
        for job in _jobs_in_hand():
            with despite_outage():
                job.give_back()
                logger.info("run %s is queued again for the next worker", job.run.pk)
        yield


def perform(run_id: int, work: Callable[[Job], None]) -> None:
    """Do the work, unless someone else has claimed the run or this process is busy with one of its lane."""
    if not (job := _claim(run_id)):
        return
    logger.info("run %s (%s) started, attempt %s", run_id, job.run.kind, job.run.attempts)
    started = time.monotonic()
    try:
        with translation.override(None):
            _attempt(job, work)
    except _ClaimLostError:
        logger.info("run %s was taken from this worker", run_id)
    except DATABASE_AWAY:
        logger.warning("run %s lost the database; it will be queued again", run_id, exc_info=True)
    else:
        logger.info("run %s ended after %.1f s", run_id, time.monotonic() - started)
    finally:
        _jobs.discard(job)


def _jobs_in_hand() -> list[Job]:
    """The jobs that this process is working on."""
    return [job for job in _jobs.copy() if job.has_claim]


def _claim(run_id: int) -> Job | None:
    with _claiming:
        run = Run.objects.filter(pk=run_id, status=RunStatus.QUEUED).first()
        if run is None or lane_of(run.kind) in busy_lanes():
            return None
        now = timezone.now()
        with transaction.atomic():
            if not Run.objects.filter(pk=run_id, status=RunStatus.QUEUED).update(
                status=RunStatus.RUNNING, attempts=F("attempts") + 1, started_at=now, heartbeat_at=now
            ):
                return None
            run.refresh_from_db()
            if run.attempts > 1:
                _forget_earlier_attempt(run)
        _jobs.add(job := Job(run))
        return job


def _forget_earlier_attempt(run: Run) -> None:
    """Drop what the last attempt stored, except plans that a planner has since named, edited or published."""
    Plan.objects.filter(run=run, publications=None, revision=0).exclude(is_listed=True, name__gt="").delete()
    run.plans.clear()
    run.progress, run.result = {}, {}
    run.save(update_fields=["progress", "result"])


def _attempt(job: Job, work: Callable[[Job], None]) -> None:
    try:
        work(job)
    except (_ClaimLostError, *DATABASE_AWAY):
        raise
    except ValidationError as error:
        cause = next(iter(error.error_dict.values()))[0] if hasattr(error, "error_dict") else error.error_list[0]
        job.fail(cause.code or "invalid", str(cause.message), dict(cause.params or {}))
    except KeyboardInterrupt:
        job.fail("stopped", STOPPED_EARLY, {})
        raise
    except Exception as error:
        logger.exception("run %s met an unexpected error", job.run.pk)
        job.fail("unexpected", _UNEXPECTED, {"error": type(error).__name__})
