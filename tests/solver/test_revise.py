from dataclasses import replace

from solver.generate import institute
from solver.options import Options, Watch
from solver.plan import Route, placements
from solver.problem import SolverAssistant, SolverPupil
from solver.repair import find_repairs
from solver.revise import improve
from solver.solve import solve
from solver.timetable import Timetable
from tests.solver.test_edits import on_a_line
from tests.solver.timed import day_of, hourly, span, timed

QUICK = Options(iterations=4000, threads=1), Watch()
WEST, EAST = SolverAssistant("W", 0, (3, 3, 0, 0, 0)), SolverAssistant("E", 9, (3, 3, 0, 0, 0))
PUPILS = [
    SolverPupil("w1", 1, 1, 1),
    SolverPupil("w2", 2, 1, 1),
    SolverPupil("w3", 3, 1, 1),
    SolverPupil("e1", 8, 1, 1),
]
CROSSED = (Route("W", 0, ("e1",)), Route("E", 0, ("w2", "w1", "w3")))


def with_current(pupils, routes):
    now = placements(routes)
    return tuple(
        replace(pupil, current_ta=now[pupil.id].assistant, current_days=now[pupil.id].days)
        if pupil.id in now
        else pupil
        for pupil in pupils
    )


def repair(before):
    return before.routes(find_repairs(before).remedies[0].weeks)


def timetable(assistants=(WEST, EAST), pupils=PUPILS, routes=CROSSED):
    return Timetable(on_a_line(assistants, with_current(pupils, routes)), routes)


def teachers(routes):
    return {pupil: placement.assistant for pupil, placement in placements(routes).items()}


def test_repairing_a_valid_plan_changes_nothing_not_even_the_order():
    detour = (CROSSED[0], Route("E", 0, ("w1", "w3", "w2")))
    assert repair(timetable(routes=detour)) == detour


def test_a_lost_hour_moves_one_visit_to_another_day_rather_than_to_a_nearer_assistant():
    before, after = (
        placements(CROSSED),
        placements(repair(timetable([WEST, replace(EAST, hours=(2, 3, 0, 0, 0))]))),
    )
    assert [after[pupil] for pupil in before if after[pupil] != before[pupil]] == [("E", (1,))]


def test_a_repair_places_a_newcomer_and_moves_nobody():
    after = placements(repair(timetable(pupils=[*PUPILS, SolverPupil("new", 7, 1, 2)])))
    assert after == placements(CROSSED) | {"new": ("W", (0,))}


def test_a_repair_rehouses_a_lost_day():
    problem, routes = institute(1)
    routes = solve(problem, Options(iterations=50_000, threads=1, start=routes)).plan.routes
    served, first = placements(routes), problem.assistant_by_id[routes[0].assistant]
    hours = tuple(0 if day == routes[0].day else hours for day, hours in enumerate(first.hours))
    assistants = [replace(one, hours=hours) if one is first else one for one in problem.assistants]
    after = replace(problem, assistants=tuple(assistants), pupils=with_current(problem.pupils, routes))
    repaired = Timetable(after, repair(Timetable(after, routes)))
    assert (set(served) - set(repaired.teachers), repaired.faults()) == (set(), [])


def test_those_who_stay_in_a_day_keep_their_order():
    detour = (CROSSED[0], Route("E", 0, ("w2", "w3", "w1")))
    pupils = [*PUPILS, SolverPupil("new", 8, 1, 1, days=(0,), pinned_ta="E")]
    repaired = repair(timetable([WEST, replace(EAST, hours=(4, 0, 0, 0, 0))], pupils, detour))
    assert repaired == (CROSSED[0], Route("E", 0, ("w2", "w3", "w1", "new")))


def timed_timetable(assistants, pupils, *routes):
    starts_s = {stop.pupil: (stop.start_s,) for route in routes for stop in route.stops}
    pupils = [replace(pupil, current_starts_s=starts_s.get(pupil.id)) for pupil in with_current(pupils, routes)]
    return Timetable(timed(assistants, pupils, start_step_s=300), routes)


def test_improving_moves_everyone_but_the_pinned():
    pupils = [hourly(pupil.id, pupil.school) for pupil in PUPILS]
    crossed = day_of("W", 0, "e1 9:00"), day_of("E", 0, "w2 9:00", "w1 11:00", "w3 13:00")
    before = timed_timetable([WEST, EAST], pupils, *crossed)
    assert teachers(improve(before, (), *QUICK)) == {"w1": "W", "w2": "W", "w3": "W", "e1": "E"}
    assert placements(improve(before, {"e1"}, *QUICK))["e1"] == ("W", (0,))


def test_a_pinned_pupil_keeps_visits_that_break_rules():
    routes = day_of("W", 2, "odd 9:00"), day_of("W", 3, "odd 9:00")
    odd = replace(hourly("odd", 1), visits=2, skill="rare")
    assert improve(timed_timetable([WEST, EAST], [odd], *routes), {"odd"}, *QUICK) == routes


def test_a_pinned_pupil_is_not_pushed_out_by_one_with_priority():
    pupils = [hourly("pinned", 1), replace(hourly("urgent", 1), hours=3, days=(0,), priority=True)]
    routes = (day_of("W", 0, "pinned 9:00"),)
    assert improve(timed_timetable([WEST], pupils, *routes), {"pinned"}, *QUICK) == routes


def test_a_pinned_visit_keeps_its_time_and_the_same_childs_other_support_avoids_it():
    pupils = [hourly(id_, 8, "9:00-11:00", days=(0,), persons=frozenset("x")) for id_ in ("pinned", "other")]
    before = timed_timetable([replace(WEST, hours=(1, 0, 0, 0, 0)), EAST], pupils, day_of("W", 0, "pinned 9:00"))
    assert improve(before, {"pinned"}, *QUICK) == (day_of("W", 0, "pinned 9:00"), day_of("E", 0, "other 10:00"))


def test_a_pinned_visit_outside_its_windows_stays():
    routes = (day_of("W", 0, "odd 7:00"),)
    assert improve(timed_timetable([WEST, EAST], [hourly("odd", 8, "9:00-11:00")], *routes), {"odd"}, *QUICK) == routes


def test_repairing_a_valid_timetable_moves_no_start():
    pupils = [hourly(id_, 1, "8:00-16:00") for id_ in "pq"]
    routes = (day_of("E", 0, "p 8:30", "q 14:00"),)
    assert repair(timed_timetable([WEST, EAST], pupils, *routes)) == routes


def test_a_later_shift_moves_only_the_visit_that_it_cuts_off():
    pupils = [hourly(id_, 9, "8:00-16:00") for id_ in "pqr"]
    late = replace(EAST, shifts=(span("9:00-17:00"),) * 5)
    before = timed_timetable([WEST, late], pupils, day_of("E", 0, "p 8:30", "q 9:30", "r 14:00"))
    (route,) = repair(before)
    assert set(route.stops) > set(day_of("E", 0, "q 9:30", "r 14:00").stops)
    assert Timetable(before.problem, [route]).faults() == []
