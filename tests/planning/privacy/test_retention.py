"""Past school years go only when nobody has touched them, and after a month's notice."""

from datetime import date, time, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils import timezone

from planning import audit
from planning.claims.services import approve_claim, confirm_estimates, send_claim_back, submit_claim
from planning.claims.statements import Month
from planning.geo.postcodes import postcode_position
from planning.models import (
    Action,
    Appointment,
    Assistant,
    AuditEntry,
    Claim,
    ClaimLine,
    ClaimState,
    Institute,
    Plan,
    Publication,
    Pupil,
    PupilTerms,
    Rate,
    RetentionNotice,
    Scenario,
    School,
    Site,
    Snapshot,
    Trip,
    User,
    Visit,
)
from planning.people.services import save_pupil
from planning.plans.services import rename_plan
from planning.privacy.erasure import erase
from planning.privacy.personal_data import personal_data
from planning.privacy.retention import apply_retention, set_retention
from planning.visits.appointments import save_appointment
from tests.pages import open_form
from tests.world import enrol, put_in_force


def _days_ago(days):
    return timezone.now() - timedelta(days=days)


@pytest.fixture
def old_year(world):
    """It ended three years ago and was last touched before that. Sam is also in a later year."""
    then = _days_ago(3 * 366)
    Scenario.objects.update(ends_on=then.date(), created_at=then)
    put_in_force(world.hand_plan, then.date() - timedelta(days=300))
    Plan.objects.update(created_at=then)
    Publication.objects.update(published_at=then)
    AuditEntry.objects.update(at=then)
    enrol(Scenario.objects.create(name="Later"), world.sam, world.east, need="hearing")
    world.scenario.refresh_from_db()
    return world


@pytest.fixture
def sweep_after(monkeypatch):
    start = timezone.now()

    def sweep(days):
        with monkeypatch.context() as patch:
            patch.setattr(timezone, "now", lambda: start + timedelta(days=days))
            apply_retention(None)
        return Scenario.objects.count()

    return sweep


def test_nothing_expires_without_a_period_or_within_it(old_year, sweep_after):
    assert [sweep_after(0), sweep_after(40)] == [2, 2]
    Institute.objects.create(pk=1, retention_years=4)
    assert [sweep_after(0), sweep_after(40), AuditEntry.objects.exists()] == [2, 2, True]


def test_admins_are_told_for_30_days_and_afterwards_see_what_went(old_year, as_admin, as_planner, sweep_after):
    old_entries = AuditEntry.objects.filter(at__lt=_days_ago(700))
    open_form(as_admin, reverse("retention")).send(retention_years=2)
    assert [sweep_after(0), sweep_after(29), old_entries.exists()] == [2, 2, True]
    assert ["will be removed" in each.get(reverse("schools")).text for each in (as_admin, as_planner)] == [True, False]
    due = as_admin.get(reverse("retention")).context["due"]
    assert (due.scenarios, due.removal_on) == ([old_year.scenario], timezone.localdate() + timedelta(days=30))

    assert (sweep_after(31), list(Pupil.objects.all()), old_entries.exists()) == (1, [old_year.sam], False)
    assert (Plan.objects.count(), Snapshot.objects.count(), Assistant.objects.count()) == (0, 0, 0)
    page = as_admin.get(reverse("retention")).text
    assert ("assistants: 2, " in page, "plans: 1, pupils: 3" in page, "will be removed" in page) == (True, True, False)


def _change_terms(world):
    save_pupil(None, world.sam, world.sam.terms.get(scenario=world.scenario), [], ["hours"])


@pytest.mark.parametrize(
    "touch",
    [
        lambda world: audit.record(None, Action.CHANGED, world.scenario, fields=["ends_on"]),
        lambda world: audit.record(None, Action.IMPORTED, world.scenario),
        lambda world: audit.record(None, Action.CHANGED, world.pia, fields=["phone"]),
        lambda world: rename_plan(None, world.hand_plan, "Kept"),
        lambda world: Publication.objects.update(published_at=_days_ago(600)),
        lambda world: Publication.objects.update(starts_on=_days_ago(600).date()),
        _change_terms,
    ],
)
def test_what_was_changed_or_published_within_the_period_stays(old_year, sweep_after, as_admin, touch):
    Institute.objects.create(pk=1, retention_years=2)
    sweep_after(0)
    touch(old_year)
    assert "will be removed" not in as_admin.get(reverse("schools")).text
    assert (sweep_after(31), sweep_after(62), RetentionNotice.objects.count()) == (2, 2, 0)


def test_work_on_a_later_year_and_downloads_do_not_keep_an_old_one(old_year, sweep_after):
    Institute.objects.create(pk=1, retention_years=2)
    save_pupil(None, old_year.sam, PupilTerms.objects.get(scenario__name="Later"), [], ["hours"])
    audit.record(None, Action.DOWNLOADED, old_year.hand_plan)
    assert [sweep_after(0), sweep_after(31)] == [2, 1]


@pytest.fixture
def claims(old_year):
    """Of the old year: Ann's is approved and Bart's waits. Ann has left, and her account is disabled."""
    day = old_year.scenario.ends_on - timedelta(days=100)
    Rate.objects.update(starts_on=day.replace(day=1))
    Trip.objects.create(assistant=old_year.ann, day=day, distance_km=10, purpose="Meeting about Pia")
    made = [submit_claim(None, assistant, day) for assistant in (old_year.ann, old_year.bart)]
    approve_claim(None, made[0])
    User.objects.create_user("ann.aerts", assistant=old_year.ann, is_active=False)
    AuditEntry.objects.update(at=_days_ago(3 * 366))
    return made


def _paid(claim):
    return [(each.assistant.code, each.assistant.name, each.amount_eur) for each in Month(claim.month).statements()]


def test_the_notice_counts_everything_that_goes(claims, as_admin, sweep_after):
    entries, visits = AuditEntry.objects.count(), Visit.objects.count()
    set_retention(None, 1, 1)
    counts = dict(as_admin.get(reverse("retention")).context["due"].counts)
    told = {"scenario": 1, "plan": 1, "pupil": 3, "assistant": 1, "account": 1, "visit": visits}
    told |= {"km claim": 1, "trip or ticket": 1, "Audit trail": entries}
    assert counts.items() >= (told | {"home and contact details of a former assistant": 1}).items()
    assert (sweep_after(29), Claim.objects.count(), Visit.objects.exists()) == (2, 2, True)
    assert (sweep_after(31), list(Claim.objects.all()), Visit.objects.count()) == (1, claims[1:], 0)


def test_claims_outlive_their_year_and_say_whom_they_paid_but_hold_no_home_or_pupil(claims, sweep_after):
    before = _paid(claims[0])
    set_retention(None, 1)
    assert (sweep_after(31), _paid(claims[0])) == (1, before)
    assert [row[:2] for row in before] == [("T1", "Ann Aerts"), ("T2", "Bart Baert")]
    assert set(Assistant.objects.values_list("lat", "postcode", "email", "user")) == {(None, "", "", None)}
    assert not Assistant.objects.filter(sites__lat__isnull=False).exists()
    assert {Trip.objects.get().purpose, claims[0].lines.get(kind="trip").purpose} == {"Meeting about …"}
    with pytest.raises(ValidationError, match="plans are gone"):
        send_claim_back(None, claims[1], "Check it")
    assert (claims[1].lines.exists(), Claim.objects.get(pk=claims[1].pk).state) == (True, ClaimState.SUBMITTED)


def test_a_settled_claim_goes_ten_years_after_its_calendar_year_and_her_name_with_it(claims, sweep_after):
    set_retention(None, 1)
    days = (date(claims[0].month.year + 11, 1, 1) - timezone.localdate()).days
    left = []
    for day in (31, days - 40, days - 2, days + 30, days + 62):
        sweep_after(day)
        left.append(Claim.objects.count())
    assert (left[:3], left[-1], Assistant.objects.get().name) == ([2, 2, 2], 1, "Bart Baert")


@pytest.mark.parametrize(("is_active", "left"), [(False, 0), (True, 1)])
def test_only_an_account_that_may_log_in_keeps_a_former_assistant(old_year, sweep_after, is_active, left):
    User.objects.create_user("ann.aerts", assistant=old_year.ann, is_active=is_active)
    set_retention(None, 1)
    assert (sweep_after(31), Assistant.objects.count(), User.objects.count()) == (1, left, left)


def test_a_claim_that_was_sent_back_holds_its_year_until_it_is_waived(claims, as_admin, sweep_after):
    send_claim_back(None, claims[1], "Check it")
    set_retention(None, 1)
    assert (sweep_after(31), sweep_after(62), Visit.objects.exists()) == (2, 2, True)
    assert "Km claim of Bart Baert" in as_admin.get(reverse("retention")).text
    open_form(as_admin, reverse("claim", args=[claims[1].pk])).send()
    assert [sweep_after(63), sweep_after(92), sweep_after(94)] == [2, 2, 1]


def test_a_notice_starts_again_when_more_would_go_than_it_told(claims, sweep_after):
    set_retention(None, 1, 1)
    approve_claim(None, claims[1])
    assert [sweep_after(31), Claim.objects.count(), sweep_after(62), Claim.objects.count()] == [2, 2, 1, 0]


@pytest.fixture
def home_visit(old_year):
    """Ann met Pia's parents at their home, and was paid for the drive."""
    day = Visit.objects.filter(assistant=old_year.ann).latest("day").day
    Rate.objects.update(starts_on=day.replace(day=1))
    appointment = Appointment(assistant=old_year.ann, pupil=old_year.pia, day=day, start=time(17), end=time(18))
    save_appointment(None, appointment, School(name="At home with Pia", street="Lindelaan 9", postcode="9000"))
    confirm_estimates(None, old_year.ann, Month(day))
    approve_claim(None, claim := submit_claim(None, old_year.ann, day))
    AuditEntry.objects.update(at=_days_ago(3 * 366))
    assert "At home with Pia" in _places_named()
    return claim


def _places_named():
    return str([*ClaimLine.objects.values_list("schools", "leg_rows"), *School.objects.values_list("name")])


def test_a_familys_home_goes_with_its_last_appointment_and_their_name_leaves_the_claims(home_visit, sweep_after):
    before, schools = _paid(home_visit)[:1], School.objects.filter(is_office=False).count()
    set_retention(None, 1)
    assert RetentionNotice.objects.get().counts["school"] == 1
    assert (sweep_after(31), _paid(home_visit), School.objects.count()) == (1, before, schools)
    assert ("Pia" in _places_named(), "At home with …" in _places_named()) == (False, True)
    assert not Site.objects.filter(street="Lindelaan 9").exists()


def test_erasure_takes_his_name_from_a_place_and_from_the_claims_that_went_there(home_visit, old_year):
    before, renamed = _paid(home_visit), f"At home with #{old_year.pia.pk}"
    erase(None, old_year.pia)
    assert (School.objects.get(is_office=True).name, _paid(home_visit)) == (renamed, before)
    assert ("Pia" in _places_named(), _places_named().count(renamed) > 1) == (False, True)


def test_erasure_leaves_only_the_town_of_a_familys_home(home_visit, old_year):
    for model in (School, Site):
        model.objects.filter(street="Lindelaan 9").update(lat=51.01234, lon=3.71234)
    erase(None, old_year.pia)
    office = School.objects.get(is_office=True)
    places = {(place.street, place.postcode, place.point) for place in (office, *Site.objects.filter(school=office))}
    assert places == {("", "9000", postcode_position("9000"))}


def test_a_place_names_a_pupil_in_his_own_export_alone(home_visit, old_year):
    hers, his = (str([list(sheet.rows) for sheet in personal_data(one)]) for one in (old_year.ann, old_year.pia))
    assert ("Pia" in hers, "At home with …" in hers, "At home with Pia" in his) == (False, True, True)


def test_a_year_takes_its_appointments_along_also_while_an_older_year_is_kept(old_year, sweep_after):
    first = old_year.scenario.starts_on
    older = Scenario.objects.create(name="Older", starts_on=first - timedelta(days=365))
    Publication.objects.create(year=older, version=99, starts_on=older.starts_on, before={}, after={})
    about = {"assistant": old_year.ann, "school": old_year.east, "start": time(16), "end": time(17)}
    kept, _gone = (Appointment.objects.create(day=day, **about) for day in (older.starts_on, first))
    set_retention(None, 1)
    assert (sweep_after(31), list(Appointment.objects.all())) == (2, [kept])
