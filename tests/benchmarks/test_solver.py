"""The benchmark's readers and its table."""

import sys

import pytest

from benchmarks.solver.__main__ import main
from benchmarks.solver.problems import read_cordeau
from solver.files import read_plan

# Two customers, and two depots with one vehicle each. The best plan drives 2 * 5 + 2 * 13.
_CORDEAU = "2 1 2 2\n0 10\n0 9\n 1 3 4 0 7\n 2 105 12 0 9\n 3 0 0 0 0\n 4 100 0 0 0\n"


def test_a_cordeau_file_is_a_week_of_one_day(tmp_path):
    (tmp_path / "two.txt").write_text(_CORDEAU)
    problem = read_cordeau(tmp_path / "two.txt")
    assert [(assistant.home, assistant.hours) for assistant in problem.assistants] == [(2, (10,)), (3, (9,))]
    assert [(pupil.school, pupil.visits, pupil.hours) for pupil in problem.pupils] == [(0, 1, 7), (1, 1, 9)]
    assert problem.distances_m[3, 1] == 13_000


@pytest.mark.parametrize("text", ["", "hello", _CORDEAU.replace("0 10", "180 10"), _CORDEAU + "5 1 1 0 0"])
def test_other_text_is_refused_by_name(tmp_path, text):
    (tmp_path / "odd.txt").write_text(text)
    with pytest.raises(ValueError, match=r"odd\.txt is not a Cordeau"):
        read_cordeau(tmp_path / "odd.txt")


@pytest.mark.parametrize(
    "known", ["name,best_m,lower_bound_m\ntwo,40000,30000\n", "Name; Best_m; Lower_bound_m\r\ntwo ; 40000; 30000\r\n"]
)
def test_a_plan_that_beats_the_best_known_is_flagged_and_saved(tmp_path, monkeypatch, capsys, known):
    (tmp_path / "two.txt").write_text(_CORDEAU)
    (tmp_path / "best_known.csv").write_text(known)
    monkeypatch.setattr(sys, "argv", ["bench", str(tmp_path), "--seeds", "1", "--save", str(tmp_path / "plans")])
    assert main() == 0
    table = capsys.readouterr().out
    assert "| 36.0 | -10.00 | -10.00 | 20.00 |" in table
    assert "|  | beats the best known: 36000 m |" in table
    assert read_plan(tmp_path / "plans" / "two-36000.json").total_m == 36_000


# The windows put the near client between the two far ones, which makes 44 km of 24.
_VRPLIB = """NAME: three
TYPE: MDVRPTW
EDGE_WEIGHT_TYPE: EUC_2D
DIMENSION: 4
VEHICLES: 1
CAPACITY: 9
SERVICE_TIME: 1
NODE_COORD_SECTION
1 0 0
2 12 0
3 1 0
4 11 0
DEMAND_SECTION
1 0
2 1
3 1
4 1
TIME_WINDOW_SECTION
1 0 100
2 0 20
3 22 30
4 35 50
EOF
"""


def test_a_vrplib_file_is_solved_with_its_windows_beside_pyvrp(tmp_path, monkeypatch, capsys):
    (tmp_path / "set-three.vrp").write_text(_VRPLIB)
    (tmp_path / "best_known.csv").write_text("name,best_m\nset-three,40000\n")
    monkeypatch.setattr(sys, "argv", ["bench", str(tmp_path), "--seeds", "1", "--seconds", "0.2", "--pyvrp"])
    assert main() == 0
    assert "set, 1 problems, 0.2 s: mean gap 10.00%, and PyVRP's 10.00%." in capsys.readouterr().out
