import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from planning.models import DistanceTable, Plan, PupilTerms, Snapshot
from planning.plans.faults import describe_fault
from planning.plans.rosters import roster_of, rosters_of
from planning.plans.services import remove_plan, store_hand_plan
from planning.scenarios.names import Names
from solver.plan import Reason, Unserved
from tests.world import change_terms, put_in_force, route


def test_rosters_add_up_to_the_plans_total(world):
    rosters = rosters_of(world.hand_plan)
    assert [(r.assistant.code, r.pupil_count, r.hours) for r in rosters] == [("T1", 2, 4), ("T2", 2, 3)]
    assert sum(r.distance_m for r in rosters) == world.hand_plan.total_m
    assert roster_of(world.hand_plan, world.bart.pk) == rosters[1]


def test_a_hand_made_plan_that_breaks_rules_is_stored_with_its_faults(world):
    routes = [route(world.ann, 0, world.pia, world.quinten, world.rosa), route(world.ann, 1, world.pia)]
    plan = store_hand_plan(None, world.scenario, routes)
    assert [describe_fault(fault, Names()) for fault in Plan.objects.get().faults] == [
        "Ann Aerts teaches 5 h on Monday but has 4 h.",
        "The visits to Pia Peeters are too close: a day gap of 1 instead of 2.",
    ]
    assert plan.unserved == (Unserved(str(world.sam.pk), Reason.NOT_PLACED),)


def test_a_plan_reads_the_same_after_its_scenario_changes(world):
    before = rosters_of(world.hand_plan)
    change_terms(PupilTerms.objects.all(), hours=3, school=world.east)
    assert rosters_of(Plan.objects.get()) == before


def test_storing_the_same_hand_made_plan_again_changes_nothing(world):
    assert store_hand_plan(None, world.scenario, world.hand_plan.routes).revision == 0


def test_a_published_hand_made_plan_is_followed_by_a_new_one(world):
    put_in_force(world.hand_plan)
    newer = store_hand_plan(None, world.scenario, [route(world.bart, 0, world.sam)])
    assert newer.pk != world.hand_plan.pk
    assert Plan.objects.get(pk=world.hand_plan.pk).routes == world.hand_plan.routes


def test_removing_the_last_plan_removes_its_snapshot_and_distances(world, planner):
    remove_plan(planner, world.hand_plan)
    assert (Snapshot.objects.count(), DistanceTable.objects.count()) == (0, 0)


def test_a_published_plan_cannot_be_removed(world, planner):
    put_in_force(world.hand_plan)
    with pytest.raises(ValidationError, match="published"):
        remove_plan(planner, world.hand_plan)


def test_an_assistant_cannot_store_a_plan(world, assistant):
    with pytest.raises(PermissionDenied):
        store_hand_plan(assistant, world.scenario, [])
