"""Publishing changes only the supports that changed, and asks only about what is new."""

from datetime import date, timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import CommandError, call_command
from django.urls import reverse

from planning.models import Claim, Plan, PlanKind, Publication, Scenario, Slot, Visit
from planning.plans.current import Baseline, current_plan_of
from planning.plans.services import store_hand_plan, store_plan
from planning.scenarios.snapshots import freeze
from planning.scenarios.years import year_of
from planning.studies.copies import copy_scenario
from planning.timetable.publishing import Concern, publish_changes
from planning.visits.slots import weeks_on
from tests.outbox import sent_mail
from tests.pages import open_form, text_of
from tests.planning.timetable.steps import (
    FEBRUARY,
    MONDAY,
    NOW,
    at,
    concerns,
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
    take,
    timed_routes,
)
from tests.world import add_assistant, add_pupil, change_terms, route


def solved(scenario, routes, **fields):
    return store_plan(scenario, freeze(scenario), routes, PlanKind.SOLVED, **fields)


def command(scenario, day=MONDAY, *more):
    call_command("publish", "--scenario", scenario.name, "--from", day.isoformat(), *more)


def agreed(w, pupil, day=MONDAY):
    return [visit.is_agreed for visit in weeks_on(w.scenario, day)[str(pupil.pk)]]


def test_a_change_starts_on_the_coming_monday_and_leaves_other_slots_alone(w, as_planner, planner):
    others = list(Slot.objects.exclude(pupil=w.rosa).values())
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    assert "Ann Aerts: Monday 13:00–14:40" in text_of(preview(as_planner, w))
    assert publish(as_planner, w)
    entry = Publication.objects.first()
    assert (entry.starts_on, entry.user, list(entry.after)) == (MONDAY, planner, [str(w.rosa.pk)])
    assert list(Slot.objects.exclude(pupil=w.rosa).values()) == others
    assert list(
        Visit.objects.filter(pupil=w.rosa, day__lt=date(2026, 11, 21))
        .values_list("day__day", flat=True)
        .order_by("day")
    ) == [2, 9, 18]
    assert (desk(as_planner, w).changes, "already like this" in text_of(preview(as_planner, w))) == ({}, True)


def test_an_entry_of_the_history_can_be_put_back(w, as_planner):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    publish(as_planner, w)
    assert "16 November 2026" in text_of(as_planner.get(reverse("history", args=[w.scenario.pk])))
    open_form(as_planner, reverse("publication", args=[2])).send()
    assert publish(as_planner, w, MONDAY + timedelta(7))
    assert (live(w, w.rosa), live(w, w.rosa, FEBRUARY)) == ([(w.bart.pk, 2, "09:00")], [(w.ann.pk, 0, "13:00")])


def test_nothing_is_published_that_she_has_not_seen(w, as_planner):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    url = reverse("publish", args=[w.scenario.pk])
    open_form(as_planner, url).send(starts_on=FEBRUARY)
    form = open_form(as_planner, url)
    move(as_planner, w, w.sam, w.bart, 4, "09:00")
    form.send()
    assert Publication.objects.count() == 1


@pytest.mark.parametrize("day", ["", "2062-11-16", "2027-09-06"])
def test_a_date_that_cannot_be_meant_publishes_nothing(w, as_planner, day):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    answer = open_form(as_planner, reverse("publish", args=[w.scenario.pk])).send(starts_on=day)
    assert (list(answer.context["form"].errors), Publication.objects.count()) == (["starts_on"], 1)


def test_an_assistant_cannot_publish(w, assistant):
    with pytest.raises(PermissionDenied):
        publish_changes(assistant, w.scenario, MONDAY)


def test_a_broken_rule_is_asked_about_once(w, as_planner):
    move(as_planner, w, w.sam, w.bart, 1, "09:00")
    assert (list(concerns(as_planner, w)), publish(as_planner, w)) == ([Concern.BROKEN_RULES], False)
    assert publish(as_planner, w, accept=[Concern.BROKEN_RULES])
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    assert (problems(w), concerns(as_planner, w)) == ([], {})


def test_a_rule_that_was_mended_is_asked_about_again(w, as_planner):
    for start, day in (("09:00", MONDAY), ("13:00", FEBRUARY)):
        move(as_planner, w, w.sam, w.bart, 1, start, day)
        assert publish(as_planner, w, accept=[Concern.BROKEN_RULES])
    move(as_planner, w, w.sam, w.bart, 1, "09:00", date(2027, 3, 1))
    assert (problems(w), list(concerns(as_planner, w))) == ([], [Concern.BROKEN_RULES])


def test_leaving_a_pupil_out_the_past_and_claimed_km_need_ticks(w, as_planner):
    send(as_planner, w, "take_out", pupil=w.rosa.pk)
    assert concerns(as_planner, w) == {Concern.LEFT_OUT: ["Rosa Raes"]}
    Claim.objects.create(assistant=w.ann, month=date(2026, 11, 1), distance_m=0, amount_eur=0, submitted_at=NOW)
    assert list(concerns(as_planner, w, date(2026, 11, 9))) == [Concern.LEFT_OUT, Concern.PAST, Concern.CLAIMED]
    assert list(concerns(as_planner, w, FEBRUARY)) == [Concern.LEFT_OUT]


def test_cover_that_a_change_makes_impossible_needs_a_tick(w, as_planner):
    Visit.objects.filter(pupil=w.rosa, day=MONDAY).update(kind="cover", status="covered", assistant=w.bart)
    move(as_planner, w, w.sam, w.bart, 0, "14:00")
    [sentence] = concerns(as_planner, w)[Concern.COVER_CLASH]
    assert sentence == "Mon 16 Nov, 13:00–14:40: the cover for Rosa Raes by Bart Baert does not fit."


@pytest.mark.parametrize(("day", "told"), [(MONDAY, []), (date(2026, 11, 18), [(2, 1)])])
def test_a_start_in_mid_week_says_who_gets_a_visit_too_many(w, as_planner, day, told):
    move(as_planner, w, w.rosa, w.ann, 4, "09:00")
    assert [week[1:] for week in preview(as_planner, w, day).context["odd_weeks"]] == told


def test_only_assistants_whose_visits_change_get_a_mail(w, as_planner, settings):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "http://testserver"
    move(as_planner, w, w.sam, w.bart, 4, "09:00")
    publish(as_planner, w)
    [mail] = sent_mail()
    assert (mail.to, "Sam" in mail.body) == (["bart@example.org"], False)


def test_a_change_for_february_does_not_block_one_for_january_or_for_the_same_day(w, as_planner, as_admin):
    move(as_admin, w, w.sam, w.bart, 4, "09:00")
    assert publish(as_admin, w, FEBRUARY)
    for day, start in ((date(2027, 1, 26), "09:00"), (FEBRUARY, "10:00")):
        move(as_planner, w, w.rosa, w.ann, 1, start, day)
        assert publish(as_planner, w)
    assert (live(w, w.sam, FEBRUARY), live(w, w.rosa, FEBRUARY)) == (
        [(w.bart.pk, 4, "09:00")],
        [(w.ann.pk, 1, "10:00")],
    )


def test_two_sets_clash_on_one_support_or_where_together_they_break_a_rule_later(w, as_planner, as_admin):
    move(as_planner, w, w.sam, w.bart, 3, "09:00")
    move(as_planner, w, w.rosa, w.bart, 4, "09:00")
    move(as_admin, w, w.quinten, w.bart, 4, "09:00")
    move(as_admin, w, w.sam, w.bart, 2, "09:00")
    publish(as_admin, w, FEBRUARY)
    early, late = concerns(as_planner, w), concerns(as_planner, w, FEBRUARY)
    assert early[Concern.WAITING_VERSION] == late[Concern.MISSED_VERSION] == ["Sam Smets"]
    assert early[Concern.BROKEN_RULES][0].startswith("From 1 February 2027: Bart Baert reaches")


def test_an_agreed_start_outlives_other_changes_and_plans_and_ends_only_by_a_tick(w, as_planner, as_admin):
    send(as_planner, w, "agree", **held(as_planner, w, w.sam))
    assert publish(as_planner, w, NOW.date())
    move(as_admin, w, w.rosa, w.ann, 1, "09:00")
    assert Baseline.of_scenario(w.scenario).agreements.fixed_starts == {str(w.sam.pk): {"1": "13:00"}}
    publish(as_admin, w)
    solved(w.scenario, timed_routes(w))
    command(w.scenario)
    assert agreed(w, w.sam) == [True]
    move(as_planner, w, w.sam, w.bart, 1, "14:00")
    assert (list(concerns(as_planner, w)), publish(as_planner, w)) == ([Concern.LOST_STARTS], False)
    send(as_planner, w, "undo")
    send(as_planner, w, "agree", **held(as_planner, w, w.sam))
    assert (publish(as_planner, w), agreed(w, w.sam)) == (True, [False])


def test_moves_count_from_the_timetable(w, as_planner):
    assert current_plan_of(w.scenario) == w.hand_plan
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    publish(as_planner, w)
    plan = current_plan_of(w.scenario)
    assert (plan.is_listed, current_plan_of(w.scenario), at(w.bart, 2, (w.rosa, "09:00")) in plan.routes) == (
        False,
        plan,
        True,
    )
    assert current_plan_of(copy_scenario(None, w.scenario, "What if", 2, None)) == plan


def test_the_first_plan_makes_the_school_year_and_one_by_hours_gets_starts(world, as_planner):
    w = world
    take(as_planner, w.hand_plan)
    assert (Slot.objects.count(), publish(as_planner, w)) == (0, True)
    w.scenario.refresh_from_db()
    assert (w.scenario.starts_on, w.scenario.has_clock, problems(w)) == (date(2026, 9, 1), False, [])
    assert live(w, w.pia) == [(w.ann.pk, 0, "08:30"), (w.ann.pk, 3, "08:30")]
    with pytest.raises(ValidationError, match="already like this"):
        command(w.scenario)


def test_times_that_a_plan_by_hours_cannot_keep_are_said_and_need_no_tick(world, capsys):
    w = world
    w.ann.terms.update(hours=[6] * 5)
    store_hand_plan(None, w.scenario, [route(w.ann, 2, w.quinten, w.rosa, w.sam)])
    command(w.scenario)
    assert "This plan counts hours alone. Times that cannot be kept" in capsys.readouterr().out
    w.scenario.refresh_from_db()
    assert problems(w) == ["Pia Peeters at West School has no place."]


def test_the_command_stops_at_a_tick_until_it_is_told_anyway(w, capsys):
    solved(w.scenario, [*timed_routes(w)[:2], at(w.bart, 1, (w.quinten, "08:30"), (w.sam, "09:00"))])
    with pytest.raises(SystemExit, match="nothing was published"):
        command(w.scenario)
    assert ("too late for 09:00" in capsys.readouterr().err, Publication.objects.count()) == (True, 1)
    command(w.scenario, MONDAY, "--anyway")
    assert (list(Publication.objects.first().after), problems(w)) == ([str(w.sam.pk)], [])


def test_a_plan_leaves_a_newer_pupil_his_place(w, as_planner):
    solved(w.scenario, [*timed_routes(w)[:2], at(w.bart, 2, (w.quinten, "08:30")), at(w.bart, 1, (w.sam, "13:00"))])
    tess = add_pupil(w.scenario, "P5", "Tess Thys", w.east)
    data_changed()
    move(as_planner, w, tess, w.bart, 4, "09:00")
    publish(as_planner, w)
    command(w.scenario)
    assert (live(w, tess), live(w, w.quinten)) == ([(w.bart.pk, 4, "09:00")], [(w.bart.pk, 2, "08:30")])


def test_a_what_ifs_plan_brings_the_assistants_and_terms_that_it_needs(w):
    what_if = copy_scenario(None, w.scenario, "What if", 2, None)
    cas = add_assistant(what_if, "T3", "Cas Claes", 50.88, 4.71)
    add_assistant(what_if, "T4", "Dirk Daems", 50.88, 4.71)
    tess = add_pupil(what_if, "P5", "Tess Thys", w.east)
    change_terms(what_if.pupil_terms.filter(pupil=w.sam), hours=2)
    routes = [*timed_routes(w)[:2], at(w.bart, 1, (w.quinten, "08:30")), at(cas, 1, (w.sam, "08:30"), (tess, "13:00"))]
    solved(what_if, routes)
    command(what_if)
    assert sorted(w.scenario.assistant_terms.values_list("assistant__code", flat=True)) == ["T1", "T2", "T3"]
    assert list(
        Visit.objects.filter(assistant=cas, day=date(2026, 11, 17)).order_by("start").values_list("minutes", "status")
    ) == [(100, "planned"), (50, "planned")]
    assert (problems(w), year_of(Scenario.objects.get(pk=what_if.pk))) == ([], w.scenario)


def test_next_years_plan_is_offered_from_its_first_day_and_outlives_this_years_changes(w, as_planner):
    coming = copy_scenario(None, w.scenario, "2027-28", 2, date(2028, 6, 30), is_next_year=True)
    take(as_planner, solved(coming, timed_routes(w)))
    form = open_form(as_planner, reverse("publish", args=[coming.pk]))
    assert form.values["starts_on"] == ["2027-09-01"]
    form.send()
    with pytest.raises(CommandError, match="school year that starts on"):
        command(coming)
    next_year = list(Visit.objects.filter(day__gt=date(2027, 8, 1)).values())
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    assert publish(as_planner, w)
    assert list(Visit.objects.filter(day__gt=date(2027, 8, 1)).values()) == next_year != []


def test_a_limited_planner_takes_and_changes_only_her_own_part(w):
    west, east = in_teams(w)
    plan = solved(
        w.scenario,
        [
            at(w.ann, 1, (w.quinten, "08:30")),
            *timed_routes(w)[1:2],
            at(w.ann, 0, (w.pia, "08:30")),
            at(w.bart, 2, (w.rosa, "08:30")),
            at(w.bart, 1, (w.sam, "13:00")),
        ],
    )
    assert "limited to your own teams" in move(west, w, w.sam, w.ann, 4, "09:00")[1]
    assert "limited to your own teams" in move(west, w, w.pia, w.bart, 0, "09:00")[1]
    for client, pupil in ((west, w.quinten), (east, w.rosa)):
        take(client, plan)
        assert (list(desk(client, w).changes), publish(client, w)) == ([str(pupil.pk)], True)
    assert (problems(w), Plan.objects.get(pk=plan.pk).routes) == ([], plan.routes)


def test_a_post_without_the_digest_of_the_preview_publishes_nothing(w, as_planner):
    move(as_planner, w, w.rosa, w.bart, 2, "09:00")
    as_planner.post(reverse("publish", args=[w.scenario.pk]), {"starts_on": MONDAY, "accept": Concern.values})
    assert live(w, w.rosa) == [(w.ann.pk, 0, "13:00")]
