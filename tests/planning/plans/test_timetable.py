"""A scenario with a clock, from its terms to a published plan."""

import io
from datetime import date, time, timedelta

import openpyxl
import pytest
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.urls import reverse

from planning.formats.clock import clock, clock_span, week_of
from planning.imports.exports import coded_plan, coded_problem
from planning.models import AssistantTerms, Institute, Meeting, Plan, Publication, SchoolClass, Team
from planning.plans.differences import differences, outdated
from planning.plans.faults import describe_faults
from planning.plans.queries import hand_plan_of
from planning.plans.rosters import rosters_of
from planning.plans.services import store_hand_plan
from planning.privacy.erasure import erase
from planning.runs.solving import queue_plan
from planning.scenarios.names import Names
from planning.scenarios.snapshots import freeze, problem_of, thaw
from planning.studies.copies import copy_scenario
from planning.tasks import perform_run
from planning.timetable.taking import publish_plan
from solver import files
from solver.check import check
from solver.plan import Route, Stop
from tests.pages import text_of
from tests.planning.timetable.steps import data_changed
from tests.world import add_support, change_terms, route, with_clock

MONDAY = date(2027, 1, 11)


@pytest.fixture
def timed(world):
    return with_clock(world)


def solved(scenario, **options):
    run = queue_plan(None, scenario, iterations=3000, **options)
    perform_run(run.pk)
    run.refresh_from_db()
    return Plan.objects.get(pk=run.result["plan"])


def change(pupil, **terms):
    change_terms(pupil.terms.all(), **terms)


def windows(world, pupil, day):
    spans = problem_of(freeze(world.scenario)).pupil_by_id[str(pupil.pk)].windows[day]
    return [clock_span(start // 60, end // 60) for start, end in spans]


def at(assistant, day, *visits):
    return Route.of(
        str(assistant.pk), day, [Stop(str(pupil.pk), (hour * 60 + minute) * 60) for pupil, hour, minute in visits]
    )


def times(plan, pupil):
    visits = ((day.day, visit) for roster in rosters_of(plan) for day in roster.days for visit in day.visits)
    return [(day, visit.at.start_s // 60) for day, visit in visits if pupil in visit.pupils]


def agree(plan, pupil, day, start):
    plan.fixed_starts, plan.revision = {str(pupil.pk): {str(day): clock(start)}}, plan.revision + 1
    plan.save()


def test_a_pupil_is_free_in_school_hours_less_the_times_of_his_school_class_and_supports(timed):
    w = timed
    w.west.day_start, w.west.lunch_start, w.west.playtimes = time(8, 43), time(12), [[None, 600, 615]]
    w.west.not_during = [[0, 900, 945]]
    w.west.save()
    SchoolClass.objects.create(scenario=w.scenario, school=w.west, name="3b", not_during=[[0, 660, 690]])
    change(w.pia, class_name="3B")
    add_support(w.scenario, w.pia, "hearing", not_during=[[0, 780, 810]])
    assert windows(w, w.pia, 0) == ["08:45–10:00", "10:15–11:00", "11:30–12:00", "12:55–13:00", "13:30–15:00"]
    assert windows(w, w.quinten, 2) == ["08:45–10:00", "10:15–12:00"]
    assert windows(w, w.rosa, 0) == ["08:30–12:05", "13:00–15:45"]


@pytest.mark.parametrize(
    ("ends", "free"),
    [
        (time(12, 15), ["08:30–12:15"]),
        (time(12, 50), ["08:30–12:50"]),
        (time(15), ["08:30–12:00", "12:50–15:00"]),
    ],
)
def test_a_day_without_an_afternoon_has_no_lunch(timed, ends, free):
    school = timed.east
    school.lunch_start, school.lunch_end, school.wednesday_end, school.day_end = time(12), time(12, 50), ends, ends
    school.save()
    assert windows(timed, timed.sam, 2) == windows(timed, timed.sam, 0) == free


def test_the_last_period_of_wednesday_may_run_into_the_other_days_lunch(timed):
    w = timed
    Institute(pk=1, lunch_start=time(12), wednesday_end=time(12, 15)).save()
    plan = store_hand_plan(None, w.scenario, [at(w.ann, 2, (w.sam, 11, 25))])
    assert (plan.faults, times(plan, w.sam)) == ((), [(2, 11 * 60 + 25)])
    assert len(store_hand_plan(None, w.scenario, [at(w.ann, 1, (w.sam, 11, 25))]).faults) == 1


def test_suggested_times_wait_for_no_lunch_on_a_day_without_an_afternoon(world):
    w = world
    Institute(pk=1, day_start=time(9, 45), lunch_start=time(12), wednesday_end=time(12, 15)).save()
    plan = store_hand_plan(None, w.scenario, [route(w.bart, 2, w.rosa, w.sam)])
    assert times(plan, w.sam) == [(2, 11 * 60 + 25)]


def test_a_fresh_copy_differs_in_nothing_from_its_original(timed, as_planner):
    w = timed
    team = Team.objects.create(name="North")
    team.assistants.set([w.ann, w.bart])
    team.schools.set([w.east, w.west])
    terms = {"scenario": w.scenario, "start": time(14), "end": time(15), "school": w.east}
    Meeting.objects.create(name="Team", day=4, team=team, **terms)
    Meeting.objects.create(name="Parents", day=3, **terms).assistants.set([w.ann])
    SchoolClass.objects.create(scenario=w.scenario, school=w.west, name="3b", not_during=[[1, 660, 690]])
    change(w.pia, class_name="3b", hours=2, split=[2, 0.5], pinned_assistant=w.ann, priority=True)
    change(w.quinten, every_other_week=True, blocked_days=[0])
    for pupil in (w.rosa, w.sam):
        change(pupil, group="Reading", hours=1.5)
    add_support(w.scenario, w.sam, "autism").barred_assistants.set([w.ann])
    AssistantTerms.objects.filter(assistant=w.bart).update(transport="bike", max_ride_km=8, max_week_km=90)
    store_hand_plan(None, w.scenario, w.hand_plan.routes)

    copy = copy_scenario(None, w.scenario, "What if", w.scenario.min_day_gap, w.scenario.ends_on)

    assert differences(thaw(freeze(w.scenario)), thaw(freeze(copy))) == []
    assert outdated(hand_plan_of(copy)) is None
    assert ">out of date<" not in as_planner.get(reverse("scenario", args=[copy.pk])).text
    copy.meetings.filter(name="Parents").update(day=1)
    assert outdated(hand_plan_of(copy)) == ["The meetings have changed."]


def test_a_school_can_have_visits_start_on_its_bells(timed):
    timed.east.starts_on_bells, timed.east.playtimes = True, [[None, 610, 625]]
    timed.east.save()
    assert windows(timed, timed.sam, 2) == ["08:30–09:20", "09:20–10:10", "10:25–11:15", "11:15–12:05"]


def test_a_meeting_of_a_team_is_on_the_route_of_those_who_work_that_day(timed):
    w = timed
    team = Team.objects.create(name="North")
    team.assistants.set([w.ann, w.bart])
    AssistantTerms.objects.filter(assistant=w.bart).update(hours=[4, 4, 4, 4, 0])
    Meeting.objects.create(
        scenario=w.scenario, name="Team", day=4, start=time(14), end=time(15), school=w.east, team=team
    )
    plan = store_hand_plan(None, w.scenario, w.hand_plan.routes)
    ann, bart = rosters_of(plan)
    assert [(visit.label, visit.span) for visit in ann.days[4].stops] == [("Team", "14:00–15:00")]
    assert not bart.days[4].stops
    assert (
        plan.total_m
        == w.hand_plan.total_m + ann.days[4].in_week("A").planned.distance_m
        == ann.distance_m + bart.distance_m
    )


def test_a_plan_keeps_every_kind_of_support_and_its_files_pass_the_checker(timed, as_planner):
    w = timed
    change(w.pia, hours=2, split=[2, 0.5])
    change(w.quinten, every_other_week=True)
    for pupil in (w.rosa, w.sam):
        change(pupil, group="Reading", hours=1.5)
    add_support(w.scenario, w.sam, "autism")
    AssistantTerms.objects.filter(assistant=w.bart).update(transport="bike", max_ride_km=8)
    plan = solved(w.scenario)
    assert (plan.faults, plan.unserved) == ((), ())
    rosters = rosters_of(plan)
    visits = [visit for roster in rosters for day in roster.days for visit in day.visits]
    assert sorted((one.label, (one.at.end_s - one.at.start_s) / 60, bool(one.only_week)) for one in visits) == [
        ("Pia Peeters", 25, False),
        ("Pia Peeters", 100, False),
        ("Quinten Quarles", 100, True),
        ("Rosa Raes, Sam Smets", 75, False),
        ("Sam Smets", 50, False),
    ]
    assert {visit.at.start_s % 300 for visit in visits} == {0}
    assert (sum(one.hours for one in rosters), sum(one.distance_m for one in rosters)) == (6, plan.total_m)
    problem = files.problem_from_json(files.problem_to_json(coded_problem(w.scenario, plan.snapshot)))
    assert list(problem.pupil_by_id) == ["P1", "P2", "P3+P4", "P4#2"]
    assert check(problem, coded_plan(plan)).faults == ()
    assert outdated(plan) is None

    for name in ("plan", "rosters", "school_rosters", "pupil_rosters", "take_plan", "rosters_pdf"):
        assert as_planner.get(reverse(name, args=[plan.pk])).status_code == 200
    assert "Week B" in as_planner.get(reverse("roster", args=[plan.pk, w.ann.pk])).text
    sheet = openpyxl.load_workbook(io.BytesIO(as_planner.get(reverse("rosters_sheet", args=[plan.pk])).content)).active
    assert ("Rosa Raes, Sam Smets", "East School", 1.5) in {(row[5], row[6], row[8]) for row in sheet.values}


def test_erasing_one_of_a_group_leaves_no_need_or_times_of_his_and_the_same_km(timed):
    for pupil in (timed.rosa, timed.sam):
        change(pupil, group="G", hours=1, not_during=[[0, 600, 660]])
    plan = store_hand_plan(None, timed.scenario, [route(timed.bart, 1, timed.sam, timed.rosa)])
    group, sam = str(timed.rosa.pk), str(timed.sam.pk)
    erase(None, timed.sam)
    after = Plan.objects.get(pk=plan.pk)
    terms = problem_of(after.snapshot).pupil_by_id[group]
    assert (terms.skill, terms.windows, after.snapshot.terms["groups"][group][1]) == (None, None, [sam, None])
    assert (after.total_m, rosters_of(after)[1].days[1].visits[0].label) == (plan.total_m, "Rosa Raes, Erased pupil")


def test_times_that_cannot_be_kept_are_broken_rules_to_tick_at_publish(timed):
    w = timed
    AssistantTerms.objects.filter(assistant=w.bart).update(latest=[None, 12 * 60, None, None, None])
    routes = [
        at(w.ann, 0, (w.pia, 8, 30), (w.rosa, 9, 30)),
        at(w.ann, 3, (w.pia, 12, 0)),
        at(w.bart, 1, (w.sam, 11, 15)),
    ]
    plan = store_hand_plan(None, w.scenario, routes)
    assert describe_faults(plan, Names()) == [
        "Ann Aerts reaches Rosa Raes at 09:53 on Monday, too late for 09:30.",
        "Pia Peeters is not free for a visit at 12:00 on Thursday. The nearest start that fits is 11:15.",
        "Bart Baert is home at 12:10 on Tuesday, but must be by 12:00.",
    ]
    with pytest.raises(ValidationError, match="break rules"):
        publish_plan(None, plan, MONDAY)
    with pytest.raises(SystemExit, match="nothing was published"):
        call_command("publish", "--scenario", "2026-27", "--from", "2027-01-11")
    call_command("publish", "--scenario", "2026-27", "--from", "2027-01-11", "--anyway")
    assert Publication.objects.get().plan == plan


def test_a_start_agreed_before_there_is_a_timetable_is_kept_by_a_new_plan(timed):
    w = timed
    plan = solved(w.scenario)
    (day, start), (other_day, _) = times(plan, w.pia)
    agree(plan, w.pia, day, start)
    again = solved(w.scenario, seed=2)
    assert (times(again, w.pia)[0], list(again.fixed_starts)) == ((day, start), [str(w.pia.pk)])
    assert times(again, w.pia)[1][0] == other_day


def test_an_agreed_start_that_must_go_names_the_school_to_ring(timed, as_planner):
    w = timed
    routes = [
        Route.of(
            *one[:2], (stop._replace(start_s=885 * 60) if stop.pupil == str(w.sam.pk) else stop for stop in one.stops)
        )
        for one in w.hand_plan.routes
    ]
    hand = store_hand_plan(None, w.scenario, routes)
    agree(hand, w.sam, 1, 885)
    publish_plan(None, hand, MONDAY)
    AssistantTerms.objects.update(latest=[None, 13 * 60, None, None, None])
    plan = solved(w.scenario)
    assert (plan.unserved, plan.faults, plan.fixed_starts) == ((), (), {})
    assert "Sam Smets: Tuesday 14:45 was agreed; now " in text_of(as_planner.get(plan.get_absolute_url()))
    data_changed()
    with pytest.raises(ValidationError, match="not kept"):
        publish_plan(None, plan, MONDAY + timedelta(7))


def test_the_papers_method_ignores_the_clock_and_its_plan_is_judged_by_it(timed):
    change(timed.sam, not_during=[[None, 0, 1440]])
    plan = solved(timed.scenario, method="paper")
    assert (plan.unserved, [fault.pupil for fault in plan.faults]) == ((), [str(timed.sam.pk)])


def test_a_plan_can_be_asked_to_share_the_load(timed, as_planner):
    w = timed
    for pupil in (w.rosa, w.sam):
        change(pupil, school=w.west, hours=2)
    AssistantTerms.objects.update(hours=[5, 0, 0, 3, 0])
    plan = solved(w.scenario)
    assert "Ann Aerts teaches 8 of 8 hours, and Bart Baert 0 of 8." in as_planner.get(plan.get_absolute_url()).text
    assert [roster.hours for roster in rosters_of(solved(w.scenario, share_load=True))] == [4, 4]


def test_the_papers_method_ignores_the_wishes(world):
    assert solved(world.scenario, method="paper", share_load=True, few_assistants=True).unserved == ()


def test_a_published_plan_by_hours_keeps_the_times_that_it_showed(world):
    publish_plan(None, world.hand_plan, MONDAY)
    Institute(pk=1, day_start=time(9)).save()
    assert list(world.pia.slots.order_by("weekday").values_list("weekday", "start")) == [(0, 510), (3, 510)]


def test_weeks_alternate_through_a_year_of_53_weeks():
    sundays = [date(2026, 12, 20) + timedelta(7 * count) for count in range(4)]
    assert [week_of(day) for day in sundays] == [week_of(day - timedelta(6)) for day in sundays] == list("BABA")


def test_a_support_that_has_ended_is_left_out_and_one_that_moved_is_at_its_new_school(timed, time_machine):
    w = timed
    time_machine.move_to(MONDAY - timedelta(3))
    change(w.pia, ends_on=MONDAY - timedelta(1))
    change(w.quinten, ends_on=MONDAY, next_school=w.east, moves_on=MONDAY)
    assert outdated(Plan.objects.get()) == [
        "Pia Peeters is no longer a pupil.",
        "Quinten Quarles goes to East School instead of West School.",
    ]
