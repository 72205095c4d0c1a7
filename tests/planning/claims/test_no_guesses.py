import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import call_command
from django.urls import reverse
from django.utils import translation

from planning.claims.queries import missing_rates
from planning.claims.services import (
    confirm_estimates,
    pairs_of,
    restore_day,
    send_claim_back,
    state_legs,
    strike_day,
    submit_claim,
)
from planning.claims.statements import Month
from planning.claims.wording import describe_line
from planning.geo import map_preparing
from planning.imports.queries import digests_of
from planning.maps import roads
from planning.maps.roads import follow_positions_and_roads
from planning.models import Assumption, Claim, Institute, Rate, Site, StatedLeg, Trip, Visit, Workday
from planning.people.institute import move_pin
from planning.people.services import save_school
from planning.places.distances import measure
from planning.places.sites import has_moved
from planning.plans.comparisons import Tariff
from planning.privacy.erasure import erase
from planning.privacy.personal_data import personal_data
from planning.scenarios.snapshots import present_of
from planning.tasks import perform_run
from planning.visits.following import follow_data
from planning.visits.register import VisitOutcome, save_outcomes
from tests.pages import open_form
from tests.planning.claims.conftest import load_sheet
from tests.planning.claims.test_claims import (
    DECEMBER,
    NOVEMBER,
    OCTOBER,
    OCTOBER_EUR,
    OWN_OCTOBER,
    SEPTEMBER,
    approved,
    corrections,
)
from tests.planning.claims.test_statements import BART_M, MONDAY_M, THURSDAY_M, rows_of
from tests.planning.geo.map_files import town
from tests.planning.visits.helpers import pages_of, text_of

LEGS = "/statement/legs/?month=2026-10"
ANTWERP = {"postcode": "2000", "lat": "51.22", "lon": "4.40"}


def day_m(assistant, month, day):
    return Workday.objects.get(assistant=assistant, day=date(2026, month, day)).distance_m


def thursdays_m(w):
    """In September, October, on the last one that has passed, and on the next."""
    return [day_m(w.ann, *day) for day in ((9, 3), (10, 8), (11, 12), (11, 19))]


def field(assistant, origin, to):
    pairs = pairs_of(assistant, Month(OCTOBER))
    [pair] = (pair for pair, leg in pairs.items() if {leg.origin, leg.to} == {origin, to})
    return "leg_{}_{}_{}".format(*pair)


def edit_ann(w, client, **values):
    return open_form(client, reverse("assistant_edit", args=[w.scenario.pk, w.ann.pk])).send(**values)


def load_antwerp(w, tmp_path):
    (file := tmp_path / "assistants.csv").write_text("code;name;postcode;lat;lon\nT1;Ann Aerts;2000;51.22;4.40\n")
    call_command("load", file, scenario=w.scenario.name, stdout=io.StringIO())
    w.ann.refresh_from_db()


def causes(w, month=NOVEMBER):
    lines = Month(month).statement_of(w.ann).lines
    return [describe_line(line).split(": ")[1] for line in lines if line.kind == "correction"]


def test_estimates_are_paid_once_she_has_confirmed_them_in_every_month(estimated, as_assistant):
    assert Month(OCTOBER).statement_of(estimated.ann).amount_eur == 0
    assert "228.8 km are only estimated" in text_of(as_assistant.get(OWN_OCTOBER))
    open_form(as_assistant, LEGS).send()
    amounts = [Month(month).statement_of(estimated.ann).amount_eur for month in (OCTOBER, NOVEMBER)]
    assert amounts == [OCTOBER_EUR, Decimal("122.45")]
    assert "only estimated" not in text_of(as_assistant.get(OWN_OCTOBER))


def test_a_stated_figure_counts_in_workdays_plans_and_the_export(published, as_assistant, tmp_path):
    w = published
    open_form(as_assistant, LEGS).send(**{field(w.ann, "", "West School"): "3,5"})
    assert (thursdays_m(w), StatedLeg.objects.count()) == ([7000] * 4, 1)
    present = present_of(w.scenario)
    rows = [[place[:2] for place in present.frozen.places].index((p.kind, p.pk)) for p in (w.ann, w.west)]
    assert present.problem.distances_m[rows, rows[::-1]].tolist() == [3500, 3500]
    dates = "--from", "2026-10-05", "--to", "2026-10-08"
    call_command("export", "--scenario", w.scenario.name, "--km", tmp_path / "km.csv", *dates, stdout=io.StringIO())
    lines = (tmp_path / "km.csv").read_text().splitlines()
    assert (lines[1], lines[3]) == (f"2026-10-05,T1,car,{MONDAY_M + 1097},sheet", "2026-10-08,T1,car,7000,stated")
    open_form(as_assistant, LEGS).send(**{field(w.ann, "", "West School"): ""})
    assert thursdays_m(w) == [THURSDAY_M] * 4


@pytest.mark.parametrize("typed", ["-1", "3500", "far", "NaN"])
def test_a_figure_that_cannot_be_right_is_refused(estimated, as_assistant, typed):
    assert open_form(as_assistant, LEGS).send(**{field(estimated.ann, "", "West School"): typed}).status_code == 200
    assert not StatedLeg.objects.exists()


def test_she_states_only_her_own_legs(published, assistant):
    his = dict.fromkeys(pairs_of(published.bart, Month(OCTOBER)), 1)
    with pytest.raises(PermissionDenied):
        state_legs(assistant, published.bart, Month(OCTOBER), his)
    with pytest.raises(ValidationError, match="routes have changed"):
        state_legs(assistant, published.ann, Month(OCTOBER), his)


def test_a_colleagues_figure_counts_until_she_has_her_own(published, as_assistant, as_other_assistant):
    w, name = published, field(published.ann, "West School", "East School")
    open_form(as_assistant, LEGS).send(**{name: "24.76"})
    assert day_m(w.bart, 10, 6) == BART_M + 1000
    open_form(as_other_assistant, LEGS).send(**{name: "25.76"})
    assert (day_m(w.ann, 10, 5), day_m(w.bart, 10, 6)) == (MONDAY_M + 1000, BART_M + 2000)


def test_sources_and_differing_figures_stay_on_the_claim(published, as_assistant, as_planner):
    open_form(as_assistant, LEGS).send(**{field(published.ann, "", "West School"): "3.5"})
    claim = approved(published)
    StatedLeg.objects.all().delete()
    load_sheet(published, 2)
    pdf, sheet = (as_planner.get(reverse("claim_file", args=[claim.pk, ext])) for ext in ("pdf", "xlsx"))
    page = text_of(as_planner.get(reverse("claim", args=[claim.pk])))
    for text in (page, " ".join(pages_of(pdf.content)), str(rows_of(sheet))):
        assert text.count("Home – West School: 3.5 km stated, against 2.4 km from the imported table") == 1
        assert "Km come from the imported table of distances. Some km were stated" in text
    assert [row[-1] for row in rows_of(sheet)[-3:-1]] == ["from the imported table, stated", "stated"]


def test_an_estimate_left_out_of_a_claim_is_paid_as_a_correction(estimated):
    assert approved(estimated).amount_eur == 0
    confirm_estimates(None, estimated.ann, Month(OCTOBER))
    assert corrections(estimated, NOVEMBER) == [(OCTOBER, OCTOBER_EUR)]
    assert causes(estimated) == ["estimated km that are now known (1 Oct – 29 Oct)"]


def test_better_distances_reach_every_month_that_is_not_submitted(published):
    claim = submit_claim(None, published.ann, OCTOBER)
    load_sheet(published, 2)
    assert thursdays_m(published) == [2 * THURSDAY_M, THURSDAY_M, 2 * THURSDAY_M, 2 * THURSDAY_M]
    send_claim_back(None, claim, "Again")
    assert thursdays_m(published) == [2 * THURSDAY_M] * 4


def test_today_names_the_visits_that_longer_roads_put_out_of_reach(published, as_planner):
    assert "East School (+" not in text_of(as_planner.get(reverse("today")))
    load_sheet(published, 4)
    visit = published.rosa.visits.get(day=date(2026, 11, 23))
    assert f"Mon 23 Nov, {visit.span} East School (+" in text_of(as_planner.get(reverse("today")))


def test_the_map_gives_past_days_their_roads_and_a_cyclist_the_cycle_path(estimated, settings, tmp_path, monkeypatch):
    w, settings.DATA_DIR = estimated, tmp_path
    monkeypatch.setattr(roads, "prepare_apart", map_preparing.prepare)
    move_pin(None, w.west, (50.9201, 4.4301))
    w.ann.terms.update(transport="bike")
    follow_data(None)
    perform_run(roads.receive_file(None, io.BytesIO(town().content())).pk)
    days = Workday.objects.filter(assistant=w.ann, day__in=[date(2026, 11, 12), date(2026, 11, 19)]).order_by("day")
    assert [(day.transport, day.stops[0].leg_m, day.source) for day in days] == [
        ("car", 3620, "roads"),
        ("bike", 1418, "roads"),
    ]


def test_a_move_asks_for_its_date_and_earlier_days_keep_the_old_home(published, as_planner):
    w = published
    approved(w)
    assert "From which date?" in text_of(edit_ann(w, as_planner, **ANTWERP))
    assert edit_ann(w, as_planner, moved_on="2026-10-29", **ANTWERP).status_code == 302
    far_m = day_m(w.ann, 11, 19)
    assert (far_m > 60_000, day_m(w.ann, 10, 29)) == (True, far_m)
    assert thursdays_m(w) == [THURSDAY_M, THURSDAY_M, far_m, far_m]
    assert causes(w) == ["another home (29 Oct)"]
    with translation.override("nl"):
        assert causes(w)[0].endswith("(29 okt)")
    # A route that the register changes afterwards starts from the home of its date too.
    missed = w.pia.visits.get(day=date(2026, 9, 7))
    save_outcomes(None, w.ann.pk, missed.day, {missed.pk: VisitOutcome("pupil_away", 50)})
    assert day_m(w.ann, 9, 7) == 2 * 25_038


def test_a_move_can_lie_ahead(published, as_planner):
    edit_ann(published, as_planner, moved_on="2026-11-20", **ANTWERP)
    assert (thursdays_m(published), day_m(published.ann, 11, 26) > 60_000) == ([THURSDAY_M] * 4, True)


def test_a_load_moves_her_from_today_and_a_planner_can_date_it_afterwards(published, as_planner, tmp_path):
    w = published
    load_sheet(w, 2)
    load_antwerp(w, tmp_path)
    load_sheet(w)
    follow_positions_and_roads()
    far_m = day_m(w.ann, 11, 19)
    assert (thursdays_m(w)[:3], far_m > 60_000) == ([2 * THURSDAY_M] * 3, True)
    edit_ann(w, as_planner, moved_on="2026-11-01")
    assert thursdays_m(w) == [2 * THURSDAY_M, 2 * THURSDAY_M, far_m, far_m]


def test_figures_stay_with_the_home_they_were_stated_for(estimated, tmp_path):
    confirm_estimates(None, estimated.ann, Month(OCTOBER))
    load_antwerp(estimated, tmp_path)
    sources = Workday.objects.filter(assistant=estimated.ann, day__in=[date(2026, 11, 12), date(2026, 11, 19)])
    assert [day.source for day in sources.order_by("day")] == ["stated", "estimate"]
    assert measure([estimated.ann, estimated.west]).sources == {"estimate": 2}


def test_a_school_that_moves_leaves_past_days_alone(estimated):
    estimated.west.lat = 51.0
    save_school(None, estimated.west, ["lat"])
    assert [metres == THURSDAY_M for metres in thursdays_m(estimated)] == [True, True, True, False]


@pytest.mark.parametrize(
    ("before", "now", "is_move"),
    [
        (("", "1800", 50.93, "town"), ("Kerkstraat 1", "1800", 50.95, "exact"), False),
        (("Kerkstaat 1", "1800", 50.93, "exact"), ("Kerkstraat 1", "1800", 50.93, "exact"), False),
        (("Kerkstraat 1", "1800", 50.93, "town"), ("Dijk 2", "1800", 50.93, "town"), True),
        (("", "1800", 50.93, "town"), ("", "1820", 50.92, "town"), True),
        (("", "", 50.93, "exact"), ("", "", 50.94, "exact"), True),
        (("", "", 50.93, "exact"), ("", "2000", 51.22, "town"), True),
    ],
)
def test_a_place_that_is_better_known_has_not_moved(before, now, is_move):
    places = (Site(street=a, postcode=b, lat=lat, lon=4.4, precision=c) for a, b, lat, c in (before, now))
    assert has_moved(*places) is is_move


def test_nothing_is_claimed_from_an_assumed_home_and_the_real_one_counts_all_year(published, as_planner, tmp_path):
    w, terms = published, published.ann.terms.get()
    Assumption.objects.create(terms=terms, digests=digests_of(terms))
    follow_data(None)
    for act in (lambda: submit_claim(None, w.ann, OCTOBER), lambda: confirm_estimates(None, w.ann, Month(OCTOBER))):
        with pytest.raises(ValidationError, match="home was assumed"):
            act()
    assert "The home of Ann Aerts is assumed" in text_of(as_planner.get(reverse("today")))
    load_antwerp(w, tmp_path)
    assert (len(set(thursdays_m(w))), day_m(w.ann, 9, 3) > 60_000) == (1, True)
    assert submit_claim(None, w.ann, OCTOBER).state == "submitted"


def test_submitting_confirms_the_open_days_that_she_was_shown(published, as_assistant):
    october = Visit.objects.filter(assistant=published.ann, day__month=10)
    first, form = october.earliest("day"), open_form(as_assistant, OWN_OCTOBER)
    assert f"as given Thu 1 Oct: {first.span} West School" in text_of(as_assistant.get(OWN_OCTOBER))
    Visit.objects.filter(pk=first.pk).update(end=first.end + 50)
    form.send()
    assert (Claim.objects.count(), {visit.status for visit in october.all()}) == (0, {"planned"})
    open_form(as_assistant, OWN_OCTOBER).send()
    assert set(Visit.objects.filter(status="given")) == set(october.all())
    assert not Claim.objects.get().lines.filter(is_unconfirmed=True).exists()


def test_the_last_visit_must_have_begun(published, set_today):
    set_today(date(2026, 11, 30))
    with pytest.raises(ValidationError, match="last visit has begun"):
        submit_claim(None, published.ann, NOVEMBER)
    set_today(date(2026, 11, 30), "16:00")
    assert submit_claim(None, published.ann, NOVEMBER).amount_eur == Decimal("122.45")


def test_a_correction_names_only_what_changed_since_the_last_one(published, set_today):
    approved(published)
    strike_day(None, published.ann, date(2026, 10, 8))
    Trip.objects.create(assistant=published.ann, day=date(2026, 10, 7), means="ticket", amount_eur=5, purpose="Bus")
    both = ["a day struck or restored (8 Oct); a trip or ticket added or removed (7 Oct)"]
    assert causes(published) == both
    set_today(DECEMBER)
    approved(published, NOVEMBER)
    restore_day(None, published.ann, date(2026, 10, 8))
    assert (causes(published), causes(published, DECEMBER)) == (both, ["a day struck or restored (8 Oct)"])
    Rate.objects.create(starts_on=date(2026, 10, 29), ends_on=date(2026, 10, 29), eur_per_km=1)
    assert causes(published, DECEMBER) == ["another rate (29 Oct); a day struck or restored (8 Oct)"]


def test_the_shipped_rate_has_run_out(built_ins):
    assert (Rate.on(date(2026, 6, 30)).eur_per_km, Rate.on(date(2026, 7, 1))) == (Decimal("0.4449"), None)
    assert Tariff.today().describe().endswith("€0.4449 a km, the latest rate. It ran out on 30 June 2026.")


def test_a_month_without_a_rate_waits_for_the_admin(published, as_admin, planner):
    approved(published, SEPTEMBER)
    Rate.objects.update(ends_on=date(2026, 6, 30))
    assert corrections(published, OCTOBER) == []
    with pytest.raises(ValidationError, match="added a rate"):
        submit_claim(None, published.ann, OCTOBER)
    assert "There is no km rate for 1 September 2026" in text_of(as_admin.get(reverse("today")))
    assert missing_rates(planner) == []
    form, rate = open_form(as_admin, reverse("rate_add")), {"starts_on": "2026-07-01", "eur_per_km": "0.4449"}
    assert "after the start" in text_of(form.send(ends_on="2026-06-01", **rate))
    open_form(as_admin, reverse("rate_add")).send(**rate)
    assert Rate.objects.first().ends_on == date(2027, 6, 30)
    assert "There is no km rate" not in text_of(as_admin.get(reverse("today")))
    assert submit_claim(None, published.ann, OCTOBER).amount_eur == OCTOBER_EUR


def test_a_cyclist_is_not_paid_nothing(published, admin):
    Workday.objects.filter(assistant=published.ann).update(transport="bike")
    with pytest.raises(ValidationError, match="added a rate"):
        submit_claim(None, published.ann, OCTOBER)
    assert [sentence[:26] for sentence, _link in missing_rates(admin)] == ["There is no rate for bikes"]


def test_public_transport_is_paid_by_ticket(estimated, as_planner, set_today):
    edit_ann(estimated, as_planner, transport="public")
    set_today(date(2027, 1, 4))
    Rate.objects.all().delete()
    Trip.objects.create(assistant=estimated.ann, day=DECEMBER, means="ticket", amount_eur=49, purpose="Bus pass")
    claim = submit_claim(None, estimated.ann, DECEMBER)
    assert (claim.distance_m, claim.amount_eur, claim.lines.filter(transport="public").count()) == (0, 49, 9)


def test_the_institute_can_leave_out_the_first_and_last_leg_without_correcting_the_past(published, as_admin):
    approved(published, SEPTEMBER)
    open_form(as_admin, reverse("institute")).send(pays_home_legs=False)
    assert not Institute.load().pays_home_legs
    assert (approved(published).distance_m, corrections(published, NOVEMBER)) == (4 * 23_760, [])
    Institute.objects.update(pays_home_legs=True)
    assert corrections(published, NOVEMBER) == []


def test_payroll_gets_a_total_for_each_state(published, as_admin):
    approved(published)
    his = submit_claim(None, published.bart, OCTOBER).amount_eur
    page = text_of(as_admin.get(reverse("statements"), {"month": "2026-10"}))
    assert f"Total approved 228.8 €{OCTOBER_EUR} Total submitted 207.6 €{his}" in page
    book = openpyxl.load_workbook(io.BytesIO(as_admin.get(reverse("statements_sheet"), {"month": "2026-10"}).content))
    totals = [(row[0], row[-1]) for row in book["Totals"].values][1:]
    assert totals == [("Total approved", float(OCTOBER_EUR)), ("Total submitted", float(his))]
    assert list(book.worksheets[0].values)[-1][::5] == totals[0]


def test_my_km_points_to_earlier_months_that_are_not_submitted(published, as_assistant):
    assert "Not submitted yet: September 2026, October 2026" in text_of(as_assistant.get(reverse("my_statement")))
    for month in (SEPTEMBER, OCTOBER):
        submit_claim(None, published.ann, month)
    assert "Not submitted yet" not in text_of(as_assistant.get(reverse("my_statement")))


def test_her_figures_and_former_homes_are_exported_and_erased(estimated, tmp_path):
    confirm_estimates(None, estimated.ann, Month(OCTOBER))
    load_antwerp(estimated, tmp_path)
    sheets = {sheet.name: list(sheet.rows) for sheet in personal_data(estimated.ann)}
    assert [len(sheets[name]) for name in ("Address over time", "Stated km")] == [2, 3]
    erase(None, estimated.ann, waive=True)
    assert Site.objects.exclude(assistant=None).get().assistant == estimated.bart
    assert list(StatedLeg.objects.values_list("distance_m", flat=True)) == [23_760]


def test_estimates_show_on_each_day_and_are_not_left_out_of_a_claim_by_a_slip(estimated, as_assistant):
    page = text_of(as_assistant.get(OWN_OCTOBER))
    assert page.count("estimated Strike") == len(Month(OCTOBER).statement_of(estimated.ann).drives) > 0
    assert ("Submit this month" in page, "Submit without the estimated km" in page) == (False, True)
    open_form(as_assistant, LEGS).send()
    assert "Submit this month" in text_of(as_assistant.get(OWN_OCTOBER))


def test_a_submitted_month_stops_asking_for_km_that_she_has_stated_since(estimated, as_assistant):
    submit_claim(None, estimated.ann, OCTOBER)
    assert "State or confirm them" in text_of(as_assistant.get(OWN_OCTOBER))
    open_form(as_assistant, LEGS).send()
    page = text_of(as_assistant.get(OWN_OCTOBER))
    assert ("State or confirm them" in page, "have been stated since" in page) == (False, True)


def test_after_a_move_into_an_approved_month_she_is_led_to_the_new_homes_km(published, as_planner, as_assistant):
    w, november = published, "/statement/?month=2026-11"
    approved(w)
    edit_ann(w, as_planner, **ANTWERP, moved_on="2026-10-15")
    assert LEGS in as_assistant.get(november).text
    assert "Home – West School, address until 14 October" in text_of(as_assistant.get(LEGS))
    open_form(as_assistant, LEGS).send()
    assert LEGS not in as_assistant.get(november).text
