import pytest

from planning import tasks
from planning.models import PlanKind, Run
from planning.plans.services import store_plan
from planning.studies import services
from tests.world import route


@pytest.fixture
def answer(world):
    """Asks a question of the small world and returns the finished run."""

    def ask(question, **options):
        run = services.ask(None, world.scenario, question, iterations=30_000, **options)
        tasks.dispatch(run)
        return Run.objects.get(pk=run.pk)

    return ask


@pytest.fixture
def best_plan(world):
    """Each assistant teaches at the school near her home."""
    w = world
    routes = [route(w.ann, 0, w.pia, w.quinten), route(w.ann, 3, w.pia), route(w.bart, 1, w.rosa, w.sam)]
    return store_plan(w.scenario, w.hand_plan.snapshot, routes, PlanKind.SOLVED, name="Best")
