"""Today says how the timetable no longer fits, and placing, repair and accepting settle it."""

from datetime import date

import pytest
from django.template.loader import render_to_string
from django.urls import reverse

from planning import tasks
from planning.models import Absence, AssistantTerms, PlanKind, PupilTerms, School
from planning.plans.services import store_plan
from planning.scenarios.snapshots import freeze
from planning.timetable.improve import queue_revision
from planning.timetable.problems import problems_of, timetable_problems
from tests.pages import forms_in, text_of
from tests.planning.timetable.steps import (
    FEBRUARY,
    MONDAY,
    data_changed,
    desk,
    held,
    in_teams,
    live,
    move,
    preview,
    problems,
    publish,
    send,
    user_of,
    words,
)
from tests.world import add_pupil, add_support, change_terms, route


def change(pupil, **terms):
    change_terms(PupilTerms.objects.filter(pupil=pupil), **terms)
    data_changed()


def set_hours(assistant, hours):
    assistant.terms.update(hours=hours)
    data_changed()


def look(client, w, pupil, **query):
    return client.get(reverse("place_new_pupil", args=[w.scenario.pk, pupil.pk]), query)


def choose(page):
    return forms_in(page)[0].send(placements=page.context["best"][0].key)


def ways(client, w, day=MONDAY):
    return client.get(reverse("repair", args=[w.scenario.pk]), {"date": day})


def repair(client, w, page=None):
    """Takes the first way. Returns the supports that have changes then."""
    page = page or ways(client, w)
    for way in page.context["remedies"][:1]:
        forms_in(page)[0].send(way=way["key"])
    return set(map(int, desk(client, w).changes))


def improve(client, w, **options):
    """Returns the supports that have changes then."""
    run = queue_revision(user_of(client), w.scenario, MONDAY, iterations=3000, **options)
    tasks.dispatch(run)
    run.refresh_from_db()
    assert client.get(run.result["url"]).status_code == 200
    return set(map(int, desk(client, w).changes))


def accept_all(client, w):
    [group] = timetable_problems(user_of(client))
    client.post(reverse("accept_rules", args=[w.scenario.pk]), {"rules": " ".join(group.digests)})


@pytest.mark.parametrize(
    ("happen", "sentence"),
    [
        (lambda w: w.ann.terms.all().delete(), "Rosa Raes still has visits from Ann Aerts, who has left."),
        (lambda w: add_pupil(w.scenario, "P5", "Tess Thys", w.east), "Tess Thys at East School has no place."),
        (lambda w: change(w.sam, school=w.west), "Sam Smets goes to West School, and has no place there."),
        (lambda w: set_hours(w.bart, [4, 2, 4, 4, 4]), "Bart Baert teaches 3 h on Tuesday but has 2 h."),
        (lambda w: change(w.sam, visits=2), "Sam Smets has the wrong number of visits a week: 1 instead of 2."),
        (lambda w: change(w.sam, hours=2), "Sam Smets needs longer or shorter visits"),
        (lambda w: change(w.sam, every_other_week=True), "Sam Smets needs longer or shorter visits"),
        (lambda w: change(w.sam, not_during=[[1, 780, 840]]), "Sam Smets is not free for a visit at 13:00"),
    ],
)
def test_what_no_longer_fits_is_said_and_a_repair_settles_it(w, as_planner, happen, sentence):
    assert timetable_problems(None) == []
    happen(w)
    data_changed()
    assert sentence in render_to_string("timetable/problems.html", {"timetable_problems": timetable_problems(None)})
    assert repair(as_planner, w)
    assert (publish(as_planner, w), problems(w)) == (True, [])


def test_a_place_without_a_position_is_said_on_today_and_on_the_board(w, as_planner):
    School.objects.filter(pk=w.east.pk).update(lat=None, lon=None)
    data_changed()
    [problem] = problems_of(None, w.scenario)
    assert problem.position_url == reverse("positions")
    assert problem.sentence in text_of(as_planner.get(reverse("timetable", args=[w.scenario.pk])))


def test_a_pupil_who_stops_is_no_problem_and_one_who_starts_later_is_one_from_then(w):
    change(w.sam, ends_on=date(2027, 1, 20))
    add_pupil(w.scenario, "P5", "Tess Thys", w.east, starts_on=FEBRUARY)
    data_changed()
    assert [(one.kind, one.since) for one in problems_of(None, w.scenario)] == [("no_place", FEBRUARY)]


def test_an_accepted_rule_is_silent_until_its_facts_change(w, as_planner):
    set_hours(w.bart, [4, 2, 4, 4, 4])
    accept_all(as_planner, w)
    set_hours(w.ann, [4, 4, 4, 4, 3])
    assert (problems(w), repair(as_planner, w)) == ([], set())
    set_hours(w.bart, [4, 1, 4, 4, 4])
    assert problems(w) == ["Bart Baert teaches 3 h on Tuesday but has 1 h."]


def test_a_repair_mends_an_accepted_rule_when_asked(w, as_planner):
    set_hours(w.bart, [4, 2, 4, 4, 4])
    accept_all(as_planner, w)
    page = ways(as_planner, w)
    page = forms_in(page)[0].send(settle=[page.context["accepted"][0]["key"]])
    assert len(repair(as_planner, w, page)) == 1


def test_the_receiving_planner_sees_a_pupil_coming_and_places_him_ahead(w):
    west, east = in_teams(w)
    change(w.sam, next_school=w.west, moves_on=FEBRUARY)
    coming = "Sam Smets goes to West School, and has no place there."
    assert (coming in problems(w, user_of(west)), coming in problems(w, user_of(east))) == (True, False)
    choose(look(west, w, w.sam))
    assert "does not fit on that date" in text_of(preview(west, w, MONDAY))
    assert (desk(west, w).needed_on, publish(west, w)) == (FEBRUARY, True)
    placed = live(w, w.sam, FEBRUARY)
    move(east, w, w.sam, w.bart, 4, "09:00")
    assert publish(east, w)
    assert (live(w, w.sam), live(w, w.sam, FEBRUARY), placed[0][0]) == ([(w.bart.pk, 4, "09:00")], placed, w.ann.pk)
    assert coming not in problems(w)
    assert "limited to your own teams" in send(east, w, "take_out", FEBRUARY, pupil=w.sam.pk)[1]


def test_a_new_pupil_is_placed_from_tomorrow_at_another_time_than_his_other_support(w, as_planner):
    support = add_support(w.scenario, w.sam, "autism", blocked_days=[0, 2, 3, 4])
    data_changed()
    page = look(as_planner, w, w.sam)
    choose(page)
    mine = desk(as_planner, w)
    [(_assistant, _day, start)] = words(mine.new_weeks[support.support_id])
    assert (page.context["best"][0].places[0].days, mine.layout.faults) == (f"Tuesday {start}", [])
    assert mine.needed_on == date(2026, 11, 13)


def test_a_longer_visit_can_stay_where_it_is(w, as_planner):
    change(w.sam, hours=2)
    choose(look(as_planner, w, w.sam))
    assert (publish(as_planner, w), live(w, w.sam), problems(w)) == (True, [(w.bart.pk, 1, "13:00")], [])


def test_why_not_lists_only_the_nearest_of_many_assistants_and_says_so(w, as_planner, monkeypatch):
    assert "Only those who live nearest" not in look(as_planner, w, w.sam).text
    monkeypatch.setattr("planning.timetable.placing._NEAREST_ASSISTANTS", 1)
    page = look(as_planner, w, w.sam)
    assert [option.places[0].assistant for option in page.context["everyone"]] == [w.bart]
    assert "Only those who live nearest" in page.text


def test_why_not_gives_the_rule_and_a_stale_or_unknown_place_is_refused(w, as_planner):
    w.ann.terms.get().qualifications.clear()
    data_changed()
    page = look(as_planner, w, w.sam)
    assert page.context["everyone"][-1].obstacles == ("Ann Aerts is not qualified to teach Sam Smets.",)
    forms_in(page)[0].send(placements=f"{w.sam.pk}-999-1")
    set_hours(w.bart, [3] * 5)
    choose(page)
    assert desk(as_planner, w).changes == {}


def test_a_repair_moves_only_the_visit_that_is_no_longer_free_even_if_pinned(w, as_planner):
    send(as_planner, w, "pin", pupil=w.sam.pk)
    change(w.sam, not_during=[[1, 780, 840]])
    assert repair(as_planner, w) == {w.sam.pk}


def test_improving_keeps_an_agreed_start_and_a_pinned_visit(w, as_planner):
    before_m = desk(as_planner, w).layout.total_m
    send(as_planner, w, "agree", **held(as_planner, w, w.rosa))
    send(as_planner, w, "pin", pupil=w.sam.pk)
    assert w.sam.pk not in improve(as_planner, w)
    layout = desk(as_planner, w).layout
    [rosa] = layout.weeks[str(w.rosa.pk)]
    assert (layout.total_m < before_m, layout.faults, rosa[:2], rosa.is_agreed) == (True, [], (0, 780), True)


def test_improving_can_be_held_to_no_change_of_assistant(w, as_planner):
    teachers = desk(as_planner, w).layout.timetable.teachers
    improve(as_planner, w, max_moves=0)
    assert desk(as_planner, w).layout.timetable.teachers == teachers


def test_a_repair_gives_up_an_agreed_start_sooner_than_the_pupil_and_says_so(w, as_planner):
    send(as_planner, w, "agree", **held(as_planner, w, w.sam))
    publish(as_planner, w)
    AssistantTerms.objects.update(latest=[None, 720, None, None, None])
    data_changed()
    repair(as_planner, w)
    assert "Sam Smets: Tuesday 13:00 was agreed" in text_of(preview(as_planner, w))


def test_improving_starts_a_run_that_leads_back_to_the_board(w, as_planner):
    answer = as_planner.post(reverse("improve", args=[w.scenario.pk]), {"seconds": 1}, follow=True)
    assert answer.resolver_match.url_name == "timetable"


def test_the_first_place_shifts_nobody_although_shifting_would_save_km(w, as_planner):
    new = add_pupil(w.scenario, "P9", "Nina New", w.west, hours=2)
    set_hours(w.ann, [3, 0, 0, 1, 0])
    first, *others = look(as_planner, w, new).context["best"]
    assert len(first.placements) == 1
    assert any(len(one.placements) > 1 and one.extra_m < first.extra_m - 25_000 for one in others)


def test_no_place_shifts_a_pupil_of_another_team(w):
    new = add_pupil(w.scenario, "P9", "Nina New", w.west, hours=2)
    set_hours(w.ann, [3, 0, 0, 1, 0])
    west, _east = in_teams(w)
    assert not any(str(w.rosa.pk) in one.placements for one in look(west, w, new).context["best"])


def test_today_lists_fifty_problems_at_most(w, as_planner):
    for number in range(53):
        add_pupil(w.scenario, f"N{number}", f"New {number}", w.west)
    data_changed()
    text = text_of(as_planner.get(reverse("today")))
    assert (text.count("Best places"), "And 3 more." in text) == (50, True)


def test_today_keeps_the_free_days_of_schools_apart_from_who_is_away(w, as_planner):
    for who in ({"school": w.east}, {"assistant": w.ann}):
        Absence.objects.create(**who, first_day=MONDAY, last_day=MONDAY)
    page = as_planner.get(reverse("today")).context
    assert [[line.who for line in page[kind]] for kind in ("away", "closed")] == [[w.ann], [w.east]]


def test_the_board_opens_on_today(w, planner, client, time_machine):
    time_machine.move_to("2026-11-19 09:00")
    client.force_login(planner)
    assert client.get(reverse("timetable", args=[w.scenario.pk])).context["shown_day"] == "3"


def test_pupils_of_another_team_are_counted_on_the_board_in_a_plan_and_in_a_comparison(w):
    for number in range(3):
        add_pupil(w.scenario, f"N{number}", f"New {number}", w.east)
    west, _east = in_teams(w)
    assert "3 pupils of other teams" in text_of(west.get(reverse("timetable", args=[w.scenario.pk])))
    plan = store_plan(w.scenario, freeze(w.scenario), [route(w.ann, 4, w.rosa, w.sam)], PlanKind.SOLVED)
    page = text_of(west.get(plan.get_absolute_url()))
    compared = text_of(west.get(reverse("compare", args=[plan.pk]), {"with": w.hand_plan.pk}))
    assert "2 broken rules are about pupils of other teams." in page
    assert "1 pupil of another team" in compared
    assert "The terms of 3 pupils of other teams have changed." in compared
    assert "A pupil of another team" not in page + compared


def test_problems_with_pupils_of_another_team_share_a_line_on_today(w):
    w.pia.enrolments.update(school=w.east)
    w.scenario.slots.filter(pupil=w.pia).update(school=w.east)
    west, _east = in_teams(w)
    (group,) = west.get(reverse("today")).context["timetable_problems"]
    line, count = max(group.lines, key=lambda one: one[1])
    assert (count, len(line.digest.split())) == (2, 2)
    assert text_of(west.get(reverse("today"))).count(line.sentence) == 1
    west.post(reverse("accept_rules", args=[w.scenario.pk]), {"rules": line.digest})
    assert line.sentence not in text_of(west.get(reverse("today")))
