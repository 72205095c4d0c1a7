import io
import json
import re
from datetime import date

import pytest
from django.core.management import CommandError, call_command

from planning.models import AssistantTerms, Plan, PupilTerms, Scenario
from solver.check import check
from solver.files import read_plan, read_problem
from tests.workbooks import institute, table, xlsx
from tests.world import put_in_force

pytestmark = pytest.mark.usefixtures("built_ins")


def run(*arguments):
    out = io.StringIO()
    call_command(*map(str, arguments), stdout=out)
    return out.getvalue()


def saved(folder, sheets):
    (path := folder / "book.xlsx").write_bytes(xlsx(sheets).content)
    return path


def test_load_then_export_with_codes_for_ids(tmp_path):
    assert "drives 46.750 km" in run("load", saved(tmp_path, institute()), "--scenario", "2026")

    names = ("problem", "hand-plan", "plan", "workbook", "rosters")
    run("export", "--scenario", "2026", *(f"--{name}={tmp_path / name}" for name in names))

    problem, plan = read_problem(tmp_path / "problem"), read_plan(tmp_path / "hand-plan")
    assert (plan.total_m, plan.routes[0][:3], check(problem, plan).faults) == (46_750, ("T1", 0, ("P1", "P2")), ())
    assert json.loads((tmp_path / "problem").read_text())["tas"][1]["skills"] == ["secondary/language"]
    assert (tmp_path / "rosters").read_bytes().startswith(b"%PDF")
    assert "0 added, 0 changed, 3 unchanged" in run("load", tmp_path / "workbook", "--scenario", "2026")


def test_an_unknown_word_is_refused_until_an_option_matches_it(tmp_path):
    sheets = institute()
    sheets["Pupils"][1][4] = "type 9"
    command = ("load", saved(tmp_path, sheets), "--scenario", "2026")

    with pytest.raises(CommandError, match=r"(?s)Pupils, column E \(need\).*--need 'WORD=NAME'") as refusal:
        run(*command)

    assert refusal.value.returncode == 2
    assert "Pupils: 3 added" in run(*command, "--need", "type 9=autisme", "--dry-run")
    assert not Scenario.objects.exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("load {}/none.xlsx --scenario 2026-27", "cannot read"),
        ("export --scenario other --plan {}/p", "no scenario 'other'. Scenarios: 2026-27"),
        ("export --scenario 2026-27", "say what to write"),
        ("export --scenario 2026-27 --plan {0}/p --problem {0}/p", "the same file"),
        ("export --scenario 2026-27 --plan {}/none/p", "cannot write"),
    ],
)
def test_bad_input_has_status_2(world, tmp_path, command, cause):
    with pytest.raises(CommandError, match=cause) as refusal:
        run(*(word.format(tmp_path) for word in command.split()))

    assert refusal.value.returncode == 2


def test_a_question_is_printed_with_its_answers_and_a_mistyped_answer_is_refused(tmp_path):
    sheets = institute()
    sheets["Pupils"][1][4] = "type 9"
    command = ("load", saved(tmp_path, sheets), "--scenario", "2026", "--clock")
    with pytest.raises(CommandError, match="--answer flemish_types=1  Add basisaanbod"):
        run(*command)
    with pytest.raises(CommandError, match="no such question"):
        run(*command, "--answer", "flemish_types=1", "--answer", "hours=2")

    assert "Of one visit  <- taken" in run(*command, "--answer", "flemish_types=1")
    assert Scenario.objects.get().has_clock


@pytest.mark.parametrize(
    ("options", "setting", "has_clock"),
    [([], "", True), (["--no-clock"], "", False), ([], "no", False), (["--no-clock"], "yes", False)],
)
def test_a_new_scenario_has_a_clock_unless_told_otherwise(tmp_path, options, setting, has_clock):
    sheets = institute() | ({"Settings": table(f"setting|value\nclock|{setting}")} if setting else {})
    run("load", saved(tmp_path, sheets), "--scenario", "2026", *options)
    assert Scenario.objects.get().has_clock == has_clock


def test_a_stored_scenario_stays_as_it_is_until_it_is_given_a_clock(tmp_path):
    command = ("load", saved(tmp_path, institute()), "--scenario", "2026")
    run(*command, "--no-clock")
    run(*command)
    assert not Scenario.objects.get().has_clock
    run(*command, "--clock")
    assert "This one keeps its clock" in run(*command, "--no-clock")
    assert Scenario.objects.get().has_clock


def test_a_cell_is_corrected_from_the_command_line_and_remembered(tmp_path):
    sheets = institute()
    sheets["Pupils"][1][6] = "een uur"
    command = ("load", saved(tmp_path, sheets), "--scenario", "2026")
    with pytest.raises(CommandError, match="“een uur” is not a number of hours") as refusal:
        run(*command)
    key = re.search(r"--correct (\S+)=TEXT", str(refusal.value))[1]
    assert (refusal.value.returncode, "3 added" in run(*command, "--correct", f"{key}=1")) == (2, True)
    assert "0 added, 0 changed, 3 unchanged" in run(*command)


def test_dates_outside_the_school_year_give_an_empty_file_and_say_why(world, tmp_path, capsys):
    put_in_force(world.hand_plan, date(2026, 11, 16))
    run("export", "--scenario=2026-27", f"--visits={tmp_path / 'v'}", "--from=2028-01-10", "--to=2028-01-14")
    assert len((tmp_path / "v").read_text().splitlines()) == 1
    assert "--visits has no rows: the school year is 2026-" in capsys.readouterr().err


def test_a_plan_says_why_the_km_of_guessed_days_differ_from_those_at_loading(world):
    Plan.objects.update(has_guessed_days=True)
    assert "not all days and their order" in run("plan", "--scenario=2026-27", "--seconds=0.1")


def test_a_child_with_two_supports_is_one_unserved_pupil(tmp_path):
    sheets = institute()
    second = [*sheets["Pupils"][1]]
    second[4] = "hearing"
    sheets["Pupils"].append(second)
    del sheets["Plan"]
    run("load", saved(tmp_path, sheets), "--scenario", "2026")
    AssistantTerms.objects.update(hours=[0] * 5)
    for terms in AssistantTerms.objects.all():
        terms.qualifications.clear()
    assert PupilTerms.objects.count() == 4
    assert "Unserved, no_qualified_ta: 3." in run("plan", "--scenario=2026", "--seconds=0.1")
