from solver.studies import FindingKind
from solver.studies.staffing import new_hire, staffing
from tests.solver.studies.streets import ROAD_M, assistant, last, pupil, road, trials

MONDAY = (2, 0, 0, 0, 0)


def of_kind(problem, kind):
    return [finding for finding in last(staffing(problem, (), trials(200_000))) if finding.kind == kind]


def three_assistants():
    team = [assistant("A", 0, skills={"x"}), assistant("B", 50, MONDAY), assistant("C", 100, MONDAY)]
    return road(team, [pupil("p", 10, hours=2, skill="x"), pupil("q", 50, pinned_ta="B"), pupil("r", 95)])


def test_without_each_assistant_km_and_unserved_hours_are_told_and_her_pins_end():
    found = of_kind(three_assistants(), FindingKind.WITHOUT)
    assert [(one.details["assistant"], one.plan.total_m, one.figures.unserved_hours) for one in found] == [
        ("A", 10_000, 2),
        ("B", 110_000, 0),
        ("C", 110_000, 0),
    ]


def test_the_smallest_team_still_serves_everyone():
    [team] = of_kind(three_assistants(), FindingKind.SMALLEST_TEAM)
    assert (sorted(team.details["absent"]), team.plan.total_m, team.plan.unserved) == (["B", "C"], 190_000, ())


def test_nobody_is_missed_where_every_hour_is_needed():
    problem = road([assistant("A", 0, MONDAY), assistant("B", 9, MONDAY)], [pupil("p", 1, hours=2), pupil("q", 8)])
    assert [team.details for team in of_kind(problem, FindingKind.SMALLEST_TEAM)] == [{"absent": []}]
    assert of_kind(problem, FindingKind.MORE_HOURS) == []


def test_the_hours_asked_for_serve_everyone():
    problem = road([assistant("A", 0)], [pupil("p", 1), pupil("q", 8, visits=2, hours=2, skill="x")])
    [checked] = of_kind(problem, FindingKind.MORE_HOURS)
    assert checked.details["requests"] == [{"skill": "x", "assistant": None, "hours": [2, 0, 2, 0, 0], "day_gap": 2}]
    assert checked.plan.unserved == ()


def test_hours_for_a_pinned_pupil_are_asked_of_his_assistant():
    problem = road([assistant("A", 0, MONDAY)], [pupil("p", 1, days=(3,), pinned_ta="A")])
    [checked] = of_kind(problem, FindingKind.MORE_HOURS)
    assert checked.details["requests"] == [{"skill": None, "assistant": "A", "hours": [0, 0, 0, 1, 0], "day_gap": None}]
    assert checked.plan.unserved == ()


def test_more_hours_than_one_week_holds_are_asked_of_two_people():
    problem = road([assistant("A", 0, (2,) * 5)], [pupil(str(number), 1, hours=2, skill="x") for number in range(6)])
    [checked] = of_kind(problem, FindingKind.MORE_HOURS)
    assert [request["hours"] for request in checked.details["requests"]] == [[2] * 5, [2, 0, 0, 0, 0]]


def test_no_hours_are_asked_for_a_pupil_whose_visits_fit_in_no_week():
    assert of_kind(road([assistant("A", 0)], [pupil("p", 1, visits=4)]), FindingKind.MORE_HOURS) == []


def hire_at(km):
    problem = road([assistant("A", 0)], [pupil("p", 10), pupil("q", 50)])
    return last(new_hire(problem, (), trials(), assistant("new", 0), ROAD_M[km], ROAD_M[:, km] + 1000))


def test_a_hire_takes_the_pupils_near_her_home():
    team, hired = hire_at(55)
    assert (team.plan.total_m, hired.plan.total_m) == (100_000, 31_000)
    assert hired.details == {"pupils": 1, "hours": 1, "distance_m": 11_000}


def test_a_hire_who_lives_far_away_changes_nothing():
    team, hired = hire_at(100)
    assert (hired.plan, hired.details["hours"]) == (team.plan, 0)
