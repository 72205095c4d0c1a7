"""New plans in a running year: assistants and accepted pairs stay, and contracts and dates hold."""

from dataclasses import replace
from datetime import date, time, timedelta
from io import BytesIO, StringIO

import pytest
from django.core.management import call_command
from django.urls import reverse
from openpyxl import load_workbook

from planning import tasks
from planning.imports.exports import coded_problem, workbook_of
from planning.models import Holiday, Meeting, Plan, Run, RunKind, Scenario, Slot, Visit, Workday
from planning.plans.comparisons import compare
from planning.plans.differences import outdated
from planning.plans.queries import newest_plan_of
from planning.plans.services import remove_plan, store_hand_plan
from planning.plans.summary import steps_of
from planning.runs.forms import PlanForm
from planning.runs.solving import queue_plan
from planning.scenarios.queries import total_capacity
from planning.scenarios.snapshots import freeze, problem_of
from planning.scenarios.terms import planning_day
from planning.studies.queries import Question
from planning.studies.services import ask
from planning.timetable.problems import problems_of
from planning.visits.following import follow_data
from solver.plan import placements
from solver.studies import Trials
from tests.pages import open_form, text_of
from tests.planning.timetable.steps import FEBRUARY, MONDAY, data_changed, in_teams, live, problems, publish, take
from tests.planning.timetable.test_problems import accept_all, repair, set_hours, ways
from tests.world import add_assistant, qualification


def made(w, **options):
    tasks.dispatch(queue_plan(None, w.scenario, iterations=2000, **options))
    return newest_plan_of(w.scenario)


def teachers(plan):
    return {int(id_): int(place.assistant) for id_, place in placements(plan.routes).items()}


def set_terms(w, assistant, **terms):
    assistant.terms.update(**terms)
    follow_data(None, w.scenario)


def meeting(w, **fields):
    times = {"day": 4, "start": time(14), "end": time(15)}
    return Meeting.objects.create(scenario=w.scenario, name="Team", school=w.east, is_for_all=True, **times, **fields)


def test_the_main_button_keeps_assistants_and_shows_what_changes_would_save(w, as_planner):
    url = reverse("make_plan", args=[w.scenario.pk])
    page = as_planner.post(url, {"seconds": 0.2}, follow=True)
    plan = page.context["plan"]
    [step] = steps_of(plan)
    assert (teachers(plan), step.max_moves, step.saved_m > 0) == (teachers(w.hand_plan), 5, True)
    assert "What a few changes would save besides" in text_of(page)
    assert "At most 5 pupils change assistant." in text_of(as_planner.get(step.plan.get_absolute_url()))
    remove_plan(None, plan)
    assert not Plan.objects.filter(pk=step.plan.pk).exists()
    fresh = as_planner.post(url, {"seconds": 0.2, "afresh": 1}, follow=True).context["plan"]
    assert fresh.total_m == step.plan.total_m


def test_without_a_timetable_the_button_has_no_limit(w):
    Slot.objects.all().delete()
    form = PlanForm(w.scenario, {})
    assert form.is_valid()
    assert "max_moves" not in form.options()


def test_a_pair_stays_once_it_is_accepted_and_until_it_breaks_another_rule(w, as_planner):
    w.bart.terms.get().qualifications.set([qualification("primary", "autism")])
    data_changed()
    assert w.sam.pk not in teachers(made(w, max_moves=0))
    accept_all(as_planner, w)
    plan = made(w, max_moves=0)
    assert teachers(plan) == teachers(w.hand_plan)
    assert "but were accepted" in text_of(as_planner.get(plan.get_absolute_url()))
    assert teachers(made(w, keep_pupils=[w.sam.pk]))[w.sam.pk] == w.bart.pk
    assert coded_problem(w.scenario, freeze(w.scenario)).pupil_by_id["P4"].accepted_tas == {"T2"}
    w.sam.terms.get().barred_assistants.add(w.bart)
    assert teachers(made(w))[w.sam.pk] == w.ann.pk


def test_nobody_is_said_to_be_forced_out_of_an_accepted_pair(w, as_planner):
    w.bart.terms.get().qualifications.set([qualification("primary", "autism")])
    data_changed()
    forced = made(w)
    assert compare(forced.based_on, forced).forced == {str(w.quinten.pk), str(w.sam.pk)}
    accept_all(as_planner, w)
    kept = made(w, max_moves=0)
    page = as_planner.post(reverse("split", args=[kept.pk, kept.based_on_id]), follow=True)
    assert [part.name for part in page.context["parts"]] == ["Better days and times", "Other assistants"]
    set_hours(w.bart, [0, 0, 0, 0, 0])
    moved = made(w)
    assert (teachers(moved)[w.sam.pk], compare(moved.based_on, moved).forced) == (w.ann.pk, set())


def test_the_pairs_of_a_hand_made_plan_stay_only_if_changes_are_limited(w):
    Slot.objects.all().delete()
    w.scenario.publications.all().delete()
    w.ann.terms.get().qualifications.set([qualification("primary", "hearing")])
    store_hand_plan(None, w.scenario, w.hand_plan.routes)
    assert teachers(made(w, max_moves=0)) == teachers(w.hand_plan)
    assert teachers(made(w))[w.pia.pk] == w.bart.pk


def test_the_curve_is_no_worse_than_a_plan_that_is_known(w, monkeypatch):
    best, solve = made(w), Trials.solve
    # A search that never gives anyone another assistant.
    monkeypatch.setattr(Trials, "solve", lambda self, problem, *rest: solve(self, replace(problem, max_moves=0), *rest))
    tasks.dispatch(ask(None, w.scenario, Question.CURVE, iterations=200))
    assert Run.objects.get(kind=RunKind.STUDY).result["rows"][-1]["figures"]["total_m"] == best.total_m


@pytest.mark.parametrize("has_clock", [True, False])
def test_hours_a_week_less_a_meeting_limit_plans_and_totals(w, has_clock):
    w.scenario.has_clock = has_clock
    w.scenario.save()
    before = made(w)
    meeting(w, hours=1.5)
    set_terms(w, w.ann, max_week_hours=3.5)
    assert "The teaching hours a week of Ann Aerts are 2 instead of –." in outdated(before)
    plan = made(w)
    problem = problem_of(plan.snapshot)
    taught = sum(problem.pupil_by_id[str(pk)].week_hours for pk, hers in teachers(plan).items() if hers == w.ann.pk)
    assert (problem.periods(taught), plan.unserved_rows, total_capacity(problem).available_hours) == (2, [], 22)
    exported = coded_problem(w.scenario, plan.snapshot)
    assert exported.periods(exported.teaching_hours(exported.assistant_by_id["T1"])) == 2
    assert "Ann Aerts works 5.5 h a week but has 3.5 h." in problems(w)


def test_a_meeting_has_hours_only_where_someone_has_hours_a_week(w, as_planner):
    url = reverse("meeting_edit", args=[w.scenario.pk, meeting(w).pk])
    assert "hours" not in as_planner.get(url).context["form"].fields
    set_terms(w, w.ann, max_week_hours=4)
    open_form(as_planner, url).send(hours=1)
    assert "Ann Aerts works 5 h a week but has 4 h." in problems(w)


def test_a_shortage_names_the_need_and_whose_hours_would_help(w, as_planner):
    w.ann.terms.get().qualifications.set([qualification("primary", "autism")])
    set_hours(w.bart, [0, 2, 0, 0, 0])
    in_teams(w)
    w.quinten.enrolments.update(school=w.east)
    [first, *_others] = as_planner.get(w.scenario.get_absolute_url()).context["problems"]
    assert first.sentence.startswith("East: ")
    assert "primary/hearing. More hours would help for: Bart Baert." in first.sentence


def test_an_assistant_who_starts_in_february_is_only_in_a_plan_for_then(w, as_planner):
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", w.east.lat, w.east.lon)
    set_terms(w, cleo, starts_on=FEBRUARY)
    assert (planning_day(w.scenario), cleo.pk in teachers(made(w)).values()) == (MONDAY, False)
    assert "in force from" in text_of(as_planner.get(w.scenario.get_absolute_url())).lower()
    plan = made(w, day=FEBRUARY)
    assert (teachers(plan)[w.sam.pk], outdated(plan)) == (cleo.pk, None)
    take(as_planner, plan)
    assert publish(as_planner, w)
    assert (live(w, w.sam)[0][0], live(w, w.sam, FEBRUARY)[0][0], problems(w)) == (w.bart.pk, cleo.pk, [])


def test_a_plan_for_a_later_date_is_set_against_the_timetable_of_that_date(w, as_planner):
    set_terms(w, w.bart, ends_on=FEBRUARY - timedelta(1))
    repair(as_planner, w, ways(as_planner, w, FEBRUARY))
    assert publish(as_planner, w)
    page = as_planner.get(made(w, day=FEBRUARY, max_moves=0).get_absolute_url())
    assert (page.context["comparison"].moves, page.context["comparison"].forced_note) == (0, "")


def test_nobody_loses_a_place_to_a_pupil_whose_assistant_has_left(w):
    w.bart.terms.all().delete()
    w.rosa.terms.update(hours=1)
    set_terms(w, w.ann, hours=[4, 0, 0, 1, 0], max_week_hours=4)
    assert {w.pia.pk, w.rosa.pk} <= teachers(made(w, max_moves=0)).keys()


def test_a_plan_for_the_next_school_year_is_for_its_first_day(w):
    assert planning_day(Scenario.objects.create(name="Next", ends_on=date(2028, 6, 30))) == date(2027, 9, 1)


def test_after_her_last_day_her_visits_and_meetings_stop_and_a_repair_rehouses_her_pupils(w, as_planner):
    meeting(w)
    last = FEBRUARY - timedelta(1)
    set_terms(w, w.bart, ends_on=last)
    hers = Visit.objects.filter(assistant=w.bart)
    assert set(hers.filter(day__gt=last).values_list("cause", flat=True)) == {"assistant_left"}
    assert set(hers.filter(day__lte=last).values_list("cause", flat=True)) == {""}
    assert not any(day.meetings for day in Workday.objects.filter(assistant=w.bart, day__gt=last))
    assert {(one.kind, one.since) for one in problems_of(None, w.scenario)} == {("assistant_left", FEBRUARY)}
    assert repair(as_planner, w, ways(as_planner, w, FEBRUARY)) == {w.quinten.pk, w.sam.pk}
    assert (publish(as_planner, w), problems(w), live(w, w.sam)[0][0]) == (True, [], w.bart.pk)


@pytest.mark.parametrize(
    ("last", "first"), [(date(2027, 1, 29), FEBRUARY), (date(2027, 2, 5), date(2027, 2, 15))], ids=["weekend", "break"]
)
def test_a_repair_finds_the_successor_who_starts_on_the_next_school_day(w, as_planner, last, first):
    Holiday.objects.get_or_create(first_day=date(2027, 2, 8), last_day=date(2027, 2, 14))
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.94, 4.44)
    set_terms(w, w.ann, hours=[3, 0, 0, 1, 0])
    set_terms(w, cleo, starts_on=first)
    set_terms(w, w.bart, ends_on=last)
    assert {(one.since, one.needed_on) for one in problems_of(None, w.scenario)} == {(first, first)}
    assert repair(as_planner, w, ways(as_planner, w, first)) == {w.quinten.pk, w.sam.pk}
    assert (publish(as_planner, w), problems(w), live(w, w.sam, first)[0][0]) == (True, [], cleo.pk)


def test_a_problem_on_friday_is_settled_from_monday(w, time_machine):
    time_machine.shift(timedelta(1))
    set_hours(w.bart, [4, 2, 4, 4, 4])
    assert [one.needed_on for one in problems_of(None, w.scenario)] == [MONDAY]


def test_a_settings_sheet_with_the_situation_date_still_loads(w, tmp_path):
    book = load_workbook(BytesIO(workbook_of(w.scenario)))
    book["Settings"].append(["plan for the situation on", "2027-02-01"])
    book.save(path := tmp_path / "older.xlsx")
    call_command("load", path, "--scenario", "Older", stdout=(out := StringIO()), stderr=out)
    assert Scenario.objects.get(name="Older").pupil_terms.count() == 4
    assert "“plan for the situation on” is not a setting, and is left out." in out.getvalue()


def test_visits_before_her_first_day_are_a_problem(w):
    set_terms(w, w.bart, starts_on=FEBRUARY)
    assert "Sam Smets has visits from Bart Baert, who has not started yet." in problems(w)
