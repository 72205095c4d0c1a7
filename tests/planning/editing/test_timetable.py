"""The board, best places, repair and improve for a plan with a clock."""

from datetime import time

import pytest
from django.urls import reverse

from planning import tasks
from planning.editing.services.revising import queue_improvement, queue_repair
from planning.models import AssistantTerms, Meeting, Plan, Pupil, PupilTerms
from planning.plans.queries.drafts import pins_of
from planning.plans.services.drafts import editing
from planning.plans.services.plans import store_hand_plan
from solver.clock import Week
from solver.plan import Route, Stop
from tests.planning.editing.test_board import offers, send
from tests.planning.editing.test_placing import choose, look
from tests.planning.studies.pages import text_of
from tests.world import add_pupil, add_support, change_terms, with_clock


def at(assistant, day, *visits):
    stops = (Stop(str(pupil.pk), minutes(start) * 60, *week) for pupil, start, *week in visits)
    return Route.of(str(assistant.pk), day, stops)


def minutes(start):
    return int(start[:2]) * 60 + int(start[3:])


def timed_plan(w, *more):
    routes = [
        at(w.ann, 0, (w.pia, "08:30"), (w.rosa, "13:00")),
        at(w.ann, 3, (w.pia, "08:30")),
        at(w.bart, 1, (w.quinten, "08:30"), (w.sam, "13:00")),
    ]
    return store_hand_plan(None, w.scenario, [*routes, *more])


@pytest.fixture
def plan(world):
    return timed_plan(with_clock(world))


def sam(world):
    return {"pupil": world.sam.pk, "spot": f"{world.bart.pk}-1-1"}


def blocks(client, plan, row, day):
    return client.get(reverse("board", args=[plan.pk])).context["board"].rows[row].days[day].blocks


def visits(plan, id_):
    found = ((route, stop) for route in plan.routes for stop in route.stops if stop.pupil == str(id_))
    return [(int(route.assistant), route.day, stop.start_s // 60, stop.week) for route, stop in found]


def test_a_day_has_its_visits_meeting_drives_and_lunch_in_order_of_time(world, plan, as_planner):
    Meeting.objects.create(
        scenario=world.scenario,
        name="Team",
        day=0,
        start=time(15, 30),
        end=time(16),
        school=world.west,
        is_for_all=True,
    )
    day = blocks(as_planner, timed_plan(world), 0, 0)
    assert [(block.kind, block.label) for block in day if block.kind != "drive"] == [
        ("school", "West School"),
        ("visit", "Pia Peeters"),
        ("lunch", ""),
        ("school", "East School"),
        ("visit", "Rosa Raes"),
        ("school", "West School"),
        ("meeting", "Team"),
    ]
    assert [block.when for block in day if block.when] == ["08:30–09:20", "13:00–14:40", "15:30–16:00"]
    assert sum(block.kind == "drive" for block in day) == 4


def test_every_opening_keeps_its_promise_at_its_first_and_its_last_start(world, plan, as_planner):
    openings = offers(as_planner, plan, **sam(world))["openings"]
    assert {opening["lane"] for opening in openings} >= {f"{world.ann.pk}-0", f"{world.bart.pk}-4"}
    for opening in (one for one in openings if one["lane"].endswith("-0")):
        for start in (opening["starts"][0][0], opening["starts"][-1][1]):
            text = f"{start // 60:02}:{start % 60:02}"
            draft, _ = send(as_planner, plan, "drop", **sam(world), target=opening["lane"], start=text)
            assert visits(draft, world.sam.pk)[0][2] == start
            assert (not draft.faults, draft.total_m - plan.total_m) == (opening["fits"], opening["metres"])


def test_a_time_that_cannot_be_kept_is_announced_allowed_and_drawn_apart(world, plan, as_planner):
    aim = sam(world) | {"target": f"{world.bart.pk}-1", "start": "09:00"}
    offer = offers(as_planner, plan, **aim)["offer"]
    draft, (_report, *warnings) = send(as_planner, plan, "drop", **aim)
    assert (offer["fits"], offer["does"]) == (False, "Sam Smets to Bart Baert on Tuesday 09:00.")
    assert warnings == [offer["faults"]]
    assert "too late for 09:00" in offer["faults"]
    assert [block.track for block in blocks(as_planner, draft, 1, 1) if block.pupil] == [0, 1]
    assert send(as_planner, draft, "undo")[0].routes == plan.routes


def test_a_dear_swap_does_not_look_like_a_free_one(world, plan, as_planner):
    found = offers(as_planner, plan, pupil=world.rosa.pk, spot=f"{world.ann.pk}-0-1")
    assert found["offers"][f"{world.bart.pk}-1-0"]["grade"] == "free"
    assert offers(as_planner, plan, **sam(world))["offers"][f"{world.ann.pk}-3-0"]["grade"] == "far"


def test_two_fortnightly_pupils_take_turns_in_one_slot(world, plan, as_planner):
    tess = add_pupil(world.scenario, "P5", "Tess Thys", world.east, every_other_week=True)
    uma = add_pupil(world.scenario, "P6", "Uma Uyt", world.east, every_other_week=True)
    plan = timed_plan(world, at(world.bart, 4, (tess, "09:00", Week.A)))
    aim = {"pupil": uma.pk, "target": f"{world.bart.pk}-4", "start": "09:00"}
    assert not offers(as_planner, plan, **aim, week="A")["offer"]["fits"]
    draft, _ = send(as_planner, plan, "drop", **aim, week="B")
    assert (visits(draft, uma.pk), draft.faults) == ([(world.bart.pk, 4, 540, Week.B)], ())
    assert [(block.week, block.track) for block in blocks(as_planner, draft, 1, 4) if block.pupil] == [
        ("A", 0),
        ("B", 0),
    ]


def test_an_agreed_start_is_marked_and_moving_it_says_whom_to_ring(world, plan, as_planner):
    draft, _ = send(as_planner, plan, "agree", **sam(world))
    assert draft.fixed_starts == {str(world.sam.pk): {"1": "13:00"}}
    assert [block.is_agreed for block in blocks(as_planner, draft, 1, 1) if block.pupil] == [False, True]
    aim = sam(world) | {"target": f"{world.bart.pk}-1", "start": "14:00"}
    assert "was agreed" in offers(as_planner, draft, **aim)["offer"]["faults"]
    draft, (_report, warning) = send(as_planner, draft, "drop", **aim)
    assert (warning, draft.fixed_starts) == (
        "Ring East School. Sam Smets: Tuesday 13:00 was agreed; now Tuesday 14:00.",
        {},
    )


def test_a_second_support_is_placed_at_another_time_than_the_first(world, plan, as_planner):
    support = add_support(world.scenario, world.sam, "autism", blocked_days=[0, 2, 3, 4])
    page = look(as_planner, plan, world.sam)
    promised = page.context["best"][0].places[0]
    draft = choose(as_planner, page).context["plan"]
    [(_assistant, day, start, _week)] = visits(draft, support.support_id)
    assert (promised.days, day, draft.faults) == (f"Tuesday {start // 60:02}:{start % 60:02}", 1, ())
    assert abs(start - minutes("13:00")) >= 50
    assert "Pupils served 4 of 4" in text_of(as_planner.get(draft.get_absolute_url()))
    assert send(as_planner, draft, "take_out", pupil=support.support_id)[0].routes == plan.routes


def test_a_group_is_one_block_and_any_of_its_pupils_finds_it(world, plan, as_planner):
    PupilTerms.objects.filter(pupil=world.sam).update(group="G")
    tess = add_pupil(world.scenario, "P5", "Téss Thys", world.east, need="hearing", group="G")
    plan = timed_plan(world)
    assert [block.label for block in blocks(as_planner, plan, 1, 1) if block.pupil][1] == "Sam Smets, Téss Thys"
    assert look(as_planner, plan, tess).context["now"].days == "Tuesday 13:00"
    found = text_of(as_planner.post(reverse("board_find", args=[plan.pk]), {"search": "thys tess"}))
    assert found == "Sam Smets, Téss Thys East School Bart Baert · Tuesday 13:00"


def test_a_name_in_the_search_stays_text(world, plan, as_planner):
    Pupil.objects.filter(pk=world.sam.pk).update(name="<b>Sam")
    assert "&lt;b&gt;Sam" in as_planner.post(reverse("board_find", args=[plan.pk]), {"search": "sam"}).text


def revised(run):
    tasks.dispatch(run)
    return Plan.objects.get(run=run)


def test_a_repair_moves_only_the_visit_that_is_no_longer_free(world, plan):
    change_terms(PupilTerms.objects.filter(pupil=world.sam), not_during=[[1, 780, 840]])
    draft = revised(queue_repair(None, plan, iterations=2000))
    assert (draft.faults, draft.unserved) == ((), ())
    changed = [
        id_
        for id_ in (world.pia.pk, world.quinten.pk, world.rosa.pk, world.sam.pk)
        if visits(draft, id_) != visits(plan, id_)
    ]
    assert changed == [world.sam.pk]


def test_improving_keeps_an_agreed_start_and_a_pinned_visit(world, plan, as_planner):
    with editing(None, plan, plan.revision) as draft:
        draft.fixed_starts = {str(world.rosa.pk): {"0": "13:00"}}
    draft, _ = send(as_planner, draft, "pin", pupil=world.sam.pk)
    better = revised(queue_improvement(None, draft, None, iterations=4000))
    assert (better.total_m < plan.total_m, better.faults, better.fixed_starts) == (True, (), draft.fixed_starts)
    assert visits(better, world.sam.pk) == visits(plan, world.sam.pk)


def test_a_repair_gives_up_an_agreed_start_sooner_than_the_pupil_and_says_so(world, plan, as_planner):
    draft, _ = send(as_planner, plan, "agree", **sam(world))
    AssistantTerms.objects.update(latest=[None, 720, None, None, None])
    repaired = revised(queue_repair(None, draft, iterations=2000))
    assert (repaired.faults, repaired.unserved) == ((), ())
    assert "Sam Smets: Tuesday 13:00 was agreed" in text_of(as_planner.get(reverse("plan_changes", args=[repaired.pk])))


def test_a_pin_holds_all_of_a_pupils_supports_and_lets_them_go_together(world, plan, as_planner):
    add_support(world.scenario, world.sam, "autism")
    draft, _ = send(as_planner, timed_plan(world), "pin", pupil=world.sam.pk)
    assert len(pins_of(draft)) == 2
    assert not pins_of(send(as_planner, draft, "pin", pupil=world.sam.pk)[0])
