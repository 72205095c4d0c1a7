from dataclasses import replace

from solver.studies import FindingKind
from solver.studies.fairness import fairness
from solver.studies.figures import workloads
from tests.solver.studies.streets import assistant, last, pupil, road, routes, trials

# The shortest plan gives A both pupils, and so more km than now.
NOW = routes(("A", 0, "p"), ("B", 0, "q"))
PROBLEM = road([assistant("A", 0), assistant("B", 70)], [pupil("p", 20), pupil("q", 30)], NOW)


def km_by_kind(findings):
    return {
        finding.kind: [week.distance_m // 1000 for week in workloads(finding.problem, finding.plan.routes).values()]
        for finding in findings
    }


def test_nobody_drives_more_than_now():
    found = km_by_kind(last(fairness(PROBLEM, NOW, trials(), margin=0)))
    assert (found[FindingKind.SHORTEST], found[FindingKind.NO_MORE_THAN_NOW]) == ([60, 0], [40, 80])


def test_a_margin_lets_her_drive_that_much_more():
    assert km_by_kind(last(fairness(PROBLEM, NOW, trials(), margin=0.5)))[FindingKind.NO_MORE_THAN_NOW] == [60, 0]


def test_a_ceiling_for_one_assistant():
    found = km_by_kind(last(fairness(PROBLEM, NOW, trials(), 0, chosen={"A": 39_000})))
    assert found[FindingKind.ONE_CEILING] == [0, 100]


def test_only_the_ceiling_that_leaves_a_pupil_unserved_is_named():
    team = [assistant("A", 0), assistant("B", 70), assistant("C", 100, skills={"x"})]
    now = (*NOW, *routes(("C", 0, "r")))
    problem = road(team, [pupil("p", 20), pupil("q", 30), pupil("r", 99), pupil("new", 90, skill="x")], now)
    found = {finding.kind: finding for finding in last(fairness(problem, now, trials(100_000), 0))}
    held, raised = found[FindingKind.NO_MORE_THAN_NOW], found[FindingKind.RAISED_CEILINGS]
    assert [entry.pupil for entry in held.plan.unserved] == ["new"]
    assert held.details == {"ceilings": [{"assistant": "C", "ceiling_m": 2000, "enough_m": 20_000}]}
    assert (raised.plan.unserved, raised.plan.total_m) == ((), 140_000)


def test_a_ceiling_of_the_scenario_itself_is_named_too():
    problem = replace(PROBLEM, assistants=(assistant("A", 0, max_week_m=50_000),))
    shortest = last(fairness(problem, (), trials(), 0))[0]
    assert shortest.details == {"ceilings": [{"assistant": "A", "ceiling_m": 50_000, "enough_m": 60_000}]}


def test_an_evener_plan_has_a_lower_spread_at_a_price():
    team = [assistant("A", 0, (1, 0, 0, 0, 0)), assistant("B", 20, (1, 0, 0, 0, 0))]
    problem = road(team, [pupil("p", 20), pupil("q", 40)])
    distances_m = problem.distances_m.copy()
    distances_m[0, 40] = distances_m[40, 0] = 39_000
    shortest, evener = last(fairness(replace(problem, distances_m=distances_m), (), trials(), 0))
    assert (shortest.plan.total_m, shortest.figures.spread_m_per_hour) == (78_000, 39_000)
    assert (evener.plan.total_m, evener.figures.spread_m_per_hour) == (80_000, 0)
