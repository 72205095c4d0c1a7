"""The queue's side of a run."""

from django.utils.module_loading import import_string

from planning.models import Run, RunKind
from planning.services.jobs import perform

_WORK = {
    RunKind.PLAN: "planning.services.solving.make_plan",
    RunKind.BOUND: "planning.services.bounds.bound_plan",
    RunKind.REVISION: "planning.services.revising.revise_plan",
    RunKind.STUDY: "planning.services.studies.run_study",
    RunKind.GEOCODE: "planning.services.geocoding.geocode_places",
    RunKind.ROADS: "planning.services.roads.fetch_roads",
}


def dispatch(run: Run) -> None:
    perform(run.pk, import_string(_WORK[RunKind(run.kind)]))
