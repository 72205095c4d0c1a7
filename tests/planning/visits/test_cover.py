"""On Mondays Ann has Pia (P1) at 08:30 in the west and Rosa (P3) at 09:50 in the east, where Bart lives."""

from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.urls import reverse

from planning.claims.statements import Month
from planning.models import AssistantTerms, PupilTerms, Scenario, User, Visit
from planning.visits.absences import lessons_hit_by, remove_absence
from planning.visits.choices import ChoiceFinder
from planning.visits.cover import cover_all
from planning.visits.days import assistant_day
from planning.visits.facts import Past
from planning.visits.reconcile import reconcile
from tests.outbox import sent_mail
from tests.pages import open_form
from tests.planning.visits.helpers import pages_of, publish_routes, text_of
from tests.planning.visits.year import MONDAY, away, choose, holiday, lines, visits
from tests.world import add_assistant, add_pupil, change_terms, qualification, route

THURSDAY = date(2026, 11, 26)


def stand_ins(absence, index=0):
    lesson = lessons_hit_by(absence)[index]
    return ChoiceFinder([lesson]).stand_ins(lesson)


def distance_m(assistant, day=MONDAY):
    return assistant_day(assistant.pk, day).distance_m


def test_choices_give_the_km_that_they_really_add_and_the_nearest_comes_first(published):
    w = published
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.94, 4.44)
    absence = away(w.ann)
    first, second = stand_ins(absence)
    assert [(each.assistant_id, each.span, each.is_known) for each in (first, second)] == [
        (cleo.pk, "08:30–09:20", False),
        (w.bart.pk, "08:30–09:20", False),
    ]
    choose(absence, 0, cleo)
    assert (distance_m(cleo), distance_m(w.ann)) == (first.extra_m, 0)
    assert stand_ins(away(w.ann, THURSDAY))[0].is_known


@pytest.mark.parametrize("obstacle", ["unqualified", "barred", "left", "away", "no hours", "day off"])
def test_no_colleague_is_offered_who_may_not_or_cannot(published, obstacle):
    w, his = published, AssistantTerms.objects.get(assistant=published.bart)
    absence = away(w.ann)
    assert len(stand_ins(absence, 1)) == 1
    if obstacle == "unqualified":
        his.qualifications.clear()
    elif obstacle == "barred":
        w.rosa.terms.get().barred_assistants.add(w.bart)
    elif obstacle == "left":
        his.delete()
    elif obstacle == "away":
        away(w.bart)
    else:
        AssistantTerms.objects.filter(pk=his.pk).update(hours=[int(obstacle == "no hours"), 4, 4, 4, 4])
    assert stand_ins(absence, 1) == []
    with pytest.raises(ValidationError, match="no longer possible"):
        choose(absence, 1, w.bart)


def test_a_stand_in_comes_at_another_time_rather_than_move_her_own_visit(published):
    w = published
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia), route(w.bart, 0, w.sam))
    cover_all(None, away(w.ann), MONDAY, MONDAY)
    assert lines() == ["23 08:30–09:20 T2 P4 planned", "23 09:55–10:45 T2 P1 covered"]


def test_the_best_for_all_leaves_the_only_qualified_colleague_to_the_pupil_who_needs_her(published):
    w = published
    add_assistant(w.scenario, "T3", "Cleo Claes", 50.93, 4.43, hours=(1, 0, 0, 0, 0))
    AssistantTerms.objects.get(assistant=w.bart).qualifications.remove(qualification("primary", "hearing"))
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia, w.sam))
    absence = away(w.ann)
    assert stand_ins(absence)[0].assistant_id != w.bart.pk
    cover_all(None, absence, MONDAY, MONDAY)
    assert [line[-13:] for line in lines()] == ["T2 P1 covered", "T3 P4 covered"]


def test_one_button_covers_what_it_can_and_has_the_rest_caught_up(published, as_planner, mailing):
    w = published
    w.rosa.terms.get().barred_assistants.add(w.bart)
    absence = away(w.ann)
    sent_mail().clear()
    answer = as_planner.post(reverse("absence_best", args=[absence.pk]), follow=True)
    assert "Given to a colleague: 1. Caught up later: 1. Cancelled: 0." in text_of(answer)
    assert "Catch-up on Thursday 26 November at 09:55, with Ann Aerts" in text_of(answer)
    assert lines(MONDAY, THURSDAY, pupil_id=w.rosa.pk) == [
        "23 09:50–11:30 T1 P3 cancelled",
        "26 09:55–11:35 T1 P3 planned",
    ]
    assert sorted(mail.to[0] for mail in sent_mail()) == ["ann@example.org", "bart@example.org"]
    assert not any(word in mail.subject + mail.body for mail in sent_mail() for word in ("Pia", "Rosa", "autism"))


def test_a_choice_is_made_and_undone_on_the_page_and_an_old_page_is_refused(published, as_planner):
    page = reverse("absence", args=[away(published.ann).pk])
    first, old = (open_form(as_planner, page, 1) for _ in range(2))
    assert "Bart Baert new to the pupil 08:30–09:20 · +51.5 km" in text_of(as_planner.get(page))
    first.send(choice=f"{published.bart.pk} {MONDAY} 510")
    assert "No mail reached Bart Baert." in text_of(as_planner.get(page))
    old.send(choice="cancel")
    assert "That visit has changed" in text_of(as_planner.get(page))
    assert lines()[0] == "23 08:30–09:20 T2 P1 covered"
    open_form(as_planner, page, 1).send(choice="undo")
    assert (lines()[0], visits()[0].needs_cover) == ("23 08:30–09:20 T1 P1 cancelled", True)


def test_a_stand_in_sees_that_pupil_for_that_visit_only(published, as_other_assistant, as_assistant):
    choose(away(published.ann), 0, published.bart)
    his = [text_of(as_other_assistant.get("/week/", {"date": day})) for day in ("2026-11-23", "2026-11-30")]
    assert "08:30–09:20 for Ann Aerts Pia Peeters West School" in his[0]
    assert [his[0].count("Pia"), his[1].count("Pia"), his[0].count("Rosa")] == [1, 0, 0]
    assert "Pia Peeters Bart Baert stands in" in text_of(as_assistant.get("/week/", {"date": MONDAY}))
    (page,) = pages_of(as_other_assistant.get(reverse("my_week_pdf"), {"date": MONDAY}).content)
    assert "08:30–09:20 Pia Peeters stand-in" in page


def test_when_the_stand_in_falls_ill_the_visit_needs_cover_again(published):
    w = published
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.94, 4.44)
    first = away(w.ann)
    choose(first, 0, w.bart)
    second = away(w.bart)
    assert lines()[0] == "23 08:30–09:20 T2 P1 cancelled"
    choose(second, 0, cleo)
    remove_absence(None, second)
    assert lines()[0] == "23 08:30–09:20 T3 P1 covered"
    remove_absence(None, first)
    assert lines()[0] == "23 08:30–09:20 T1 P1 planned"


def test_a_long_absence_goes_to_a_new_colleague_without_a_new_plan(published, as_planner):
    w = published
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.92, 4.41)
    absence, usual_m = away(w.ann, MONDAY, date(2026, 12, 18)), distance_m(w.ann, date(2026, 11, 16))
    as_planner.post(reverse("absence", args=[absence.pk]), {"replacement": cleo.pk, "until": "2026-11-30"})
    assert [line[-13:] for line in lines(MONDAY, date(2026, 12, 3), pupil_id=w.pia.pk)] == [
        *["T3 P1 covered"] * 3,
        " P1 cancelled",
    ]
    assert distance_m(cleo) == usual_m
    assert [drive.day.day for drive in Month(MONDAY).statement_of(cleo).drives] == [23, 26, 30]
    as_planner.force_login(User.objects.create_user("cleo", assistant=cleo))
    assert "for Ann Aerts Rosa Raes" in text_of(as_planner.get("/week/", {"date": MONDAY}))


def test_with_a_clock_a_group_is_covered_together_when_the_school_allows(published):
    w = published
    Scenario.objects.update(has_clock=True)
    w.scenario.refresh_from_db()
    change_terms(PupilTerms.objects.filter(pupil__in=[w.rosa, w.sam]), group="g", hours=1, not_during=[[0, 0, 13 * 60]])
    publish_routes(w, MONDAY, route(w.ann, 0, w.rosa))
    sick_pupil, absence = away(w.sam), away(w.ann)
    cover_all(None, absence, MONDAY, MONDAY)
    assert lines() == ["23 13:00–13:50 T2 P3 covered", "23 13:00–13:50 T2 P4 cancelled"]
    remove_absence(None, sick_pupil)
    assert [len(lesson) for _stop, lesson in assistant_day(w.bart.pk, MONDAY).stops] == [2]


def test_publishing_keeps_cover_and_today_names_what_no_longer_holds(published, as_planner):
    w = published
    choose(away(w.ann), 0, w.bart)
    publish_routes(w, MONDAY, *w.hand_plan.routes, route(w.bart, 4, w.sam))
    assert (lines()[0], as_planner.get("/today/").context["troubled"]) == ("23 08:30–09:20 T2 P1 covered", [])
    for busy_with in (w.sam, w.quinten):
        publish_routes(w, MONDAY, route(w.ann, 0, w.pia), route(w.bart, 0, busy_with))
        assert "Pia Peeters cover · Bart Baert It no longer fits in her day." in text_of(as_planner.get("/today/"))
    publish_routes(w, MONDAY, route(w.ann, 1, w.pia))
    assert "Pia Peeters cover · Bart Baert It is no longer needed." in text_of(as_planner.get("/today/"))
    as_planner.post(reverse("catch_up_remove", args=[visits()[0].pk]))
    assert (lines(), distance_m(w.bart)) == ([], 0)


def test_today_lists_a_day_that_cannot_be_driven_in_time(published, as_planner):
    w = published
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia, w.rosa), fixed_starts={str(w.rosa.pk): {"0": "09:25"}})
    [(assistant_id, [(day, stop)])] = as_planner.get("/today/").context["late"]
    assert (assistant_id, day, stop.span, stop.late_minutes) == (w.ann.pk, MONDAY, "09:25–11:05", 23)


@pytest.mark.parametrize(("now", "spans"), [("07:00", ["08:30–09:20"]), ("08:15", ["08:50–09:40"]), ("15:00", [])])
def test_cover_is_offered_only_where_she_can_still_get_there(published, set_today, now, spans):
    set_today(MONDAY, now)
    assert [choice.span for choice in stand_ins(away(published.ann))] == spans


def test_the_command_books_nobody_for_a_visit_that_is_over(published, set_today):
    set_today(MONDAY, "15:00")
    call_command(
        "absence", "--scenario", "2026-27", "--ta", "T1", "--from", "2026-11-19", "--to", str(MONDAY), "--cover"
    )
    assert {line[-15:] for line in lines(date(2026, 11, 19), MONDAY)} == {"T1 P1 cancelled", "T1 P3 cancelled"}
    assert distance_m(published.bart) == 0


@pytest.mark.parametrize("obstacle", ["holiday", "ann", "rosa"])
def test_a_visit_whose_catch_up_falls_through_is_open_again(published, as_planner, obstacle):
    w, absence = published, away(published.ann)
    choose(absence, 0)
    choose(absence, 1, w.ann, "13:00", THURSDAY)
    page = reverse("absence", args=[absence.pk])
    assert "All is arranged" in text_of(as_planner.get(page))
    holiday(THURSDAY) if obstacle == "holiday" else away(getattr(w, obstacle), THURSDAY)
    assert lines(THURSDAY, pupil=w.rosa) == ["26 13:00–14:40 T1 P3 cancelled"]
    assert "Still to arrange: 1." in text_of(as_planner.get(page))
    assert "catch-up · Ann Aerts It can no longer take place." in text_of(as_planner.get("/today/"))
    choose(absence, 1, w.bart)
    assert lines(MONDAY, THURSDAY, pupil=w.rosa) == ["23 09:50–11:30 T2 P3 covered"]


def test_cover_and_catch_ups_stay_until_the_last_absence_that_needs_them_goes(published):
    w = published
    first, second = away(w.ann), away(w.ann, date(2026, 11, 20), MONDAY)
    choose(first, 0, w.bart)
    choose(first, 1, w.ann, "13:00", THURSDAY)
    arranged = lines(MONDAY, THURSDAY)
    remove_absence(None, first)
    assert lines(MONDAY, THURSDAY) == arranged
    remove_absence(None, second)
    assert (lines(), lines(THURSDAY, pupil=w.rosa)) == (
        ["23 08:30–09:20 T1 P1 planned", "23 09:50–11:30 T1 P3 planned"],
        [],
    )


def test_everyone_who_is_behind_can_be_reached_from_today(published, as_planner):
    for number in range(12):
        add_pupil(published.scenario, f"N{number}", f"New {number}", published.east)
    reconcile(date(2026, 11, 9), past=Past.FOLLOWS_SLOTS)
    assert "See all (12)" in text_of(as_planner.get("/today/"))
    assert [len(as_planner.get(reverse("behind"), {"page": page}).context["behind"]) for page in (1, 2)] == [10, 2]


def test_today_is_home_and_shows_who_is_away_and_what_needs_cover(published, as_planner):
    away(published.ann, date(2026, 11, 19))
    away(published.sam, date(2026, 11, 16), until_noon=True)
    text = text_of(as_planner.get("/", follow=True))
    assert "Ann Aerts Arrange cover Ann Aerts Thu 19 Nov, 08:30–09:20 Pia Peeters West School" in text
    assert "Sam Smets pupil Mon 16 Nov 2026, morning" in text
    assert "No pupil is behind." in text


def test_today_proposes_a_catch_up_where_someone_is_anyway(published, as_planner):
    w = published
    away(w.rosa, date(2026, 11, 2), date(2026, 11, 9))
    away(w.sam, date(2026, 11, 10))
    AssistantTerms.objects.update(hours=[6] * 5)
    assert "Rosa Raes East School 4 h behind Sam Smets East School 1 h behind See all (2)" in text_of(
        as_planner.get("/today/")
    )
    answer = as_planner.get(reverse("behind"))
    (rosa, (best, *_)), (sam, _) = answer.context["behind"]
    assert (rosa.terms.pupil_id, rosa.hours, sam.hours) == (w.rosa.pk, 4, 1)
    assert (best.assistant_id, best.day.day, best.span, best.extra_m) == (w.bart.pk, 17, "13:00–14:40", 0)
    open_form(as_planner, reverse("behind")).send(choice=best.token)
    assert "4 h behind, 2 h to be caught up" in text_of(as_planner.get("/today/"))
    as_planner.post(reverse("catch_up_remove", args=[Visit.objects.get(kind="catch_up").pk]))
    assert not Visit.objects.filter(kind="catch_up").exists()


def test_cover_waits_for_a_publication_under_way_and_then_sees_it(published, monkeypatch):
    w, absence = published, away(published.ann)

    def wait_for_colleague(work):
        monkeypatch.undo()
        publish_routes(w, MONDAY, route(w.ann, 0, w.pia), route(w.bart, 0, w.sam))

    monkeypatch.setattr("planning.visits.reconcile.take_turn", wait_for_colleague)
    cover_all(None, absence, MONDAY, MONDAY)
    assert lines() == ["23 08:30–09:20 T2 P4 planned", "23 09:55–10:45 T2 P1 covered"]
