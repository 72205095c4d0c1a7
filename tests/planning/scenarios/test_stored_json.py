"""Snapshots and runs have one shape of JSON, to which an upgrade moves the older ones."""

import hashlib
import json
from datetime import time
from importlib import import_module

import pytest
from django.apps import apps
from pydantic import ValidationError

from planning.formats.snapshots import terms_from_json, terms_to_json
from planning.models import AssistantTerms, Meeting, Plan, Run, RunKind, School, Snapshot, Team
from planning.plans.differences import outdated
from planning.plans.services import recost_hand_plan
from planning.privacy.erasure import erase
from planning.scenarios.names import Names
from planning.scenarios.snapshots import freeze, present_of, thaw
from planning.tasks import dispatch
from tests.world import change_terms, with_clock

upgrade = import_module("planning.migrations.0031_one_shape_of_json")
FIRST_KEYS = {"id", "home", "hours", "skills", "max_week_m", "school", "visits", "skill", "days", "pinned_ta"}
FIRST_KEYS |= {"barred_tas", "priority", "min_day_gap", "places", "assistants", "pupils", "no_priority"}


@pytest.fixture
def varied(world):
    """The small world with a clock, a group, a team, a cyclist, half periods and meetings."""
    for pupil in (world.rosa, world.sam):
        change_terms(pupil.terms.all(), group="G", hours=1.5, priority=False)
    change_terms(world.pia.terms.all(), hours=2, split=[2, 1])
    School.objects.filter(pk=world.west.pk).update(team=Team.objects.create(name="West"))
    AssistantTerms.objects.filter(assistant=world.ann).update(transport="bike", max_ride_km=30, max_week_hours=10)
    meeting = {"scenario": world.scenario, "school": world.west, "start": time(9), "end": time(10), "is_for_all": True}
    for day, hours in ((2, None), (4, 1)):
        Meeting.objects.create(name="Team", day=day, hours=hours, **meeting)
    return with_clock(world)


def store_as_before(snapshot, is_erased=False):
    """Earlier releases left out the keys that they did not use, and wrote modes and meetings as lists."""

    def used(row):
        return {key: value for key, value in row.items() if key in FIRST_KEYS or (value and key != "children")}

    terms = used(snapshot.terms)
    terms |= {key: list(map(used, terms[key])) for key in ("assistants", "pupils")}
    for key, unused in (("teams", [[], False]), ("parts_per_hour", 1)):
        if terms[key] == unused:
            del terms[key]
    if clock := terms.get("clock"):
        keys = "id", "place", "day", "start_s", "duration_s", "assistants"
        terms["clock"] = {
            "modes": {name: [mode["seconds_per_km"], mode["max_leg_m"]] for name, mode in clock["modes"].items()},
            "change_s": clock["change_s"],
            "start_step_s": clock["start_step_s"],
            "meetings": [[*map(one.get, keys), *filter(None, [one["hours"]])] for one in clock["meetings"]],
        }
    content = json.dumps([terms, snapshot.distances.digest, snapshot.sources], sort_keys=True)
    digest = snapshot.digest if is_erased else hashlib.sha256(content.encode()).hexdigest()
    Snapshot.objects.filter(pk=snapshot.pk).update(terms=terms, digest=digest)
    assert terms != snapshot.terms


@pytest.mark.parametrize("institute", ["world", "varied"])
def test_an_upgraded_snapshot_is_the_one_that_the_same_terms_get_now(institute, request):
    plan = request.getfixturevalue(institute).hand_plan
    wanted = plan.snapshot
    store_as_before(wanted)
    upgrade.fill_snapshots(apps, None)
    plan = Plan.objects.get(pk=plan.pk)
    assert (plan.snapshot.terms, plan.snapshot.digest) == (wanted.terms, wanted.digest)
    assert (freeze(plan.scenario), outdated(plan)) == (wanted, None)


def test_a_snapshot_from_which_someone_was_erased_keeps_its_random_digest(varied):
    erase(None, varied.sam)
    wanted = Snapshot.objects.get(plans=varied.hand_plan)
    store_as_before(wanted, is_erased=True)
    upgrade.fill_snapshots(apps, None)
    assert Snapshot.objects.values_list("terms", "digest").get(pk=wanted.pk) == (wanted.terms, wanted.digest)


def test_a_stored_snapshot_reads_as_it_was_before_it_was_stored(varied):
    present, stored = present_of(varied.scenario).frozen, thaw(varied.hand_plan.snapshot)
    assert (stored.problem.assistants, stored.problem.pupils) == (present.problem.assistants, present.problem.pupils)
    assert stored.problem.count_children(stored.problem.pupil_by_id) == 4
    terms = Snapshot.objects.get(plans=varied.hand_plan).terms
    assert terms_to_json(terms_from_json(terms)) == terms


def test_a_key_that_the_solver_does_not_know_is_refused_and_not_dropped(world):
    terms = world.hand_plan.snapshot.terms
    with pytest.raises(ValidationError, match=r"pupils\.0\.renamed"):
        terms_from_json(terms | {"pupils": [terms["pupils"][0] | {"renamed": 1}]})


def test_a_hand_made_plan_with_a_clock_gets_the_km_of_better_positions(varied):
    Snapshot.objects.update(sources={"approximate": 1})
    School.objects.filter(pk=varied.east.pk).update(lat=varied.east.lat + 0.1)
    recost_hand_plan(varied.scenario)
    assert outdated(Plan.objects.get(pk=varied.hand_plan.pk)) is None


def test_runs_that_waited_in_the_first_release_are_done_after_the_upgrade(world):
    asked = {"baseline": {"plan": world.hand_plan.pk, "routes": world.hand_plan.route_rows, "is_published": False}}
    asked |= {"keep_needs": [], "iterations": 2000}
    plain = {"max_moves": None, "keep_pupils": [], "method": "default", "seconds": None, "seed": 1}
    kinds = {RunKind.PLAN: plain, RunKind.STUDY: {"question": "fairness", "margin": 0.05}}
    runs = [Run.objects.create(kind=kind, scenario=world.scenario, options=asked | own) for kind, own in kinds.items()]
    upgrade.fill_runs(apps, None)
    for run in runs:
        dispatch(run)
        run.refresh_from_db()
        assert (run.status, run.plans.exists()) == ("done", True)


def test_the_improvement_of_a_draft_no_longer_leads_to_a_page_that_is_gone(world, as_planner):
    old = {"kind": RunKind.REVISION, "scenario": world.scenario, "options": {"plan": 1}}
    done = Run.objects.create(**old, status="done", result={"url": "/plans/1/changes/", "is_overtaken": False})
    waiting = Run.objects.create(**old)
    upgrade.fill_runs(apps, None)
    assert "This work is done." in as_planner.get(done.get_absolute_url()).text
    dispatch(waiting)
    assert Run.objects.get(pk=waiting.pk).failure["code"] == "no_planner"


def test_names_builds_only_the_rows_that_are_asked_for(world, monkeypatch, django_assert_num_queries):
    model, built, names = type(world.pia), [], Names()
    from_db = model.from_db
    monkeypatch.setattr(model, "from_db", lambda *row: built.append(row) or from_db(*row))
    with django_assert_num_queries(1):
        pia, again, sam = (names.pupil(pupil.pk) for pupil in (world.pia, world.pia, world.sam))
    assert (pia, pia.name, sam.code, again is pia, len(built)) == (world.pia, "Pia Peeters", world.sam.code, True, 2)
