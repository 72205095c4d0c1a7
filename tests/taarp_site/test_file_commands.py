import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from solver.check import Rule
from solver.options import Watch
from solver.solve import solve
from taarp_site import cli, file_commands

PROBLEM = {
    "format": "taarp-problem/1",
    "days": 3,
    "min_day_gap": 2,
    "locations": [{"x": 0, "y": 0}, {"x": 3000, "y": 4000}],
    "tas": [{"id": "A", "home": 0, "hours": [2, 2, 2], "skills": ["a"]}],
    "pupils": [
        {"id": "P1", "school": 1, "visits": 2, "hours": 1, "skill": "a", "current_ta": "A"},
        {"id": "P2", "school": 1, "visits": 1, "hours": 1, "skill": "b"},
    ],
}
PLAN = {
    "format": "taarp-plan/1",
    "total_m": 20000,
    "unserved": [{"pupil": "P2", "reason": "no_qualified_ta"}],
    "routes": [{"ta": "A", "day": 0, "pupils": ["P1"]}, {"ta": "A", "day": 2, "pupils": ["P1"]}],
}
SOLVE = "solve problem.json -o plan.json"


def _save(name, data):
    Path(name).write_text(json.dumps(data))


def _written_plan():
    return json.loads(Path("plan.json").read_text())


@pytest.fixture
def taarp(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds problem.json, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    _save("problem.json", PROBLEM)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["taarp", *line.split()])
        try:
            status = cli.main()
        except SystemExit as refusal:
            status = refusal.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("method", ["default", "paper"])
def test_solve_writes_a_plan_that_verify_accepts(taarp, method):
    status, output, _ = taarp(f"{SOLVE} --iterations 50 --threads 1 --method {method}")
    assert (status, output) == (0, "20000 m, 1 of 2 pupils served\n1 unserved: no_qualified_ta\n")
    assert _written_plan() == PLAN
    assert taarp("verify problem.json plan.json") == (0, "20000 m, 1 unserved, 0 broken rules\n", "")


def test_bound_proves_a_small_plan_optimal(taarp):
    assert taarp(f"{SOLVE} --iterations 50 --bound")[1].endswith("No plan for these pupils is shorter.\n")
    assert _written_plan() == {**PLAN, "lower_bound_m": 20000}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_search_keeps_its_best_plan(taarp, monkeypatch, number):
    def interrupted(problem, options, watch):
        def report(progress):
            if progress.best_m:
                signal.raise_signal(number)

        return solve(problem, options, Watch(report, watch.should_stop))

    monkeypatch.setattr(file_commands, "solve", interrupted)
    assert taarp(f"{SOLVE} --seconds 3600 --threads 1 --method paper")[0] == 0
    assert _written_plan() == PLAN


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve absent.json -o plan.json", "absent.json: cannot be read: No such file or directory"),
        ("solve problem.json -o absent/plan.json", "absent/plan.json: cannot be written: No such file or directory"),
        ("solve problem.json -o .", ".: cannot be written: Is a directory"),
        ("solve problem.json -o problem.json", "problem.json: is the problem file"),
        (f"{SOLVE} --seconds nan", "argument --seconds: must be a number above 0, not 'nan'"),
        (f"{SOLVE} --threads 0", "argument --threads: must be a whole number from 1 to 256, not '0'"),
        (f"{SOLVE} --seconds 1 --iterations 1", "not allowed with argument --seconds"),
        ("verify problem.json problem.json", 'format must be "taarp-plan/1", not "taarp-problem/1"'),
    ],
)
def test_bad_input_is_refused_before_any_search(taarp, monkeypatch, line, cause):
    monkeypatch.delattr(file_commands, "solve")
    status, output, errors = taarp(line)
    assert (status, output) == (2, "")
    assert cause in errors
    assert [path.name for path in Path().iterdir()] == ["problem.json"]


def test_a_refused_rule_is_named_and_an_earlier_plan_is_left_alone(taarp):
    _save("problem.json", {**PROBLEM, "max_moves": 0})
    _save("plan.json", PLAN)
    complaint = "taarp: the paper's method does not support max_moves; use the default method\n"
    assert taarp(f"{SOLVE} --method paper") == (2, "", complaint)
    assert _written_plan() == PLAN


def test_verify_lists_each_broken_rule_on_a_line_of_its_own(taarp):
    _save(
        "plan.json",
        {**PLAN, "routes": [{"ta": "A", "day": day, "pupils": ["P1", "x\ny"][: 1 + day]} for day in (0, 1)]},
    )
    status, output, _ = taarp("verify problem.json plan.json")
    assert status == 1
    assert output.splitlines() == [
        "unknown_pupil: pupil x\\ny is not in the problem",
        "days_too_close: P1 has visits 1 days apart; the least gap is 2",
        "20000 m, 1 unserved, 2 broken rules",
    ]


def test_every_rule_has_its_sentence():
    assert set(file_commands._FAULT_TEXT) == set(Rule)


def test_the_file_commands_do_not_load_django():
    script = "import sys, taarp_site.cli, taarp_site.file_commands; sys.exit('django' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=Path(cli.__file__).parents[1], check=False).returncode == 0
    )
