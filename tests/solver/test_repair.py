import random
from dataclasses import replace

from solver.check import Fault, Rule
from solver.generate import institute
from solver.generate_clock import with_clock
from solver.plan import Route, Stop
from solver.problem import SolverAssistant, SolverPupil
from solver.repair import Fixed, PupilChange, find_repairs
from solver.timetable import Timetable, added_faults
from tests.solver.builders import along_a_road, teachers
from tests.solver.exhaustive import tiny_problem
from tests.solver.timed import at, day_of, hourly, span, timed, tiny_timed_problem

WEST, EAST = SolverAssistant("W", 0, (2, 1, 0)), SolverAssistant("E", 9, (2, 2, 0))
OVERBOOKED = Route("W", 0, ("a", "b", "c"))


def by_hours(assistants, routes, *others):
    pupils = {id_: SolverPupil(id_, 1 + "abcde".index(id_), 1, 1) for route in routes for id_ in route.pupils}
    pupils |= {pupil.id: pupil for pupil in others}
    return Timetable(along_a_road(assistants, list(pupils.values())), routes)


def test_the_best_way_keeps_every_assistant_and_says_what_changes():
    best = find_repairs(by_hours([WEST, EAST], [OVERBOOKED])).remedies[0]
    assert best.changes == (PupilChange("a", (("W", 0, Stop("a")),), (("W", 1, Stop("a")),)),)
    assert (best.moved_children, best.changed_visits, best.extra_m, best.is_fewest) == (0, 1, 2000, True)


def test_three_different_ways_come_in_order_of_their_km():
    ways = find_repairs(by_hours([WEST, EAST], [OVERBOOKED])).remedies
    assert [(way.changes[0].pupil, way.extra_m) for way in ways] == [("a", 2000), ("b", 4000), ("c", 4000)]


def test_the_way_that_changes_fewest_visits_is_offered_beside_the_one_that_keeps_every_assistant():
    west = SolverAssistant("W", 0, (0, 1, 1))
    pupils = SolverPupil("a", 1, 1, 1, days=(0, 1)), SolverPupil("b", 2, 1, 1, pinned_ta="W")
    ways = find_repairs(by_hours([west, EAST], [Route("W", 0, ("a",)), Route("W", 1, ("b",))], *pupils)).remedies
    assert [(way.moved_children, way.changed_visits, way.is_fewest) for way in ways[:2]] == [
        (0, 2, True),
        (1, 1, False),
    ]


def test_an_accepted_fault_stays_and_one_that_has_grown_shrinks_back():
    timetable = by_hours([WEST, EAST], [OVERBOOKED])
    accepted = timetable.faults()
    assert find_repairs(timetable, accepted=accepted).remedies[0].changes == ()
    assert find_repairs(timetable, accepted=()).remedies[0].changed_visits == 1
    worse = by_hours([replace(WEST, hours=(1, 2, 0)), EAST], [OVERBOOKED])
    after = worse.changed(find_repairs(worse, accepted=accepted).remedies[0].weeks)
    assert after.faults() == [Fault(Rule.OVER_HOURS, "W", day=0, found=2, limit=1)]


def test_only_the_chosen_problems_are_settled():
    timetable = by_hours([WEST, EAST], [OVERBOOKED], SolverPupil("new", 9, 1, 1), SolverPupil("later", 9, 1, 1))
    (change,) = find_repairs(timetable, accepted=timetable.faults(), place={"new"}).remedies[0].changes
    assert (change.pupil, change.before, change.after[0][0]) == ("new", (), "E")


def test_what_is_fixed_stays_and_its_faults_are_reported():
    timetable = by_hours([replace(WEST, hours=(2, 0, 0)), EAST], [OVERBOOKED])
    found = find_repairs(timetable, fixed=Fixed(pupils={"b", "c"}))
    assert teachers(timetable.routes(found.remedies[0].weeks)) == {"a": "E", "b": "W", "c": "W"}
    assert find_repairs(timetable, fixed=Fixed(assistants={"E"})).remedies[0].left_out == ("c",)
    stuck = find_repairs(timetable, fixed=Fixed(pupils=set("abc")))
    assert (stuck.remedies[0].changes, list(stuck.unmended)) == ((), timetable.faults())


def test_nobody_loses_a_place_to_a_newcomer_and_the_answer_says_what_would_help():
    west, east = SolverAssistant("W", 0, (1, 0, 0), frozenset("x")), SolverAssistant("E", 9, (1, 0, 0))
    pupils = SolverPupil("a", 1, 1, 1, "x"), SolverPupil("new", 1, 1, 1, "x", days=(0,), priority=True)
    found = find_repairs(by_hours([west, east], [Route("W", 0, ("a",))], *pupils))
    assert [(way.changes, way.left_out, way.is_fewest) for way in found.remedies] == [((), ("new",), True)]
    assert [one.faults for one in found.help["new"]] == [
        (Fault(Rule.OVER_HOURS, "W", day=0, found=2, limit=1),),
        (Fault(Rule.NOT_QUALIFIED, "E", "new"),),
    ]


def test_an_early_end_touches_only_the_visit_that_no_longer_fits_and_it_keeps_its_time_with_a_colleague():
    west = SolverAssistant("W", 0, (3, 0, 0, 0, 0), shifts=(span("8:00-11:30"),) * 5)
    pupils = [hourly(id_, 1, "9:00-16:00") for id_ in "pqr"]
    problem = timed([west, SolverAssistant("E", 9, (3, 0, 0, 0, 0))], pupils, start_step_s=300)
    best = find_repairs(Timetable(problem, [day_of("W", 0, "p 9:00", "q 10:00", "r 14:00")])).remedies[0]
    assert best.changes == (PupilChange("r", (("W", 0, Stop("r", at("14:00"))),), (("E", 0, Stop("r", at("14:00"))),)),)


def test_a_child_is_not_with_two_assistants_at_once():
    pupils = [hourly(id_, 1, "9:00-11:00", days=(0,), persons=frozenset("x")) for id_ in "pq"]
    problem = timed([SolverAssistant(id_, 0, (1,) * 5) for id_ in "WE"], pupils, start_step_s=300)
    timetable = Timetable(problem, [day_of("W", 0, "p 9:00"), day_of("E", 0, "q 9:00")])
    for pinned, shifted in ("pq", "qp"):
        best = find_repairs(timetable, fixed=Fixed({pinned})).remedies[0]
        assert [change.after[0][2] for change in best.changes] == [Stop(shifted, at("10:00"))]


def test_when_an_assistant_leaves_her_pupils_go_to_a_newcomer_and_nobody_else_changes():
    problem, routes = institute(1)
    first = problem.assistant_by_id[routes[0].assistant]
    staff = (replace(first, hours=(0,) * 5), replace(first, id="new"), *(a for a in problem.assistants if a != first))
    timetable = Timetable(replace(problem, assistants=staff), routes)
    best = find_repairs(timetable, accepted=Timetable(problem, routes).faults(), steps=8000).remedies[0]
    hers = {id_ for id_, assistant in teachers(routes).items() if assistant == first.id}
    assert ({change.pupil for change in best.changes}, best.left_out) == (hers, ())


def test_a_repair_without_steps_still_breaks_no_rule():
    timetable = by_hours([WEST, EAST], [OVERBOOKED])
    best = find_repairs(timetable, steps=0).remedies[0]
    assert (timetable.changed(best.weeks).faults(), best.is_fewest) == ([], False)


def mend_anything(seed):
    """Visits strewn at random over a problem with every rule; some faults are accepted and some visits fixed."""
    problem, rng = (tiny_timed_problem if seed % 2 else tiny_problem)(seed), random.Random(seed)
    ids = list(problem.assistant_by_id)
    routes = [
        Route(own if rng.random() < 0.85 else rng.choice(ids), rng.randrange(problem.days), (pupil.id,))
        for pupil, own in ((pupil, rng.choice(ids)) for pupil in problem.pupils)
        for _ in range(rng.choice([0, 1, pupil.visits, pupil.visits, pupil.visits]))
    ]
    timetable = Timetable(problem, routes)
    accepted = [fault for fault in timetable.faults() if rng.random() < 0.3]
    fixed = Fixed({id_ for id_ in problem.pupil_by_id if rng.random() < 0.2}, ids[2:])
    found = find_repairs(timetable, accepted=accepted, fixed=fixed, steps=4000)
    for way in found.remedies:
        assert not added_faults(timetable.faults(), timetable.changed(way.weeks).faults())
        assert not any(fixed.holds(id_, one.pupil) for one in way.changes for id_, _, _ in one.before)
    left = added_faults(accepted, timetable.changed(found.remedies[0].weeks).faults())
    assert set(found.unmended) == set(left)
    assert not left or fixed.pupils or fixed.assistants


def test_whatever_is_broken_no_way_adds_a_fault_or_moves_a_fixed_visit():
    for seed in range(150):
        mend_anything(seed)


def test_an_empty_timetable_is_filled_from_free_times_without_any_search():
    problem, _ = with_clock(*institute(1, spare=1), seed=1)
    timetable = Timetable(problem, ())
    best = find_repairs(timetable, steps=0).remedies[0]
    after = timetable.changed(best.weeks)
    assert (after.faults(), len(after.teachers) + len(best.left_out)) == ([], len(problem.pupils))
    assert len(best.left_out) < len(problem.pupils) / 10
