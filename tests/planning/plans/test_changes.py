from planning.models import PlanKind, PupilTerms
from planning.plans.queries.changes import changes_between
from planning.plans.services.plans import store_plan
from planning.scenarios.services.snapshots import freeze
from tests.world import change_terms, route


def plan_with(world, routes, **fields):
    return store_plan(world.scenario, freeze(world.scenario), routes, PlanKind.EDITED, **fields)


def test_each_assistant_hears_of_her_own_pupils_days_and_order(world):
    routes = [
        route(world.ann, 0, world.pia),
        route(world.ann, 4, world.pia),
        route(world.bart, 1, world.sam, world.quinten),
        route(world.bart, 2, world.rosa),
    ]
    plan = plan_with(world, routes)
    ann, bart = changes_between(world.hand_plan, plan)
    assert ann.sentences == (
        "Pia Peeters moves from Monday, Thursday to Monday, Friday.",
        "No more visits to Rosa Raes (they were on Monday).",
    )
    assert bart.sentences == (
        "New: Rosa Raes at East School, on Wednesday.",
        "The visits on Tuesday are in another order.",
    )
    assert ann.extra_m + bart.extra_m == plan.total_m - world.hand_plan.total_m


def test_hours_school_and_fixed_starts_count_as_changes(world):
    change_terms(PupilTerms.objects.filter(pupil=world.sam), hours=2, school=world.west)
    plan = plan_with(world, world.hand_plan.routes, fixed_starts={str(world.sam.pk): {"1": "13:00"}})
    (bart,) = changes_between(world.hand_plan, plan)
    assert bart.sentences == (
        "A visit to Sam Smets now takes 2 h.",
        "Sam Smets now goes to West School.",
        "The visit to Sam Smets on Tuesday starts at 13:00.",
    )


def test_the_same_routes_change_nothing(world):
    plan = plan_with(world, world.hand_plan.routes)
    assert changes_between(world.hand_plan, plan) == []
