import signal
import time

from planning.models import Run
from planning.runs.services.runs import stop_run
from planning.tasks import perform_run
from planning.worker import heartbeat

_POLL_S = 0.2


def see_through(run: Run) -> None:
    """Do the run here, unless a worker takes it first."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with heartbeat():
            while not run.is_finished:
                perform_run(run.pk)
                time.sleep(_POLL_S)
                run.refresh_from_db()
    except KeyboardInterrupt:
        stop_run(None, run)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)
