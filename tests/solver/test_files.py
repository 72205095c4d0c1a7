import copy
import json

import pytest

from solver import files
from solver.clock import Week
from solver.files import FileError, plan_to_json, problem_to_json, read_plan, read_problem, write_plan, write_problem
from solver.plan import Reason, Route, SolverPlan, Unserved
from solver.problem import SolverAssistant, SolverPupil
from tests.solver.exhaustive import tiny_problem
from tests.solver.timed_tiny import tiny_timed_problem

PROBLEM = {
    "format": "taarp-problem/1",
    "name": "école",
    "days": 3,
    "min_day_gap": 2,
    "locations": [{"lat": 50.85, "lon": 4.43}, {"lat": 50.88, "lon": 4.7}],
    "distances_m": [[0, 21400], [21900, 0]],
    "tas": [{"id": "T1", "home": 0, "hours": [6, 0, 4], "skills": ["a"]}],
    "pupils": [
        {"id": "P1", "school": 1, "visits": 2, "hours": 1, "skill": "a"},
        {"id": "P2", "school": 1, "visits": 1, "hours": 2},
    ],
}
PLAN = {
    "format": "taarp-plan/1",
    "total_m": 43300,
    "unserved": [{"pupil": "P1", "reason": "not_placed"}],
    "routes": [{"ta": "T1", "day": 0, "pupils": ["P2"]}],
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return path

    return save


def _changed(data, place, value):
    changed = parent = copy.deepcopy(data)
    *parents, last = (int(key) if key.isdigit() else key for key in place.split("/"))
    for key in parents:
        parent = parent[key]
    parent[last] = value
    return changed


def _complaint(read, path):
    with pytest.raises(FileError) as raised:
        read(path)
    return str(raised.value).removeprefix(f"{path}: ")


def test_a_problem_is_read_field_for_field(saved):
    problem = read_problem(saved(PROBLEM))
    assert problem.assistants == (SolverAssistant("T1", 0, (6, 0, 4), frozenset("a")),)
    assert problem.pupils == (SolverPupil("P1", 1, 2, 1, "a"), SolverPupil("P2", 1, 1, 2))
    assert problem_to_json(problem) == PROBLEM


def test_every_rule_survives_writing_and_reading(tmp_path):
    for seed in range(100):
        problem = tiny_problem(seed)
        write_problem(problem, tmp_path / "problem.json")
        read = read_problem(tmp_path / "problem.json")
        assert (read.assistants, read.pupils, read.max_moves) == (problem.assistants, problem.pupils, problem.max_moves)
        assert read.distances_m.tolist() == problem.distances_m.tolist()


def test_a_plan_survives_writing_and_reading(tmp_path):
    plan = SolverPlan((Route("Zoë", 1, ('P"1', "P2")),), (Unserved("P3", Reason.SHORT_OF_HOURS),), 12, lower_bound_m=0)
    write_plan(plan, tmp_path / "plan.json")
    assert read_plan(tmp_path / "plan.json") == plan


def test_a_plan_keeps_its_fields(saved):
    assert plan_to_json(read_plan(saved(PLAN))) == PLAN


def test_without_a_matrix_distances_are_straight_lines_rounded_half_up(saved):
    data = {**PROBLEM, "locations": [{"x": 0, "y": 0}, {"x": 1.5, "y": 2}]}
    del data["distances_m"]
    problem = read_problem(saved(data))
    assert problem.distances_m.tolist() == [[0, 3], [3, 0]]
    assert problem_to_json(problem) == data


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unicode_is_read_however_it_was_saved(saved, encoding):
    assert read_problem(saved(json.dumps(PROBLEM, ensure_ascii=False).encode(encoding))).name == "école"


@pytest.mark.parametrize(
    ("place", "value"),
    [("comment", {"any": []}), ("pupils/0/days", None), ("days", 3.0), ("distances_m/0/1", 21400.0)],
)
def test_extra_fields_nulls_and_whole_floats_change_nothing(saved, place, value):
    assert problem_to_json(read_problem(saved(_changed(PROBLEM, place, value)))) == PROBLEM


@pytest.mark.parametrize(
    ("place", "value", "complaint"),
    [
        (
            "format",
            "taarp-plan/1",
            'format must be "taarp-problem/1" or "taarp-problem/2" or "taarp-problem/3", not "taarp-plan/1"',
        ),
        ("days", 8, "days must be a whole number from 1 to 7, not 8"),
        ("days", True, "days must be a whole number from 1 to 7, not true"),
        ("min_day_gap", None, "min_day_gap is missing"),
        ("tas", {}, "tas must be a list, not an object"),
        ("tas/0/home", 2, "tas[0].home must be a whole number from 0 to 1, not 2"),
        ("tas/0/hours", [6], "tas[0].hours has 1 entries and must have 3"),
        ("tas/0/skills", "a", 'tas[0].skills must be a list, not "a"'),
        ("pupils/0", 5, "pupils[0] must be an object, not 5"),
        ("pupils/0/id", 7, "pupils[0].id must be text in quotes, not 7"),
        ("pupils/0/id", "\ud800", 'pupils[0].id must be valid Unicode, not "\\ud800"'),
        ("pupils/1/id", "P1", "pupils[1].id is a duplicate: pupils[0] has the id 'P1' too"),
        ("pupils/0/hours", 1.5, "pupils[0].hours must be a whole number from 1 to 100,000, not 1.5"),
        ("pupils/0/days", [3], "pupils[0].days[0] must be a whole number from 0 to 2, not 3"),
        ("pupils/0/pinned_ta", "T9", 'pupils[0].pinned_ta must be the id of one of the tas, not "T9"'),
        ("pupils/0/priority", 1, "pupils[0].priority must be true or false, not 1"),
        ("locations/0/lat", float("nan"), "locations[0].lat must be a number from -90 to 90, not NaN"),
        ("distances_m", None, "locations[0] needs x and y in metres, because the file has no distances_m"),
        ("distances_m/1", [0], "distances_m[1] has 1 entries and must have 2"),
        ("distances_m/0/1", -1, "distances_m[0][1] must be a whole number from 0 to 1,000,000,000, not -1"),
        ("distances_m/0/1", True, "distances_m[0][1] must be a whole number from 0 to 1,000,000,000, not true"),
        ("pupils", [0] * 6001, "pupils has 6,001 entries; the limit is 6,000"),
        ("tas", [0] * 601, "tas has 601 entries; the limit is 600"),
    ],
)
def test_a_malformed_problem_names_the_field(saved, place, value, complaint):
    assert _complaint(read_problem, saved(_changed(PROBLEM, place, value))) == complaint


@pytest.mark.parametrize(
    ("place", "value", "complaint"),
    [
        ("routes", None, "routes is missing"),
        ("routes/0/pupils/0", 2, "routes[0].pupils[0] must be text in quotes, not 2"),
        ("routes/0/day", "Monday", "routes[0].day must be a whole number"),
        ("unserved/0/reason", [], 'unserved[0].reason must be "no_qualified_ta" or "no_day_pattern" or'),
    ],
)
def test_a_malformed_plan_names_the_field(saved, place, value, complaint):
    assert _complaint(read_plan, saved(_changed(PLAN, place, value))).startswith(complaint)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "the file is not JSON: Expecting value (line 1, column 1)"),
        (b"[]", "the file must be an object, not a list"),
        (b'{"name": "\xe9"}', "the file is not UTF-8 text (at byte 10); save it as UTF-8"),
        (b'{"days": 1, "days": 2}', 'the field "days" appears twice in one object'),
        pytest.param(b"[" * 1_000_000, "the file nests lists or objects too deeply", id="nested"),
        pytest.param(b"9" * 5000, "the file holds a number with too many digits", id="digits"),
    ],
)
def test_what_is_not_json_is_refused(saved, content, complaint):
    assert _complaint(read_problem, saved(content)) == complaint


def test_a_missing_or_oversized_file_is_refused(saved, tmp_path, monkeypatch):
    assert _complaint(read_problem, tmp_path / "absent.json") == "cannot be read: No such file or directory"
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 1_000_000)
    assert _complaint(read_problem, saved(b" " * 1_000_001)) == "the file is over the limit of 1 MB"


def test_a_flood_of_objects_is_refused_by_its_count_before_it_is_parsed(saved):
    complaint = _complaint(read_problem, saved(b"[" + b"{}," * 2_000_000))
    assert complaint == "the file holds 2,000,001 objects and lists; the limit is 2,000,000"


TIMED = PROBLEM | {
    "format": "taarp-problem/2",
    "seconds_per_km": 60,
    "modes": {"bike": {"seconds_per_km": 240}},
    "meetings": [{"id": "M", "place": 1, "day": 0, "start_s": 0, "duration_s": 60, "tas": ["T1"]}],
    "pupils": [pupil | {"duration_s": 3000} for pupil in PROBLEM["pupils"]],
}


def test_every_rule_of_the_clock_survives_writing_and_reading(tmp_path):
    for problem in map(tiny_timed_problem, range(100)):
        write_problem(problem, tmp_path / "problem.json")
        read = read_problem(tmp_path / "problem.json")
        assert (read.assistants, read.pupils) == (problem.assistants, problem.pupils)
        assert (read.clock.meetings, read.clock.mode("bike").max_leg_m) == (problem.clock.meetings, 13_000)
        assert problem_to_json(read) == problem_to_json(problem)


def test_a_plan_keeps_its_starts_weeks_and_lengths(tmp_path):
    plan = SolverPlan((Route("T", 1, ("P", "Q"), (30_000, None), (Week.B, Week.BOTH), (0, 1)),), (), 12)
    write_plan(plan, tmp_path / "plan.json")
    assert read_plan(tmp_path / "plan.json") == plan


def test_current_starts_stay_with_their_days(saved):
    pupil = TIMED["pupils"][0] | {"current_days": [2, 0], "current_starts_s": [20, 10]}
    assert read_problem(saved(TIMED | {"pupils": [pupil]})).pupils[0].current_starts_s == (10, 20)


def test_version_1_has_no_clock(saved):
    assert problem_to_json(read_problem(saved(TIMED | {"format": "taarp-problem/1"}))) == PROBLEM


@pytest.mark.parametrize(
    ("place", "value", "complaint"),
    [
        ("seconds_per_km", None, "modes needs a clock: give durations_s or seconds_per_km"),
        ("seconds_per_km", -1, "seconds_per_km must be a whole number from 0 to 1,000,000, not -1"),
        ("durations_s", [[0, 1]], "durations_s has 1 entries and must have 2"),
        ("start_step_s", 0, "start_step_s must be a whole number from 1 to 1,000,000,000, not 0"),
        ("modes/bike", {}, 'modes["bike"].seconds_per_km is missing'),
        ("meetings/0/tas", ["T9"], 'meetings[0].tas[0] must be the id of one of the tas, not "T9"'),
        ("tas/0/mode", "car", 'tas[0].mode must be the name of one of the modes, not "car"'),
        ("tas/0/shifts", [None, [9, 8], None], "tas[0].shifts[1] ends at 8, before it begins at 9"),
        ("tas/0/lunch", {"duration_s": 9, "window": [0, 8]}, "tas[0].lunch.window lasts 8 s, too short for a break"),
        ("pupils/0/duration_s", None, "pupils[0].duration_s is missing"),
        ("pupils/0/windows", [[0, 9], [], []], "pupils[0].windows[0][0] must be a list, not 0"),
        ("pupils/0/windows", [[["8:30", 9]], [], []], "pupils[0].windows[0][0][0] must be a whole number"),
        ("pupils/0/lengths", [{"hours": 1}], "pupils[0].lengths has 1 entries and must have 2"),
        ("pupils/0/every_other_week", True, "pupils[0].every_other_week needs 1 visit, not 2"),
        ("pupils/0/current_starts_s", [1], "pupils[0].current_days is missing"),
        ("pupils/0/current_week", "AB", 'pupils[0].current_week must be "A" or "B", not "AB"'),
    ],
)
def test_a_bad_field_of_the_clock_is_named(saved, place, value, complaint):
    assert _complaint(read_problem, saved(_changed(TIMED, place, value))).startswith(complaint)
