import io
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest
import time_machine
from django.core.exceptions import PermissionDenied, ValidationError
from django.urls import reverse

from planning.claims.services import (
    approve_claim,
    forget_claims_before,
    send_claim_back,
    strike_day,
    submit_claim,
    waive_month,
)
from planning.claims.statements import Month
from planning.models import Assistant, AssistantTerms, Claim, ClaimLine, Rate, School, Trip, User
from planning.privacy.erasure import erase
from planning.privacy.personal_data import personal_data
from planning.visits.cover import cover_all
from planning.visits.reconcile import reconcile
from tests.pages import open_form
from tests.planning.claims.conftest import load_sheet
from tests.planning.visits.helpers import pages_of, publish_routes, text_of
from tests.planning.visits.year import away, holiday
from tests.world import add_assistant, put_in_force

SEPTEMBER, OCTOBER, NOVEMBER, DECEMBER = (date(2026, month, 1) for month in (9, 10, 11, 12))
# Four Mondays of 51.201 km and five Thursdays of 4.806 km, at 0.4449.
OCTOBER_EUR = Decimal("101.81")
OWN_OCTOBER = "/statement/?month=2026-10"


def approved(w, month=OCTOBER):
    claim = submit_claim(None, w.ann, month)
    approve_claim(None, claim)
    return claim


def corrections(w, month):
    lines = Month(month).statement_of(w.ann).lines
    return [(line.day, line.amount_eur) for line in lines if line.kind == "correction"]


def add_trip(client, **values):
    form = open_form(client, reverse("trip_add"))
    return form.send(**{"day": "2026-10-07", "purpose": "Course"} | values)


def test_she_submits_and_a_planner_approves_from_today(published, as_assistant, as_planner):
    open_form(as_assistant, OWN_OCTOBER).send()
    assert f"Km claim of Ann Aerts, October 2026: €{OCTOBER_EUR}" in text_of(as_planner.get(reverse("today")))
    open_form(as_planner, reverse("claim", args=[Claim.objects.get().pk])).send()
    assert "Km claim of" not in text_of(as_planner.get(reverse("today")))
    page = text_of(as_assistant.get(OWN_OCTOBER))
    assert ("by planner." in page, "Strike" in page, "Submit this month" in page) == (True, False, False)


def test_nothing_changes_an_approved_month(published, as_assistant):
    def files():
        url = f"/statement/{published.ann.pk}"
        sheet = openpyxl.load_workbook(io.BytesIO(as_assistant.get(f"{url}.xlsx?month=2026-10").content)).active
        return pages_of(as_assistant.get(f"{url}.pdf?month=2026-10").content), list(sheet.values)

    approved(published)
    before = files()
    Rate.objects.create(starts_on=OCTOBER, eur_per_km=Decimal("0.47"))
    holiday(date(2026, 10, 5), date(2026, 10, 5), "Off")
    School.objects.update(name="Renamed")
    strike_day(None, published.ann, date(2026, 10, 8))
    publish_routes(published, date(2026, 10, 20))
    assert files() == before
    assert Month(OCTOBER).statements()[0].amount_eur == OCTOBER_EUR


def test_a_later_change_is_one_line_in_the_next_month_and_is_paid_once(published, set_today):
    approved(published)
    rate = Rate.objects.create(starts_on=OCTOBER, eur_per_km=Decimal("0.47"))
    difference = Decimal("107.55") - OCTOBER_EUR
    assert [corrections(published, month) for month in (SEPTEMBER, NOVEMBER, DECEMBER)] == [
        *([], [(OCTOBER, difference)], [])
    ]
    assert Month(NOVEMBER).statements()[0].amount_eur == Decimal("129.36") + difference
    set_today(DECEMBER)
    november = submit_claim(None, published.ann, NOVEMBER)
    assert corrections(published, DECEMBER) == []
    approve_claim(None, november)
    assert corrections(published, DECEMBER) == []
    rate.delete()
    assert corrections(published, DECEMBER) == [(OCTOBER, -difference), (NOVEMBER, Decimal("-6.91"))]
    set_today(date(2027, 10, 1))
    assert corrections(published, DECEMBER) == [(NOVEMBER, Decimal("-6.91"))]


def test_a_claim_that_is_sent_back_opens_again_and_she_is_told(published, as_assistant, as_planner):
    url = reverse("claim", args=[submit_claim(None, published.ann, OCTOBER).pk])
    assert open_form(as_planner, url, 1).send().status_code == 200
    left_open = open_form(as_planner, url)
    open_form(as_planner, url, 1).send(remark="You were ill on the 5th")
    assert "Your km claim for October 2026 was sent back" in text_of(as_assistant.get(reverse("my_week")))
    assert "You were ill on the 5th" in text_of(as_assistant.get(OWN_OCTOBER))
    strike_day(None, published.ann, date(2026, 10, 5))
    open_form(as_assistant, OWN_OCTOBER).send()
    assert "Something changed" in text_of(left_open.send())
    assert list(Claim.objects.values_list("state", "amount_eur")) == [("submitted", Decimal("79.03"))]
    assert ClaimLine.objects.count() == 9


def test_she_submits_only_what_she_saw_once_and_after_her_last_drive(published, as_assistant):
    form = open_form(as_assistant, OWN_OCTOBER)
    Rate.objects.update(eur_per_km=1)
    form.send()
    assert not Claim.objects.exists()
    submit_claim(None, published.ann, OCTOBER)
    for month, cause in ((OCTOBER, "already"), (NOVEMBER, "from 30 November"), (date(2026, 8, 1), "nothing to claim")):
        with pytest.raises(ValidationError, match=cause):
            submit_claim(None, published.ann, month)


def test_a_claim_is_decided_once_and_not_by_herself(published, planner, assistant):
    claim = submit_claim(None, published.ann, OCTOBER)
    with pytest.raises(PermissionDenied):
        approve_claim(assistant, claim)
    assistant.role = "planner"
    with pytest.raises(ValidationError, match="colleague"):
        approve_claim(assistant, claim)
    approve_claim(planner, claim)
    with pytest.raises(ValidationError, match="already decided"):
        send_claim_back(planner, claim, "No")
    assert claim.lines.count() == 9


def test_trips_and_tickets_count_and_a_bike_has_its_own_dated_rate(published, as_assistant):
    add_trip(as_assistant, means="bike", distance_km="10,5")
    add_trip(as_assistant, means="ticket", amount_eur="7.40")
    assert Month(OCTOBER).statement_of(published.ann).lacks_rate
    Rate.objects.update(bike_eur_per_km=Decimal("0.36"))
    Rate.objects.create(starts_on=OCTOBER, eur_per_km=Decimal("0.4449"))
    total = OCTOBER_EUR + Decimal("3.78") + Decimal("7.40")
    assert approved(published).amount_eur == total
    (page,) = pages_of(as_assistant.get(f"/statement/{published.ann.pk}.pdf?month=2026-10").content)
    assert all(text in page for text in ("Ticket: Course", "10.500 km at €0.3600 a km (bike)", f"€{total}"))
    open_form(as_assistant, reverse("trip_remove", args=[Trip.objects.get(means="ticket").pk])).send()
    assert corrections(published, NOVEMBER) == [(OCTOBER, Decimal("-7.40"))]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"means": "ticket", "distance_km": "5"}, "give its price and no km"),
        ({"means": "car"}, "give its km and no price"),
        ({"distance_km": "5", "day": "2025-10-07"}, "Check the year"),
        ({"distance_km": "5", "day": "2026-11-17"}, "Choose today"),
    ],
)
def test_a_trip_that_cannot_be_right_is_refused(published, as_assistant, values, cause):
    assert cause in text_of(add_trip(as_assistant, **values))
    assert not Trip.objects.exists()


def test_a_cyclists_days_take_the_rate_for_bikes(published):
    AssistantTerms.objects.filter(assistant=published.ann).update(transport="bike")
    reconcile(OCTOBER)
    Rate.objects.update(bike_eur_per_km=Decimal("0.36"))
    charges = Month(date(2026, 11, 1)).statement_of(published.ann).charges
    assert [charge[:2] for charge in charges] == [(Decimal("0.4449"), "car"), (Decimal("0.36"), "bike")]


def test_a_stand_in_claims_the_day_and_the_absent_one_does_not(published):
    cleo = add_assistant(published.scenario, "T3", "Cleo Claes", 50.9, 4.55)
    cover_all(None, away(published.ann), date(2026, 11, 23), date(2026, 11, 23), replacement=cleo)
    days = [[drive.day.day for drive in Month(NOVEMBER).statement_of(who).drives] for who in (cleo, published.ann)]
    assert days == [[23], [2, 5, 9, 12, 16, 19, 26, 30]]


def test_claims_are_exported_and_lose_their_words_with_her_and_expire(published, as_assistant, as_admin):
    add_trip(as_assistant, means="ticket", amount_eur="7.40")
    claim = approved(published)
    sheets = {sheet.name: list(sheet.rows) for sheet in personal_data(published.ann)}
    assert [len(sheets[name]) for name in ("Km claim", "Line of a km claim", "Trip or ticket")] == [1, 10, 1]
    erase(User.objects.get(username="admin"), published.ann, waive=True)
    page = text_of(as_admin.get(reverse("claim", args=[claim.pk])))
    assert ("Erased assistant" in page, f"€{claim.amount_eur}" in page, "Course" in page) == (True, True, False)
    assert (forget_claims_before(date(2026, 10, 31)), forget_claims_before(NOVEMBER)) == (0, 12)


def test_she_is_erased_only_once_her_km_are_settled_or_waived(published, as_admin):
    paid, url = approved(published, SEPTEMBER), reverse("person_erase", args=["assistants", published.ann.pk])
    submit_claim(None, published.ann, OCTOBER)
    page = text_of(open_form(as_admin, url).send())
    assert (f"October 2026: €{OCTOBER_EUR}" in page, "November 2026: €" in page) == (True, True)
    assert Assistant.objects.filter(pk=published.ann.pk).exists()
    open_form(as_admin, url).send(waive="1")
    assert not Assistant.objects.filter(pk=published.ann.pk).exists()
    stored = list(Claim.objects.values_list("state", "amount_eur"))
    assert stored == [("approved", paid.amount_eur), ("waived", 0), ("waived", 0)]
    owed = [each.assistant.pk for month in (OCTOBER, NOVEMBER, DECEMBER) for each in Month(month).statements()]
    assert owed == [published.bart.pk] * 3


def test_a_correction_that_is_still_owed_stops_an_erasure(world):
    with time_machine.travel(datetime(2026, 11, 1, 12, tzinfo=UTC)):
        put_in_force(world.hand_plan, OCTOBER)
        load_sheet(world)
        approved(world)
        Trip.objects.create(assistant=world.ann, day=OCTOBER, means="ticket", amount_eur=5, purpose="Train")
        with pytest.raises(ValidationError, match="not settled"):
            erase(None, world.ann)
        Trip.objects.all().delete()
        erase(None, world.ann)


def test_erased_assistants_stay_apart_in_payrolls_sheet(published, as_admin):
    ids = [published.ann.pk, published.bart.pk]
    for assistant in (published.ann, published.bart):
        approve_claim(None, submit_claim(None, assistant, OCTOBER))
        erase(None, assistant, waive=True)
    book = openpyxl.load_workbook(io.BytesIO(as_admin.get(reverse("statements_sheet"), {"month": "2026-10"}).content))
    for sheet in (book["Assistants"], book["Days"]):
        who = {row[:2] for row in sheet.values if str(row[1]).startswith("Erased")}
        assert who == {(f"#{pk}", f"Erased assistant {pk}") for pk in ids}


def test_only_an_admin_waives_and_only_what_is_unsettled(published, planner):
    approved(published)
    with pytest.raises(PermissionDenied):
        waive_month(planner, published.ann.pk, SEPTEMBER)
    with pytest.raises(ValidationError, match="already decided"):
        waive_month(None, published.ann.pk, OCTOBER)


def test_a_rate_for_a_few_days_corrects_only_those_days_of_an_approved_month(published):
    october = Month(date(2026, 10, 1))
    approve_claim(None, claim := submit_claim(None, published.ann, october.first))
    Rate.objects.create(starts_on=date(2026, 10, 8), ends_on=date(2026, 10, 12), eur_per_km=Decimal(1))
    [correction] = Month(date(2026, 11, 1)).statement_of(published.ann).others
    assert correction.causes == [["rate", "2026-10-08"], ["rate", "2026-10-12"]]
    assert correction.amount_eur == october.as_it_stands(published.ann).amount_eur - claim.amount_eur
