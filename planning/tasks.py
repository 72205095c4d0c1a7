"""The queue's side of a run."""

import logging

from celery import Task
from django.utils.module_loading import import_string
from kombu.exceptions import KombuError
from redis import RedisError

from planning.models import Run, RunKind
from planning.services.jobs import Job, despite_outage, perform
from planning.services.runs import note_pulse
from taarp_site.celery import app

logger = logging.getLogger(__name__)

_BROKER_AWAY = (KombuError, RedisError, OSError)
_WORK = {
    RunKind.PLAN: "planning.services.solving.make_plan",
    RunKind.BOUND: "planning.services.bounds.bound_plan",
    RunKind.REVISION: "planning.services.revising.revise_plan",
    RunKind.STUDY: "planning.services.studies.run_study",
    RunKind.GEOCODE: "planning.services.geocoding.geocode_places",
    RunKind.ROADS: "planning.services.roads.fetch_roads",
}


def dispatch(run: Run) -> None:
    """If the broker is away, the run waits in its row until a worker's sweep sends it."""
    if not send(perform_run, run.pk):
        logger.warning("the broker is away, so run %s waits", run.pk)


def send(task: Task, *arguments: int) -> bool:
    try:
        task.delay(*arguments)
    except _BROKER_AWAY:
        return False
    return True


def broker_answers() -> bool:
    try:
        with app.connection_for_write() as connection:
            connection.connect()
    except _BROKER_AWAY:
        return False
    return True


@app.task
def perform_run(run_id: int) -> None:
    with despite_outage():
        perform(run_id, _work)


@app.task
def pulse() -> None:
    """It has come through the broker, so it shows that a run would too."""
    with despite_outage():
        note_pulse()


def _work(job: Job) -> None:
    import_string(_WORK[RunKind(job.run.kind)])(job)
