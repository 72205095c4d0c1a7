"""A Celery worker in a thread, and the chores that make the runs' rows the truth."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import connection

from planning.accounts.logins import drop_old_attempts
from planning.accounts.password_links import drop_expired_links
from planning.contacts.links import drop_expired_school_links
from planning.imports.services import drop_stale_uploads
from planning.mail.sending import send_due_mail
from planning.mail.services import drop_old_mail
from planning.maps.roads import queue_lacking_roads
from planning.privacy.retention import apply_retention
from planning.runs.jobs import beat_and_recover, busy_lanes, despite_outage, runs_given_back
from planning.runs.services import Lane, next_run_id
from planning.tasks import perform_run, pulse, send
from planning.web.middleware import drop_old_sent_forms
from solver.solve import warm_up
from taarp_site.celery import app

logger = logging.getLogger(__name__)

_SWEEP_EVERY_S = 0.5
_MAIL_EVERY_S = 1
_ROADS_EVERY_S = 3
_TIDY_EVERY_S = 300
_RETENTION_EVERY_S = 24 * 3600
_BEATS_IN_A_TIMEOUT = 5
_NICENESS = 5
_leaving = threading.Event()


def start_worker() -> None:
    threading.Thread(target=_compile, name="warm-up", daemon=True).start()
    threading.Thread(target=_consume, name="celery", daemon=True).start()
    _repeat(beat_and_recover, _beat_every_s())
    _repeat(_send_waiting_runs, _SWEEP_EVERY_S)
    _repeat(send_due_mail, _MAIL_EVERY_S)
    _repeat(queue_lacking_roads, _ROADS_EVERY_S)
    _repeat(_tidy, _TIDY_EVERY_S)
    _repeat(lambda: apply_retention(None), _RETENTION_EVERY_S)
    _repeat(lambda: send(pulse), _beat_every_s())


@contextmanager
def heartbeat() -> Iterator[None]:
    """Keep the heartbeat going while a command does a run itself."""
    done = threading.Event()
    _repeat(beat_and_recover, _beat_every_s(), until=done, at_once=False)
    try:
        yield
    finally:
        done.set()


def run_until_signal(main_loop: Callable[[], object]) -> NoReturn:
    """On Ctrl-C or SIGTERM, put unfinished runs back in the queue and end the process."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    status = 0
    try:
        main_loop()
    except KeyboardInterrupt:
        pass
    except Exception:
        logger.critical("the server has stopped, so this process ends", exc_info=True)
        status = 1
    _leaving.set()
    with runs_given_back():
        _exit(status)


def _exit(status: int) -> NoReturn:
    # Python would wait for the pool's threads, and those cannot be interrupted inside a compiler or a solver.
    logging.shutdown()
    sys.stdout.flush()
    os._exit(status)


def _consume() -> None:
    # Pages go first. On Linux each thread has its own priority, which the threads that it starts inherit.
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
    # Spare threads answer pulses and turn down runs for busy lanes. Celery's event loop needs the main thread.
    options = {"concurrency": 2 * len(Lane), "use_eventloop": False}
    try:
        app.WorkController(
            pool_cls="threads", without_heartbeat=True, without_mingle=True, without_gossip=True, **options
        ).start()
    finally:
        logger.critical("the worker has stopped taking runs, so this process ends", exc_info=sys.exception())
        _exit(1)


def _compile() -> None:
    logger.info("preparing the solver in the background; the first time, this takes up to a minute")
    started = time.monotonic()
    warm_up()
    logger.info("the solver is ready after %.0f s", time.monotonic() - started)


def _beat_every_s() -> float:
    return settings.TAARP_WORKER_TIMEOUT / _BEATS_IN_A_TIMEOUT


def _tidy() -> None:
    drop_stale_uploads()
    drop_old_attempts()
    drop_expired_links()
    drop_expired_school_links()
    drop_old_sent_forms()
    drop_old_mail()
    SessionStore.clear_expired()


def _send_waiting_runs() -> None:
    """Send the runs whose message was lost, came while their lane was busy, or was never sent."""
    for lane in set(Lane) - busy_lanes():
        if run_id := next_run_id(lane):
            send(perform_run, run_id)


def _repeat(
    chore: Callable[[], object], every_s: float, until: threading.Event = _leaving, at_once: bool = True
) -> None:
    """Each chore has its own thread, so that neither a long step of a run nor a hung broker stops the heartbeat."""

    def loop() -> None:
        until.wait(0 if at_once else every_s)
        while not until.is_set():
            try:
                with despite_outage():
                    chore()
            except Exception:
                logger.exception("a chore of the worker failed")
            until.wait(every_s)
        connection.close()

    threading.Thread(target=loop, name="chore", daemon=True).start()
