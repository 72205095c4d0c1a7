"""The repair page and `taarp plan --repair`."""

from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from planning.models import Plan, Publication, Slot
from planning.plans.services import store_hand_plan
from tests.pages import forms_in, text_of
from tests.planning.timetable.steps import (
    FEBRUARY,
    MONDAY,
    data_changed,
    desk,
    held,
    in_teams,
    live,
    problems,
    publish,
    send,
    take,
    timed_routes,
    words,
)
from tests.planning.timetable.test_problems import accept_all, change, repair, set_hours, ways
from tests.world import add_assistant, add_pupil


def command(name, w, *options):
    call_command(name, "--scenario", w.scenario.name, *options, stdout=(out := StringIO()))
    return out.getvalue()


def test_a_way_says_what_happens_and_costs_the_km_that_it_shows(w, as_planner):
    before_m = desk(as_planner, w).layout.total_m
    set_hours(w.bart, [4, 2, 4, 4, 4])
    page = ways(as_planner, w)
    first, *_others, last = page.context["remedies"]
    assert first["sentence"].startswith("Nobody gets another assistant, 1 visit changes. ")
    assert (" moves from Tuesday " in first["sentence"], desk(as_planner, w).changes) == (True, {})
    forms_in(page)[0].send(way=last["key"])
    layout = desk(as_planner, w).layout
    assert (layout.total_m - before_m, layout.faults) == (last["extra_m"], [])


def test_only_the_ticked_problems_are_settled(w, as_planner):
    set_hours(w.bart, [4, 2, 4, 4, 4])
    tess = add_pupil(w.scenario, "P5", "Tess Thys", w.east)
    data_changed()
    page = ways(as_planner, w)
    assert [one["is_chosen"] for one in page.context["problems"]] == [True, True]
    assert repair(as_planner, w, forms_in(page)[0].send(settle=[tess.pk])) == {tess.pk}
    assert (publish(as_planner, w), problems(w)) == (True, ["Bart Baert teaches 3 h on Tuesday but has 2 h."])


def test_a_new_pupil_takes_nobodys_place_and_the_page_says_what_would_help(w, as_planner):
    set_hours(w.ann, [3, 0, 0, 1, 0])
    set_hours(w.bart, [0, 3, 0, 0, 0])
    add_pupil(w.scenario, "P5", "Tess Thys", w.east, priority=True)
    data_changed()
    page = ways(as_planner, w)
    [sentence] = page.context["unmended"]
    assert page.context["remedies"] == []
    assert sentence.startswith("No place was found for Tess Thys. With ")
    assert "but has" in sentence


def test_a_way_of_an_older_page_is_refused(w, as_planner):
    change(w.sam, not_during=[[1, 780, 840]])
    page = ways(as_planner, w)
    set_hours(w.ann, [4, 4, 4, 4, 3])
    assert repair(as_planner, w, page) == set()
    assert "nothing was saved" in text_of(forms_in(ways(as_planner, w))[0].send(way="0"))


def test_an_agreed_start_stays_when_the_assistant_leaves(w, as_planner):
    send(as_planner, w, "agree", **held(as_planner, w, w.sam))
    publish(as_planner, w)
    w.bart.terms.all().delete()
    data_changed()
    repair(as_planner, w)
    week = desk(as_planner, w).new_weeks[str(w.sam.pk)]
    assert (words(week), week[0].is_agreed) == ([(w.ann.pk, 1, "13:00")], True)


def test_a_limited_planner_repairs_only_her_own_team(w):
    west, _east = in_teams(w)
    tess = add_pupil(w.scenario, "P5", "Tess Thys", w.west)
    add_pupil(w.scenario, "P6", "Ugo Uyttens", w.east)
    set_hours(w.bart, [4, 2, 4, 4, 4])
    page = ways(west, w)
    assert ("Ugo" in text_of(page), "Bart Baert teaches" in text_of(page)) == (False, False)
    assert repair(west, w, forms_in(page)[0].send(settle=[tess.pk])) == {tess.pk}


def test_the_command_stores_a_repair_that_publishes_as_one_small_change(w, as_planner):
    add_assistant(w.scenario, "T3", "Cleo Claes", 50.94, 4.44)
    set_hours(w.ann, [2, 4, 4, 4, 4])
    accept_all(as_planner, w)
    change(w.sam, not_during=[[1, 780, 840]])
    assert "Nobody gets another assistant, 1 visit changes." in command("plan", w, "--repair")
    command("publish", w, "--from", str(MONDAY))
    assert (list(Publication.objects.first().after), live(w, w.sam)[0][0], problems(w)) == (
        [str(w.sam.pk)],
        w.bart.pk,
        [],
    )
    count = Plan.objects.count()
    assert ("no plan was stored" in command("plan", w, "--repair"), Plan.objects.count()) == (True, count)


def test_the_command_refuses_a_cap_and_a_scenario_without_a_timetable(w):
    with pytest.raises(CommandError, match="--max-moves does not go with --repair"):
        command("plan", w, "--repair", "--max-moves", "0")
    Slot.objects.all().delete()
    with pytest.raises(CommandError, match="no timetable to repair"):
        command("plan", w, "--repair")


def test_the_command_starts_at_the_first_problem_though_a_later_plan_is_published(w, as_planner):
    monday, thursday, tuesday = timed_routes(w)
    take(as_planner, store_hand_plan(None, w.scenario, [monday, thursday._replace(day=4), tuesday._replace(day=3)]))
    assert publish(as_planner, w, FEBRUARY)
    set_hours(w.bart, [4, 2, 4, 4, 4])
    later = live(w, w.pia, FEBRUARY)
    assert f"New problems on {MONDAY}: 1." in command("plan", w, "--repair")
    command("publish", w, "--from", str(MONDAY), "--anyway")
    assert (problems(w), live(w, w.pia, FEBRUARY)) == ([], later)


def test_the_command_finds_a_problem_that_begins_later(w):
    change(w.sam, next_school=w.west, moves_on=FEBRUARY)
    assert f"New problems on {FEBRUARY}: 1." in command("plan", w, "--repair")


def test_the_command_finds_a_teams_problem_that_begins_after_another_teams(w, as_planner):
    in_teams(w)
    accept_all(as_planner, w)
    set_hours(w.bart, [4, 2, 4, 4, 4])
    w.ann.terms.update(ends_on=FEBRUARY - date.resolution)
    data_changed()
    assert f"New problems on {FEBRUARY}: 1." in command("plan", w, "--repair", "--team", "West")


def test_a_large_repair_says_who_goes_to_whom_and_who_gets_no_place(w, as_planner):
    for number in range(5, 8):
        add_pupil(w.scenario, f"P{number}", f"Pupil {number}", w.east, visits=1, hours=1)
    add_pupil(w.scenario, "P8", "Tess Thys", w.east, need="language")
    set_hours(w.ann, [6, 6, 4, 6, 6])
    w.bart.terms.all().delete()
    data_changed()
    [way] = ways(as_planner, w).context["remedies"]
    counts, handed, left_out = way["sentence"].split(". ")
    assert counts == "2 pupils get another assistant, 2 visits change"
    pupils = set(handed.removesuffix(" go to Ann Aerts").split(", "))
    assert pupils == {w.quinten.name, w.sam.name, "Pupil 5", "Pupil 6", "Pupil 7"}
    assert left_out == "No place was found for Tess Thys."


def test_pupils_whose_assistant_has_left_count_as_getting_another(w, as_planner):
    w.bart.terms.all().delete()
    data_changed()
    sentence = ways(as_planner, w).context["remedies"][0]["sentence"]
    assert sentence.startswith("2 pupils get another assistant, 2 visits change. Quinten ")


def test_a_group_is_spoken_of_in_the_plural(w, as_planner):
    for pupil in (w.quinten, w.sam):
        change(pupil, group="G", hours=1, school=w.east)
    w.bart.terms.all().delete()
    data_changed()
    sentence = ways(as_planner, w).context["remedies"][0]["sentence"]
    assert sentence.startswith("2 pupils get another assistant, 1 visit changes. ")
    assert ", Sam Smets go to Ann Aerts on " in sentence


def test_problems_with_pupils_of_another_team_share_a_tick_box(w):
    w.pia.enrolments.update(school=w.east)
    w.scenario.slots.filter(pupil=w.pia).update(school=w.east)
    west, _east = in_teams(w)
    page = ways(west, w)
    line = max(page.context["problems"], key=lambda one: one["count"])
    assert (line["count"], text_of(page).split("Find ways")[0].count(line["sentence"])) == (2, 1)
    again = forms_in(page)[0].send(settle=[line["key"]])
    assert [one["key"] for one in again.context["problems"] if one["is_chosen"]] == [line["key"]]
