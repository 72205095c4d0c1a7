"""Doing a run's work: claim its row, report to it, and end it exactly once."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from planning.models import Run, RunStatus, Snapshot
from planning.services.snapshots import freeze
from solver.options import Progress, Watch

logger = logging.getLogger(__name__)

_SYNC_EVERY_S = 0.3


class _ClaimLostError(Exception):
    """The run was ended, removed or handed to another worker."""


class Job:
    """A claimed run. To fail it with a cause, raise ValidationError with a code, and params that name nobody."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._synced_at = 0.0
        self._stopping = run.stop_requested

    def snapshot(self) -> Snapshot:
        """The run's snapshot; frozen only now if road distances had to be fetched first."""
        if self.run.snapshot is None:
            assert self.run.scenario is not None
            self.report(phase="distances")
            self.run.snapshot = freeze(self.run.scenario, fetch=True)
            self._claimed().update(snapshot=self.run.snapshot)
        return self.run.snapshot

    def report(self, **progress: Any) -> None:
        """Merge into the run's progress. The run's page knows `phase`, `share` (0 to 1) and `curve`."""
        self.run.progress |= progress
        self._sync()

    def should_stop(self) -> bool:
        self._sync()
        return self._stopping

    def watch(self, start: float = 0, end: float = 1) -> Watch:
        """For a search that takes the run from share `start` to `end`."""

        def report(progress: Progress) -> None:
            self.report(phase=progress.phase.value, share=start + progress.share * (end - start))

        return Watch(report, self.should_stop)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """A transaction for a part of the results, which also stores `run.result`."""
        with transaction.atomic():
            if not self._claimed().update(heartbeat_at=timezone.now()):
                raise _ClaimLostError
            yield
            self._claimed().update(result=self.run.result, progress=self.run.progress)

    @contextmanager
    def finishing(self) -> Iterator[None]:
        """As `saving`, and the run is done when it commits. Every job ends with this."""
        with transaction.atomic():
            with self.saving():
                yield
            self._claimed().update(status=RunStatus.DONE, finished_at=timezone.now())

    def fail(self, code: str, message: str, values: dict[str, Any]) -> None:
        failure = {"code": code, "message": message, "values": values}
        self._claimed().update(status=RunStatus.FAILED, failure=failure, finished_at=timezone.now())

    def _claimed(self) -> QuerySet[Run]:
        return Run.objects.filter(pk=self.run.pk, status=RunStatus.RUNNING, attempts=self.run.attempts)

    def _sync(self) -> None:
        if time.monotonic() - self._synced_at < _SYNC_EVERY_S:
            return
        self._synced_at = time.monotonic()
        self._claimed().update(progress=self.run.progress, heartbeat_at=timezone.now())
        self._stopping = not self._claimed().filter(stop_requested=False).exists()


def perform(run_id: int, work: Callable[[Job], None]) -> None:
    """Do the work unless someone else has claimed the run."""
    now = timezone.now()
    if not Run.objects.filter(pk=run_id, status=RunStatus.QUEUED).update(
        status=RunStatus.RUNNING, attempts=F("attempts") + 1, started_at=now, heartbeat_at=now
    ):
        return
    job = Job(Run.objects.get(pk=run_id))
    with translation.override(None):
        try:
            work(job)
        except _ClaimLostError:
            logger.info("run %s was taken from this worker", run_id)
        except ValidationError as error:
            cause = error.error_list[0]
            job.fail(cause.code or "invalid", str(cause.message), dict(cause.params or {}))
        except Exception as error:
            logger.exception("run %s failed", run_id)
            message = gettext_noop("An unexpected error (%(error)s) stopped the work. The server's log has more.")
            job.fail("unexpected", message, {"error": type(error).__name__})
