"""On Mondays Ann has Pia (P1) at 08:30 in the west and Rosa (P3) at 09:50 in the east; on Thursdays Pia."""

from datetime import date, time

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command
from django.urls import reverse

from planning.claims.services import approve_claim, submit_claim
from planning.claims.statements import Month
from planning.models import (
    Absence,
    Assistant,
    AuditEntry,
    Institute,
    Pupil,
    PupilTerms,
    School,
    UnplacedDay,
    User,
    Visit,
    Workday,
)
from planning.privacy.erasure import erase
from planning.privacy.personal_data import personal_data
from planning.visits.absences import add_absence
from planning.visits.following import forget_before
from planning.visits.holidays import remove_holiday
from planning.visits.reconcile import reconcile
from planning.visits.register import confirm_day
from tests.outbox import sent_mail
from tests.pages import open_form
from tests.planning.visits.helpers import publish_routes, text_of
from tests.planning.visits.year import MONDAY, away, choose, holiday, lines, register, visits
from tests.world import change_terms, route

PIA, ROSA = "23 08:30–09:20 T1 P1", "23 09:50–11:30 T1 P3"
THURSDAY, NEXT_MONDAY = date(2026, 11, 26), date(2026, 11, 30)


def statuses(*dates, **only):
    return [line.split()[-1] for line in lines(*dates, **only)]


@pytest.mark.parametrize(
    ("who", "expected"),
    [("ann", ["cancelled", "cancelled"]), ("pia", ["cancelled", "planned"]), ("east", ["planned", "cancelled"])],
)
def test_an_absence_cancels_its_visits_and_the_ordinary_week_returns(published, who, expected):
    away(getattr(published, who))
    assert (statuses(), statuses(NEXT_MONDAY)) == (expected, ["planned", "planned"])


def test_half_days_hold_for_the_first_and_the_last_day_only(published):
    w = published
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia, w.rosa), fixed_starts={str(w.rosa.pk): {"0": "13:30"}})
    away(w.ann, MONDAY, date(2026, 12, 7), from_noon=True, until_noon=True)
    assert statuses(MONDAY, date(2026, 12, 7)) == ["planned", *["cancelled"] * 4, "planned"]


@pytest.mark.parametrize(
    ("lunch", "start", "is_morning"),
    [(time(12, 50), "12:00", True), (time(12, 50), "13:45", False), (time(11, 20), "12:15", False)],
)
@pytest.mark.parametrize("who", ["ann", "pia", "west"])
@pytest.mark.parametrize("half", ["from_noon", "until_noon"])
def test_half_days_meet_at_the_lunch_of_the_visits_school(published, lunch, start, is_morning, who, half):
    w = published
    School.objects.filter(pk=w.west.pk).update(lunch_start=lunch)
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia), fixed_starts={str(w.pia.pk): {"0": start}})
    away(getattr(w, who), **{half: True})
    assert statuses() == ["cancelled" if is_morning == (half == "until_noon") else "planned"]


def test_a_day_without_an_afternoon_is_all_morning():
    bells = Institute(lunch_start=time(12), wednesday_end=time(12, 15)).bells
    assert [bells.noon_on(day) for day in (1, 2)] == [12 * 60, 12 * 60 + 15]


def test_the_register_outlasts_a_later_absence_holiday_and_plan(published):
    register(visits()[0])
    away(published.ann)
    assert lines() == [f"{PIA} given", f"{ROSA} cancelled"]
    publish_routes(published, MONDAY, route(published.bart, 0, published.pia))
    assert lines() == [f"{PIA} given"]
    holiday(MONDAY, MONDAY, "Snow")
    assert lines() == [f"{PIA} given"]


def test_a_support_has_visits_only_between_its_dates(published):
    PupilTerms.objects.filter(pupil=published.pia).update(starts_on=MONDAY, ends_on=THURSDAY)
    reconcile()
    found = lines(date(2026, 11, 16), date(2026, 12, 6), pupil_id=published.pia.pk)
    assert [line[:2] for line in found] == ["23", "26"]


def test_nobody_is_sent_to_a_school_that_the_pupil_has_left(published, as_planner):
    change_terms(PupilTerms.objects.filter(pupil=published.pia), next_school=published.east, moves_on=THURSDAY)
    reconcile()
    assert statuses(MONDAY, THURSDAY, pupil_id=published.pia.pk) == ["planned", "cancelled"]
    assert "Pia Peeters goes to East School from 26 November has no place yet" in text_of(as_planner.get("/today/"))


def test_a_planner_enters_one_in_a_short_form_and_a_second_click_adds_none(published, as_planner):
    for _ in range(2):
        answer = open_form(as_planner, reverse("absence_add")).send(who=f"pupil-{published.pia.pk}", first_day=MONDAY)
    absence = Absence.objects.get(pupil=published.pia, first_day=MONDAY, last_day=MONDAY)
    assert answer.url == reverse("absence", args=[absence.pk])
    assert AuditEntry.objects.get(subject_type="absence").details == {"assistant": None, "pupil": published.pia.pk}


@pytest.mark.parametrize(
    ("data", "field"),
    [
        ({"who": ""}, "who"),
        ({"who": "pupil-999"}, "who"),
        ({"last_day": "2026-11-20"}, "last_day"),
        ({"last_day": "2028-11-24"}, "last_day"),
        ({"first_day": "0026-11-23"}, "first_day"),
        ({"from_noon": "on", "until_noon": "on"}, "until_noon"),
    ],
)
def test_a_slip_is_refused_beside_its_field(published, as_planner, data, field):
    answer = as_planner.post(reverse("absence_add"), {"who": f"school-{published.west.pk}", "first_day": MONDAY} | data)
    assert (list(answer.context["form"].errors), Absence.objects.count()) == ([field], 0)


def test_she_reports_her_own_and_the_planners_are_mailed(published, as_assistant, planner, mailing):
    User.objects.filter(pk=planner.pk).update(email="planner@example.org")
    answer = as_assistant.post(reverse("report_absence"), {"first_day": MONDAY, "who": "assistant-2"}, follow=True)
    assert "You are away Back early 08:30–09:20 Pia Peeters No cover yet" in text_of(answer)
    assert (Absence.objects.get().assistant, [mail.to for mail in sent_mail()]) == (
        published.ann,
        [["planner@example.org"]],
    )


def test_a_team_comes_first_for_its_planner_who_alone_is_mailed(
    published, as_planner, planner, admin, as_other_assistant, mailing
):
    team = planner.teams.create(name="East")
    Assistant.objects.filter(code="T2").update(team=team)
    for user in (planner, admin):
        User.objects.filter(pk=user.pk).update(email=f"{user.username}@example.org")
    away(published.ann)
    sent_mail().clear()
    as_other_assistant.post(reverse("report_absence"), {"first_day": "2026-11-24"})
    assert [mail.to for mail in sent_mail()] == [["planner@example.org"]]
    today, listed = (as_planner.get(path).context for path in ("/today/", "/absences/"))
    for shown in (today["away"], [line for line, *_ in today["uncovered"]], listed["coming"]):
        assert [line.who.code for line in shown] == ["T2", "T1"]


def test_she_takes_back_her_own_until_cover_is_arranged(published, as_assistant, assistant):
    hers, covered, his = away(published.ann, THURSDAY), away(published.ann), away(published.bart)
    choose(covered, 0)
    codes = [as_assistant.post(reverse("absence_remove", args=[each.pk])).status_code for each in (hers, covered, his)]
    assert (codes, set(Absence.objects.all())) == ([302, 200, 404], {covered, his})
    with pytest.raises(PermissionDenied):
        add_absence(assistant, Absence(pupil=published.pia, first_day=MONDAY, last_day=MONDAY))


def test_coming_back_early_ends_the_cover_of_the_later_days(published, as_planner, mailing):
    absence = away(published.ann, MONDAY, THURSDAY)
    choose(absence, 0, published.bart)
    choose(absence, 2, published.bart)
    sent_mail().clear()
    open_form(as_planner, reverse("absence_edit", args=[absence.pk])).send(last_day=MONDAY)
    assert lines(MONDAY, THURSDAY, pupil_id=published.pia.pk) == [
        "23 08:30–09:20 T2 P1 covered",
        "26 08:30–09:20 T1 P1 planned",
    ]
    assert sorted((mail.to[0], mail.subject) for mail in sent_mail()) == [
        (address, "Your visits have changed: Thursday 26 November")
        for address in ("ann@example.org", "bart@example.org")
    ]


def test_the_commands_record_cover_and_export(published, tmp_path, capsys):
    period, file = ["--scenario", "2026-27", "--from", "2026-11-23", "--to", "2026-11-24"], tmp_path / "visits.csv"
    call_command("absence", "--ta", "T1", *period)
    call_command("absence", "--pupil", "P4", *period)
    call_command("absence", "--ta", "T1", "--cover", *period)
    assert capsys.readouterr().out.endswith("Visits covered: 2. Visits cancelled: 0.\n")
    call_command("export", "--km", str(file), *period)
    assert file.read_text().splitlines() == [
        "date,ta,transport,metres,source",
        "2026-11-23,T2,car,51891,estimate",
        "2026-11-24,T2,car,51454,estimate",
    ]
    Pupil.objects.filter(code="P2").update(code="=2")
    call_command("export", "--visits", str(file), *period)
    assert file.read_text().splitlines() == [
        "date,start,end,ta,pupil,need,school,status",
        "2026-11-23,08:30,09:20,T2,P1,autism,S1,covered",
        "2026-11-23,09:55,11:35,T2,P3,autism,S2,covered",
        "2026-11-24,08:30,10:10,T2,'=2,hearing,S1,planned",
        "2026-11-24,10:40,11:30,T2,P4,hearing,S2,cancelled",
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absence --ta T9 --from 2026-11-23 --to 2026-11-23", "no assistant with the code 'T9'"),
        ("absence --ta T1 --from 2026-11-23 --to 2026-11-22", "is before --from"),
        ("absence --ta T1 --from 2026-11-23 --to 2028-11-23", "more than a year"),
        ("absence --ta T1 --from 2062-11-23 --to 2062-11-24", r"outside the school year \(2026-09-01 to 2027-06-30"),
        ("absence --pupil P1 --from 2026-08-24 --to 2026-08-31", "outside the school year"),
        ("absence --ta T1 --from 23/11/2026 --to 2026-11-23", "is not a date"),
        ("export --visits v.csv --from 2026-11-23", "--from and --to"),
        ("export --km k.csv --to 2026-11-23", "--from and --to"),
    ],
)
def test_the_commands_name_the_cause_of_a_refusal(published, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        call_command(*arguments.split(), "--scenario", "2026-27")
    assert not Absence.objects.exists()


def test_the_command_takes_an_absence_that_only_begins_before_the_school_year(published):
    call_command("absence", "--scenario", "2026-27", "--ta", "T1", "--from", "2026-08-24", "--to", "2026-09-07")
    assert {visit.status for visit in visits(date(2026, 9, 7), assistant=published.ann)} == {"cancelled"}


def test_before_there_is_a_timetable_the_command_takes_only_dates_near_today(world):
    who = "absence", "--scenario", "2026-27", "--ta", "T1"
    with pytest.raises(CommandError, match="outside the school year"):
        call_command(*who, "--from", "2062-11-23", "--to", "2062-11-23")
    call_command(*who, "--from", "2027-09-06", "--to", "2027-09-06")
    assert Absence.objects.get().first_day == date(2027, 9, 6)


def test_exports_erasure_and_retention_reach_the_dated_rows(published, set_today):
    w = published
    absence = away(w.ann, MONDAY, NEXT_MONDAY)
    choose(absence, 0, w.bart)
    choose(absence, 3, w.bart)
    choose(absence, 2, w.ann, "08:30", date(2026, 12, 1))
    register(visits()[0])
    his, hers = ({sheet.name: sheet.rows for sheet in personal_data(person)} for person in (w.pia, w.bart))
    assert (len(his["Visit"]), len(hers["Visit"])) == (w.pia.visits.count(), w.bart.visits.count())
    assert ("Bart Baert" in str(his["Visit"]), "Pia" in str(hers), "autism" in str(hers["Visit"])) == (
        True,
        False,
        False,
    )
    set_today(date(2026, 11, 24))
    erase(None, Pupil.objects.get(pk=w.pia.pk))
    assert lines(MONDAY, date(2027, 6, 30), pupil_id=w.pia.pk) == ["23 08:30–09:20 T2 None given"]
    assert set(Visit.objects.filter(pupil=w.pia.pk).values_list("need", flat=True)) == {None}
    assert not Workday.objects.filter(day=date(2026, 12, 1), assistant=w.ann).exists()
    forget_before(date(2027, 9, 1))
    assert [model.objects.count() for model in (Visit, Workday, UnplacedDay, Absence)] == [0, 0, 0, 0]


def test_erasing_a_pupil_who_had_stopped_brings_no_visit_back_and_corrects_no_claim(published, set_today):
    w = published
    w.rosa.terms.update(ends_on=date(2026, 11, 20))
    reconcile()
    set_today(date(2026, 12, 1))
    approve_claim(None, submit_claim(None, w.ann, MONDAY))
    before = list(Workday.objects.order_by("pk").values()), Visit.objects.count()
    erase(None, w.rosa)
    assert (list(Workday.objects.order_by("pk").values()), Visit.objects.count()) == before
    assert Month(date(2026, 12, 1)).statement_of(w.ann).others == []


def test_an_erased_stand_in_leaves_her_visit_to_be_covered_again(published):
    choose(away(published.ann), 0, published.bart)
    erase(None, published.bart, waive=True)
    assert (lines()[0], visits()[0].needs_cover) == (f"{PIA} cancelled", True)
    assert statuses(date(2026, 11, 24)) == ["cancelled", "cancelled"]


def test_a_late_holiday_spares_a_confirmed_day_and_its_removal_brings_the_visits_back(published):
    first, last = date(2026, 11, 9), date(2026, 11, 12)
    confirm_day(None, published.ann.pk, first)
    late = holiday(first, last)
    assert statuses(first, last) == ["given", "given"]
    remove_holiday(None, late)
    assert statuses(first, last) == ["given", "given", "planned", "planned", "planned"]


def test_a_pupils_export_survives_the_erasure_of_his_assistant(published, set_today):
    register(visits()[0])
    erase(None, published.ann)
    assert "Visit" in [sheet.name for sheet in personal_data(published.pia)]


def test_an_office_has_no_absences(published):
    School.objects.create(code="X01", name="Office", is_office=True)
    with pytest.raises(CommandError, match="no school with the code 'X01'"):
        call_command("absence", "--scenario", "2026-27", "--school", "X01", "--from", str(MONDAY), "--to", str(MONDAY))


@pytest.mark.parametrize("from_noon", [False, True])
def test_a_late_absence_points_to_the_confirmed_day_that_it_leaves_as_it_is(published, as_planner, from_noon):
    for visit in visits():
        register(visit)
    add_absence(None, late := Absence(assistant=published.ann, first_day=MONDAY, last_day=MONDAY, from_noon=from_noon))
    page = as_planner.get(reverse("absence", args=[late.pk])).text
    link = reverse("register_day", args=[published.ann.pk], query={"date": str(MONDAY)})
    assert (link in page, "nothing to arrange" in page) == (not from_noon, from_noon)


def test_a_visit_before_her_first_day_does_not_say_that_she_has_left(published):
    published.ann.terms.update(starts_on=THURSDAY)
    reconcile()
    assert {visit.get_cause_display() for visit in visits()} == {"The assistant is not on the staff that day"}
