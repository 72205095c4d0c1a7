from dataclasses import replace

from solver.options import Options, Watch
from solver.plan import Route, placements
from solver.problem import Assistant, Pupil
from solver.revise import improve, pins_that_hold, repair
from solver.timetable import Timetable
from tests.solver.test_edits import on_a_line

QUICK = Options(iterations=4000, threads=1), Watch()
WEST, EAST = Assistant("W", 0, (3, 3, 0, 0, 0)), Assistant("E", 9, (3, 3, 0, 0, 0))
PUPILS = [Pupil("w1", 1, 1, 1), Pupil("w2", 2, 1, 1), Pupil("w3", 3, 1, 1), Pupil("e1", 8, 1, 1)]
CROSSED = (Route("W", 0, ("e1",)), Route("E", 0, ("w2", "w1", "w3")))


def timetable(assistants=(WEST, EAST), pupils=PUPILS, routes=CROSSED):
    now = placements(routes)
    current = [
        replace(pupil, current_ta=now[pupil.id].assistant, current_days=now[pupil.id].days)
        if pupil.id in now
        else pupil
        for pupil in pupils
    ]
    return Timetable(on_a_line(assistants, current), routes)


def teachers(routes):
    return {pupil: placement.assistant for pupil, placement in placements(routes).items()}


def test_improving_moves_everyone_but_the_pinned():
    assert teachers(improve(timetable(), (), *QUICK)) == {"w1": "W", "w2": "W", "w3": "W", "e1": "E"}
    assert placements(improve(timetable(), {"e1"}, *QUICK))["e1"] == ("W", (0,))


def test_a_pinned_pupil_keeps_visits_that_break_rules():
    routes = (Route("W", 2, ("odd",)), Route("W", 3, ("odd",)))
    assert improve(timetable(pupils=[Pupil("odd", 1, 2, 1, "rare")], routes=routes), {"odd"}, *QUICK) == routes


def test_a_pinned_pupil_is_not_pushed_out_by_one_with_priority():
    pupils = [Pupil("pinned", 1, 1, 1), Pupil("urgent", 1, 1, 3, days=(0,), priority=True)]
    routes = (Route("W", 0, ("pinned",)),)
    assert improve(timetable([WEST], pupils, routes), {"pinned"}, *QUICK) == routes


def test_repairing_a_valid_plan_changes_nothing_not_even_the_order():
    detour = (CROSSED[0], Route("E", 0, ("w1", "w3", "w2")))
    assert repair(timetable(routes=detour), (), *QUICK) == detour


def test_a_lost_hour_moves_one_visit_to_another_day_rather_than_to_a_nearer_assistant():
    before, after = (
        placements(CROSSED),
        placements(repair(timetable([WEST, replace(EAST, hours=(2, 3, 0, 0, 0))]), (), *QUICK)),
    )
    assert [after[pupil] for pupil in before if after[pupil] != before[pupil]] == [("E", (1,))]


def test_a_repair_places_a_newcomer_and_moves_nobody():
    after = placements(repair(timetable(pupils=[*PUPILS, Pupil("new", 7, 1, 2)]), (), *QUICK))
    assert after == placements(CROSSED) | {"new": ("W", (0,))}


def test_a_pin_that_the_new_terms_break_is_let_go():
    after = on_a_line([replace(WEST, hours=(0, 3, 0, 0, 0)), EAST], [replace(PUPILS[0], days=(1,)), *PUPILS[1:]])
    assert pins_that_hold(timetable(), after, {"e1", "w1", "w2"}) == {"w2"}
