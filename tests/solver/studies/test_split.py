from dataclasses import replace

from solver.itinerary import total_m
from solver.studies.figures import Figures, figures_of
from solver.studies.split import GapCost, SavingPart, breaks_day_gap, day_gap_cost, split_saving, take_steps
from tests.solver.studies.streets import assistant, pupil, road, routes, trials

TEAM = [assistant("A", 0), assistant("B", 100)]
PROBLEM = road(TEAM, [pupil("p", 10), pupil("q", 20), pupil("r", 30), pupil("s", 90)])
BEFORE = routes(("A", 0, "qpr"), ("A", 1, "s"))  # 80 + 180 km


def split(problem, before, after):
    steps = take_steps(problem, problem, before, after, trials(), 1)
    parts = split_saving(problem, steps, after)
    assert sum(parts.values()) == total_m(problem, before) - total_m(problem, after)
    return {part: metres // 1000 for part, metres in parts.items()}


def test_order_days_and_assistants_each_get_their_own_km():
    after = routes(("A", 0, "pqr"), ("B", 0, "s"))
    assert split(PROBLEM, BEFORE, after) == {SavingPart.ORDER: 20, SavingPart.DAYS: 60, SavingPart.ASSISTANTS: 100}


def test_what_a_plan_does_not_take_is_not_blamed_on_other_assistants():
    after = routes(("A", 0, "pqr"), ("A", 1, "s"))
    assert split(PROBLEM, BEFORE, after) == {
        SavingPart.ORDER: 20,
        SavingPart.DAYS: 60,
        SavingPart.ASSISTANTS: 0,
        SavingPart.UNUSED: -60,
    }


def test_a_pupil_whom_only_the_later_plan_visits_is_a_part_of_his_own():
    after = routes(("A", 0, "pqr"), ("B", 0, "s"))
    expected = {SavingPart.ORDER: 20, SavingPart.DAYS: 0, SavingPart.ASSISTANTS: 0, SavingPart.OTHER_VISITS: -20}
    assert split(PROBLEM, BEFORE[:1], after) == expected


def test_plans_without_a_pupil_in_common_differ_only_in_their_visits():
    assert split(PROBLEM, BEFORE[:1], routes(("B", 0, "s")))[SavingPart.OTHER_VISITS] == 60


def test_a_move_that_the_rules_force_is_a_part_of_its_own():
    problem = road(TEAM, [*PROBLEM.pupils[:3], pupil("s", 90, pinned_ta="B")])
    after = routes(("A", 0, "pqr"), ("B", 0, "s"))
    assert split(problem, BEFORE, after) == {"order": 20, "days": 0, "assistants": 0, "forced": 160}


def test_days_and_assistants_count_as_one_where_no_plan_keeps_every_assistant():
    problem = road([replace(TEAM[0], hours=(3,) + (0,) * (PROBLEM.days - 1)), TEAM[1]], PROBLEM.pupils)
    after = routes(("A", 0, "pqr"), ("B", 0, "s"))
    assert split(problem, BEFORE, after) == {SavingPart.ORDER: 20, SavingPart.DAYS_AND_ASSISTANTS: 160}


def test_the_day_gap_costs_what_a_plan_without_it_would_save():
    problem = road(
        [assistant("A", 0)], [pupil("p", 10, visits=2), pupil("q", 10, days=(0,)), pupil("r", 10, days=(1,))]
    )
    before, after = routes(("A", 0, "pq"), ("A", 1, "pr")), routes(("A", 0, "pq"), ("A", 1, "r"), ("A", 2, "p"))
    assert (breaks_day_gap(problem, before), breaks_day_gap(problem, after)) == (True, False)
    assert day_gap_cost(problem, before, after, trials(), 1) == GapCost(kept_m=60_000, dropped_m=40_000)
    assert split(problem, before, after) == {SavingPart.ORDER: 0, SavingPart.DAYS: -20, SavingPart.ASSISTANTS: 0}


def test_the_figures_of_a_plan():
    pupils = [pupil("p", 10, visits=2), pupil("q", 10, hours=2), pupil("r", 90), pupil("s", 90, hours=3)]
    problem = road([*TEAM, assistant("C", 50)], pupils, now=routes(("A", 0, "pq")))
    assert figures_of(problem, routes(("A", 0, "p"), ("B", 0, "rq"))) == Figures(
        total_m=200_000,
        hours=4,
        unserved_hours=4,
        pupils=3,
        moves=1,
        assistants=2,
        lowest_m_per_hour=20_000,
        highest_m_per_hour=60_000,
        spread_m_per_hour=20_000,
        longest_day_m=180_000,
        assistants_per_school=1.5,
    )
