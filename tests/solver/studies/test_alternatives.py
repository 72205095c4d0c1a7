from itertools import combinations

from solver.generate import institute
from solver.studies.alternatives import alternatives, clear_difference
from solver.studies.figures import changed_assistant
from tests.solver.studies.streets import assistant, last, pupil, road, trials

PROBLEM = road([assistant("A", 0), assistant("B", 41), assistant("C", 100)], [pupil("p", 20)])


def test_a_plan_counts_only_within_the_margin():
    def found(margin):
        return [
            (plan.plan.total_m, plan.details["differs"]) for plan in last(alternatives(PROBLEM, (), trials(), margin))
        ]

    assert found(0.04) == [(40_000, 0)]
    assert found(0.06) == [(40_000, 0), (42_000, 1)]


def test_an_institute_has_five_plans_that_all_differ_clearly():
    problem, now = institute(2)
    plans = [finding.plan for finding in last(alternatives(problem, now, trials(400_000), 0.1))]
    assert (len(plans), clear_difference(problem)) == (5, 32)
    assert all(plans[0].total_m <= plan.total_m <= plans[0].total_m * 1.1 and not plan.unserved for plan in plans)
    assert all(len(changed_assistant(a.routes, b.routes)) >= 32 for a, b in combinations(plans, 2))
