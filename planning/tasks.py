"""The Celery tasks. A message carries only a run's id, and the run's kind says which work to do."""

import logging

from celery import Task

from planning.imports.guessed_days import find_days
from planning.maps.geocoding import geocode_places
from planning.maps.roads import fetch_roads, get_map
from planning.models import Run, RunKind
from planning.runs.jobs import despite_outage, perform
from planning.runs.services import note_pulse
from planning.runs.solving import bound_plan, make_plan
from planning.studies.services import run_study
from planning.timetable.improve import revise_timetable
from taarp_site.celery import BROKER_AWAY, app

logger = logging.getLogger(__name__)

_WORK = {
    RunKind.PLAN: make_plan,
    RunKind.BOUND: bound_plan,
    RunKind.REVISION: revise_timetable,
    RunKind.STUDY: run_study,
    RunKind.GEOCODE: geocode_places,
    RunKind.DAYS: find_days,
    RunKind.ROADS: fetch_roads,
    RunKind.MAP: get_map,
}


def dispatch(run: Run) -> None:
    """Hand a run to a worker. If the broker is away, the run waits in its row for a worker's sweep."""
    if not send(perform_run, run.pk):
        logger.warning("the broker is away, so run %s waits", run.pk)


def send(task: Task, *arguments: int) -> bool:
    try:
        task.delay(*arguments)
    except BROKER_AWAY:
        return False
    return True


@app.task
def perform_run(run_id: int) -> None:
    with despite_outage():
        perform(run_id, lambda job: _WORK[RunKind(job.run.kind)](job))


@app.task
def pulse() -> None:
    """Note that a message came through the broker, which shows that a run would too."""
    with despite_outage():
        note_pulse()
