from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from solver.placing import PlaceOffer, best_places
from solver.plan import Placement, Route
from solver.problem import SolverAssistant, SolverPupil
from solver.timetable import Timetable, added_faults
from tests.solver.test_edits import judged, on_a_line, untidy_timetables


def monday(id_, home, hours, skills, **terms):
    return SolverAssistant(id_, home, (hours, 0, 0, 0, 0), frozenset(skills), **terms)


def on_monday(assistant):
    return Placement(assistant, (0,))


@given(untidy_timetables(), st.integers(0, 6))
def test_a_place_breaks_no_rule_costs_what_it_says_and_shifts_no_pinned_pupil(timetable, number):
    problem, pupil = timetable.problem, f"p{number}"
    before_m, faults_before = judged(problem, timetable.routes())
    for place in best_places(timetable, pupil, pinned={"p1"}):
        after_m, faults = judged(problem, timetable.routes(timetable.reseated({pupil: place.placement} | place.shifts)))
        assert (place.extra_m, added_faults(faults_before, faults)) == (after_m - before_m, [])
        assert len(place.shifts) <= 2
        assert "p1" not in place.shifts


@given(untidy_timetables(), st.integers(0, 6))
def test_with_everyone_pinned_the_places_are_the_five_shortest_that_fit(timetable, number):
    problem, pupil = timetable.problem, f"p{number}"
    timetable = Timetable(problem, timetable.routes(timetable.taken_out(pupil)))
    before_m, faults_before = judged(problem, timetable.routes())
    fitting = []
    for assistant in problem.assistants:
        for days in problem.day_patterns(problem.pupil_by_id[pupil]):
            after_m, faults = judged(
                problem, timetable.routes(timetable.reseated({pupil: Placement(assistant.id, days)}))
            )
            if not added_faults(faults_before, faults):
                fitting.append(after_m - before_m)
    assert [place.extra_m for place in best_places(timetable, pupil, problem.pupil_by_id)] == sorted(fitting)[:5]


def chain(**terms_of_c):
    """Only A may teach the newcomer, whose hour must be passed on by way of B to C."""
    assistants = [monday("A", 0, 1, "ax"), monday("B", 3, 1, "ab"), monday("C", 6, 1, "b", **terms_of_c)]
    pupils = [SolverPupil("a", 1, 1, 1, "a"), SolverPupil("b", 4, 1, 1, "b"), SolverPupil("new", 2, 1, 1, "x")]
    return Timetable(on_a_line(assistants, pupils), [Route("A", 0, ("a",)), Route("B", 0, ("b",))])


def test_a_chain_of_two_shifts_makes_room():
    assert best_places(chain(), "new") == [PlaceOffer(on_monday("A"), {"a": on_monday("B"), "b": on_monday("C")}, 8000)]


def test_a_pin_or_a_km_ceiling_blocks_the_chain():
    assert best_places(chain(), "new", pinned={"b"}) == []
    assert best_places(chain(max_week_m=3999), "new") == []


def test_two_short_visits_make_way_for_a_long_one():
    assistants = [monday("A", 0, 2, "ax"), monday("B", 2, 1, "a"), monday("C", 5, 1, "a")]
    pupils = [SolverPupil("a", 2, 1, 1, "a"), SolverPupil("b", 5, 1, 1, "a"), SolverPupil("new", 1, 1, 2, "x")]
    timetable = Timetable(on_a_line(assistants, pupils), [Route("A", 0, ("a", "b"))])
    assert best_places(timetable, "new") == [
        PlaceOffer(on_monday("A"), {"a": on_monday("B"), "b": on_monday("C")}, -8000)
    ]


def test_the_best_place_without_shifts_is_offered_however_far():
    assistants = [monday("A", 0, 1, "a"), monday("B", 9, 1, "a")]
    pupils = [SolverPupil("a", 8, 1, 1), SolverPupil("new", 1, 1, 1)]
    timetable = Timetable(on_a_line(assistants, pupils), [Route("A", 0, ("a",))])
    shifting, plain = PlaceOffer(on_monday("A"), {"a": on_monday("B")}, -12_000), PlaceOffer(on_monday("B"), {}, 16_000)
    assert best_places(timetable, "new") == [shifting, plain]
    assert best_places(timetable, "new", count=1) == best_places(timetable, "new", only="B") == [plain]


def test_without_assistants_there_is_no_place():
    assert best_places(Timetable(replace(chain().problem, assistants=()), ()), "new") == []


def test_a_place_that_disturbs_nobody_comes_first_unless_shifting_gains_a_lot():
    assistants = [monday("A", 0, 1, "a"), monday("B", 6, 1, "a")]
    timetable = Timetable(
        on_a_line(assistants, [SolverPupil("a", 5, 1, 1), SolverPupil("new", 1, 1, 1)]), [Route("A", 0, ("a",))]
    )
    assert [(place.extra_m, len(place.shifts)) for place in best_places(timetable, "new")] == [(10_000, 0), (-6000, 1)]
