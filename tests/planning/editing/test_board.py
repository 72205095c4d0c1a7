from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from planning.editing.services.board import take_out
from planning.models import Plan, PlanKind
from planning.plans.queries.drafts import later_draft_of, pins_of
from planning.plans.services.drafts import draft_of, editing
from planning.plans.services.plans import store_hand_plan
from tests.world import add_assistant, add_pupil, put_in_force, route


def send(client, plan, action, **fields):
    """Returns the plan that the answer shows, and what it says."""
    response = client.post(reverse("board", args=[plan.pk]), {"action": action, "revision": plan.revision} | fields)
    return response.context["plan"], [response.context.get("report"), *response.context["warnings"]]


def rosa(world):
    return {"pupil": world.rosa.pk, "spot": f"{world.ann.pk}-0-1"}


def rosa_to_bart(client, world, plan, day=2):
    return send(client, plan, "drop", **rosa(world), target=f"{world.bart.pk}-{day}")


def offers(client, plan, **fields):
    return client.get(reverse("board_offers", args=[plan.pk]), {"revision": plan.revision} | fields).json()


def test_the_first_edit_makes_a_draft_and_later_ones_change_it(world, as_planner):
    draft, _ = rosa_to_bart(as_planner, world, world.hand_plan)
    assert (draft.kind, draft.based_on) == (PlanKind.EDITED, world.hand_plan)
    assert route(world.bart, 2, world.rosa) in draft.routes
    assert Plan.objects.get(pk=world.hand_plan.pk).routes == world.hand_plan.routes
    same, _ = send(as_planner, draft, "take_out", pupil=world.sam.pk)
    assert (same.pk, [entry.pupil for entry in same.unserved]) == (draft.pk, [str(world.sam.pk)])


def test_a_draft_that_has_been_published_is_left_alone(world, as_planner):
    draft, _ = rosa_to_bart(as_planner, world, world.hand_plan)
    put_in_force(draft)
    assert send(as_planner, draft, "undo")[1] == [None, "There is nothing to undo."]
    newer, _ = send(as_planner, draft, "take_out", pupil=world.sam.pk)
    assert (newer.based_on, Plan.objects.get(pk=draft.pk).routes) == (draft, draft.routes)
    assert later_draft_of(draft) == newer


def test_a_move_that_breaks_a_rule_is_announced_allowed_and_explained(world, as_planner):
    offer = offers(as_planner, world.hand_plan, **rosa(world))["offers"][f"{world.bart.pk}-1"]
    draft, (report, *warnings) = rosa_to_bart(as_planner, world, world.hand_plan, day=1)
    assert (offer["fits"], offer["does"]) == (False, "Rosa Raes to Bart Baert on Tuesday.")
    assert warnings == [offer["faults"]] == ["Bart Baert teaches 5 h on Tuesday but has 4 h."]
    assert report.startswith(f"Saved. {offer['km']} a week.")
    assert len(draft.faults) == 1


def test_undo_and_redo_restore_routes_pins_and_fixed_starts(world, as_planner):
    with editing(None, world.hand_plan, 0) as draft:
        draft.fixed_starts = {str(world.rosa.pk): {"0": "10:00"}}
    draft, _ = send(as_planner, draft, "pin", pupil=world.rosa.pk)
    draft, _ = send(as_planner, draft, "take_out", pupil=world.rosa.pk)
    taken_out = draft.routes
    assert (draft.fixed_starts, pins_of(draft)) == ({}, set())
    draft, _ = send(as_planner, draft, "undo")
    assert (draft.routes, draft.total_m) == (world.hand_plan.routes, world.hand_plan.total_m)
    assert (draft.fixed_starts, pins_of(draft)) == ({str(world.rosa.pk): {"0": "10:00"}}, {str(world.rosa.pk)})
    draft, _ = send(as_planner, draft, "redo")
    assert (draft.routes, draft.fixed_starts, pins_of(draft)) == (taken_out, {}, set())


def test_a_new_edit_ends_what_could_be_redone(world, as_planner):
    draft, _ = rosa_to_bart(as_planner, world, world.hand_plan)
    draft, _ = send(as_planner, draft, "undo")
    draft, _ = send(as_planner, draft, "pin", pupil=world.pia.pk)
    assert send(as_planner, draft, "redo")[1] == [None, "There is nothing to redo."]


@pytest.mark.parametrize("action", ["drop", "take_out", "pin", "undo"])
def test_an_edit_on_an_older_state_is_refused_and_shows_the_colleagues_change(world, as_planner, as_admin, action):
    seen, _ = send(as_planner, world.hand_plan, "pin", pupil=world.pia.pk)
    hers, _ = send(as_admin, seen, "take_out", pupil=world.sam.pk)
    shown, (_, warning) = send(as_planner, seen, action, **rosa(world), target=f"{world.bart.pk}-2")
    assert (shown.revision, shown.routes) == (hers.revision, hers.routes)
    assert warning.startswith("Someone changed this plan")
    assert offers(as_planner, seen, **rosa(world)) == {"is_stale": True}
    assert "Undo the change by admin" in as_planner.get(reverse("board", args=[seen.pk])).text


def test_a_refused_first_edit_leaves_no_draft(world, as_planner):
    _, (_, warning) = send(as_planner, world.hand_plan, "drop", **rosa(world), target="999999-0")
    assert (warning.startswith("The pupil cannot go there"), Plan.objects.count()) == (True, 1)


@pytest.mark.parametrize("fields", [{"action": "fly"}, {"revision": ""}, {"target": "1-x"}, {"target": ""}])
def test_a_malformed_edit_is_a_bad_request(world, as_planner, fields):
    data = {"action": "drop", "revision": 0, "target": f"{world.bart.pk}-2"} | rosa(world) | fields
    assert as_planner.post(reverse("board", args=[world.hand_plan.pk]), data).status_code == 400


def test_a_large_plan_shows_the_neighbours_of_one_assistant(world, as_planner):
    line = [add_assistant(world.scenario, f"U{n:02}", f"Una {n}", 50.0 + n / 100, 5.5) for n in range(40)]
    plan = store_hand_plan(None, world.scenario, world.hand_plan.routes)
    board = as_planner.get(reverse("board", args=[plan.pk]), {"near": line[0].pk}).context["board"]
    assert ([row.assistant for row in board.rows], len(board.choices)) == (line[:24], 42)


@pytest.mark.parametrize("page", ["board", "publish", "place_pupil"])
def test_more_rows_cost_no_more_queries(world, as_planner, page):
    def count_queries():
        plan = store_hand_plan(None, world.scenario, routes)
        url = reverse(page, args=[plan.pk, world.pia.pk][: 1 + (page == "place_pupil")])
        as_planner.get(url)
        with CaptureQueriesContext(connection) as queries:
            as_planner.get(url)
        return len(queries)

    routes = list(world.hand_plan.routes)
    few = count_queries()
    for number in range(5):
        colleague = add_assistant(world.scenario, f"U{number}", f"Una {number}", 50.9, 4.5)
        routes.append(route(colleague, 0, add_pupil(world.scenario, f"Q{number}", f"Quin {number}", world.east)))
    assert count_queries() == few


@pytest.mark.django_db(transaction=True)
def test_of_edits_sent_at_the_same_moment_exactly_one_is_saved(world):
    draft, gate = draft_of(None, world.hand_plan), Barrier(3)

    def attempt(pupil):
        gate.wait()
        try:
            return take_out(None, draft, 0, str(pupil.pk)).revision
        except ValidationError as error:
            return error.code
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as pool:
        outcomes = Counter(pool.map(attempt, [world.pia, world.rosa, world.sam]))
    assert (outcomes, len(Plan.objects.get(pk=draft.pk).unserved)) == ({1: 1, "stale": 2}, 1)
