import pytest
from django.urls import reverse

from planning.geo.addresses import AddressMatch
from planning.geo.geocoder import Geocoder
from planning.models import Assistant, GeocodedAddress, GeocoderSettings, Plan, PositionSource, Run, RunKind, School
from planning.places.positions import drop_unused_addresses, locate, pin_place
from planning.plans.services import store_hand_plan
from tests.planning.geo.servers import Reply, nominatim_reply

HOUSE = nominatim_reply(51.05, 3.72, house_number="1", road="Veldstraat")
NOTHING = Reply([])


@pytest.fixture
def server(db, scripted_server, monkeypatch):
    GeocoderSettings.objects.create(pk=1, service="nominatim", url=scripted_server.url, requests_per_minute=6000)
    monkeypatch.setattr("planning.geo.geocoder.time.sleep", lambda seconds: None)
    scripted_server.answer = lambda request: nominatim_reply(
        51.05, 3.72, **dict(zip(("road", "house_number"), request.query["street"].split(), strict=False))
    )
    return scripted_server


def school(code, street="Veldstraat 1", postcode="9000", **fields):
    row = School(code=code, name=f"School {code}", street=street, postcode=postcode, town="Gent", **fields)
    locate(row, None, PositionSource.FILE)
    row.save()
    return row


def look_up(client):
    client.post(reverse("positions_look_up"))
    return Run.objects.first()


def sources():
    return list(School.objects.values_list("position_source", "precision"))


def choose(client, **fields):
    return client.post(reverse("geocoder"), {"requests_per_minute": 60} | fields)


def test_nothing_is_looked_up_until_an_admin_turns_a_geocoder_on(as_planner):
    school("A")
    assert "An admin can get it under Manage." in as_planner.get(reverse("positions")).text
    assert look_up(as_planner) is None


def test_approximate_and_missing_positions_are_looked_up_and_no_others(as_planner, server):
    school("A")
    school("B", "Kouter 2", postcode="")
    school("C", "Kouter 3", lat=51.04, lon=3.7)
    pin_place(None, school("D", "Kouter 4"), (51.03, 3.71))
    school("E", street="")
    assert "Look up 2 addresses" in as_planner.get(reverse("positions")).text
    assert look_up(as_planner).status == "done"
    assert sources() == [*[("geocoder", "exact")] * 2, ("file", "exact"), ("hand", "exact"), ("postcode", "town")]
    assert School.objects.first().point == (51.05, 3.72)
    assert [request.query["street"] for request in server.requests] == ["Veldstraat 1", "Kouter 2"]
    assert "School" not in str(server.requests)


@pytest.mark.parametrize("has_changed", [False, True])
def test_the_hand_made_plan_gets_the_positions_unless_its_terms_changed(as_planner, server, world, has_changed):
    pin_place(None, world.west, None)
    plan = store_hand_plan(None, world.scenario, world.hand_plan.routes)
    if has_changed:
        world.scenario.pupil_terms.update(hours=3)
    server.script = [nominatim_reply(50.93, 4.43, house_number="1", road="Schoolstraat")]
    look_up(as_planner)
    assert plan.total_m != world.hand_plan.total_m
    assert Plan.objects.get().total_m == (plan.total_m if has_changed else world.hand_plan.total_m)


def test_an_address_is_asked_once(as_planner, server):
    school("A")
    look_up(as_planner)
    school("B", "VELDSTRAAT 1")
    look_up(as_planner)
    assert sources() == [("geocoder", "exact")] * 2
    assert len(server.requests) == 1


@pytest.mark.parametrize("reply", [NOTHING, nominatim_reply(51.05, 3.72, city="Gent")])
def test_an_address_that_is_not_found_keeps_its_postcode_and_says_so(as_planner, server, reply):
    school("A")
    server.script = [reply]
    assert [look_up(as_planner).status for _ in range(2)] == ["done", "done"]
    assert sources() == [("postcode", "town")]
    assert len(server.requests) == 1
    assert "The geocoder did not find this address." in as_planner.get(reverse("positions")).text


def test_an_outage_fails_the_run_keeps_what_was_found_and_is_not_remembered_as_not_found(as_planner, server):
    school("A")
    school("B", "Kouter 2")
    server.script = [HOUSE, *[Reply("Service Unavailable", 503)] * 3]
    run = look_up(as_planner)
    assert (run.status, run.failure["code"]) == ("failed", "geocoder_down")
    assert sources() == [("geocoder", "exact"), ("postcode", "town")]
    assert look_up(as_planner).status == "done"
    assert sources() == [("geocoder", "exact")] * 2


def test_a_pin_set_during_the_lookup_is_not_overwritten(as_planner, server, monkeypatch):
    row = school("A")
    monkeypatch.setattr(
        Geocoder, "find", lambda *_: pin_place(None, row, (51.03, 3.71)) or AddressMatch(51, 3.7, "exact")
    )
    assert look_up(as_planner).status == "done"
    assert School.objects.get().point == (51.03, 3.71)


def test_turning_the_geocoder_off_ends_a_lookup(as_planner, server, monkeypatch):
    school("A")
    school("B", "Kouter 2")
    turn_off = GeocoderSettings.objects.update
    monkeypatch.setattr(Geocoder, "find", lambda *_: turn_off(service="") and AddressMatch(51, 3.7, "street"))
    look_up(as_planner)
    assert sources() == [("geocoder", "street"), ("postcode", "town")]


def test_only_one_lookup_runs_at_a_time(as_planner, server):
    waiting = Run.objects.create(kind=RunKind.GEOCODE)
    assert look_up(as_planner) == waiting


def test_the_answer_about_an_erased_address_is_forgotten(as_planner, server):
    row = school("A")
    look_up(as_planner)
    assert GeocodedAddress.objects.count() == 1
    row.delete()
    drop_unused_addresses()
    assert GeocodedAddress.objects.count() == 0


def test_saving_the_settings_gives_unfound_addresses_another_chance(as_admin, server):
    school("A")
    server.script = [NOTHING]
    look_up(as_admin)
    choose(as_admin, service="nominatim", url=server.url)
    look_up(as_admin)
    assert sources() == [("geocoder", "exact")]


@pytest.mark.parametrize(
    ("fields", "wrong"),
    [
        ({"service": "photon"}, "url"),
        ({"service": "photon", "url": "photon.invalid"}, "url"),
        ({"service": "photon", "url": "http://photon.invalid/api?q="}, "url"),
        ({"service": "opencage", "url": "https://keyed.invalid"}, "key"),
    ],
)
def test_incomplete_settings_are_refused_beside_the_field(as_admin, fields, wrong):
    assert list(choose(as_admin, **fields).context["form"].errors) == [wrong]


def test_a_stored_key_is_never_shown_and_stays_with_its_server(as_admin):
    choose(as_admin, service="opencage", url="https://keyed.invalid", key="s3cret")
    assert "s3cret" not in as_admin.get(reverse("geocoder")).text
    choose(as_admin, service="opencage", url="https://keyed.invalid", requests_per_minute=30)
    assert GeocoderSettings.objects.values_list("key", "requests_per_minute").get() == ("s3cret", 30)
    assert list(choose(as_admin, service="opencage", url="https://other.invalid").context["form"].errors) == ["key"]
    choose(as_admin, service="")
    assert GeocoderSettings.load().key == ""


def test_a_rejected_request_is_asked_again_and_holds_up_no_other(server, as_planner):
    rejected, other = school("A", street="Veldstraat 1 ?"), school("B")
    server.script = [Reply("Bad Request", 400)]
    look_up(as_planner)
    assert Run.objects.get().status == "failed"
    assert list(GeocodedAddress.objects.values_list("address_key", flat=True)) == [other.address_key]
    look_up(as_planner)
    rejected.refresh_from_db()
    assert rejected.precision == "exact"


@pytest.mark.parametrize(
    ("host", "streets"),
    [
        ("nominatim.openstreetmap.org", ["Veldstraat 1"]),
        ("Nominatim.OpenStreetMap.org.", ["Veldstraat 1"]),
        ("nominatim.osm.org", ["Veldstraat 1"]),
        ("nominatim.example", ["Thuisweg 2", "Veldstraat 1"]),
    ],
)
def test_the_public_nominatim_is_sent_no_home(loopback_only, as_planner, server, host, streets):
    GeocoderSettings.objects.update(url=f"http://{host}:{server.server_port}")
    Assistant.objects.create(code="H", name="Hilde", street="Thuisweg 2", town="Gent")
    school("A")
    page = as_planner.get(reverse("positions")).text
    assert (f"Look up {len(streets)} address" in page, "schools only" in page) == (True, len(streets) == 1)
    assert look_up(as_planner).status == "done"
    assert [request.query["street"] for request in server.requests] == streets
