import logging
import time

import pytest

from planning.geo.addresses import Address, AddressMatch
from planning.geo.geocoder import Geocoder
from planning.geo.network import GeoError
from tests.planning.geo.servers import Reply, nominatim_reply

ADDRESS = Address("Veldstraat 12", "9000", "Gent")
HOUSE = nominatim_reply(51.05, 3.72, house_number="12", road="Veldstraat")


def photon_reply(**properties):
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [3.72, 51.05]}, "properties": properties}
    return Reply({"type": "FeatureCollection", "features": [feature]})


def opencage_reply(*results):
    found = [{"geometry": {"lat": 51.05, "lng": 3.72}, "formatted": "Gent", "components": parts} for parts in results]
    return Reply({"results": found, "status": {"code": 200, "message": "OK"}})


def geocoder(server, service="nominatim", **options):
    return Geocoder(service, server.url, "secret", **{"requests_per_second": 1000, "pauses_s": (0, 0), **options})


@pytest.mark.parametrize(
    ("service", "reply", "precision"),
    [
        ("nominatim", HOUSE, "exact"),
        ("nominatim", nominatim_reply(51.05, 3.72, road="Veldstraat"), "street"),
        ("nominatim", nominatim_reply(51.05, 3.72, city="Gent"), "town"),
        ("photon", photon_reply(housenumber="12", street="Veldstraat"), "exact"),
        ("photon", photon_reply(osm_key="highway", name="Veldstraat"), "street"),
        ("photon", photon_reply(osm_key="place", name="Gent"), "town"),
        ("opencage", opencage_reply({"house_number": "12", "road": "Veldstraat"}), "exact"),
        ("opencage", opencage_reply({"road": "Veldstraat"}), "street"),
        ("opencage", opencage_reply({"city": "Gent"}), "town"),
    ],
)
def test_a_finding_says_how_precise_it_is(scripted_server, service, reply, precision):
    scripted_server.script = [reply]
    assert geocoder(scripted_server, service).find(ADDRESS) == AddressMatch(51.05, 3.72, precision)


@pytest.mark.parametrize(
    ("service", "reply", "path", "query"),
    [
        (
            "nominatim",
            Reply([]),
            "/search",
            {"street": "Veldstraat 12", "postalcode": "9000", "city": "Gent", "countrycodes": "be"}
            | {"format": "json", "limit": "1", "addressdetails": "1"},
        ),
        ("photon", Reply({"features": []}), "/api", {"q": "Veldstraat 12, 9000 Gent", "limit": "1"}),
        (
            "opencage",
            opencage_reply(),
            "/geocode/v1/json",
            {"q": "Veldstraat 12, 9000 Gent", "key": "secret", "countrycode": "be", "no_annotations": "1"}
            | {"no_record": "1"},
        ),
    ],
)
def test_only_the_address_is_sent_and_an_unknown_one_is_not_found(scripted_server, service, reply, path, query):
    scripted_server.script = [reply]
    assert geocoder(scripted_server, service).find(ADDRESS) is None
    [request] = scripted_server.requests
    assert (request.path, request.query) == (path, query)
    assert request.headers["User-Agent"].startswith("TAARP")


@pytest.mark.parametrize(
    ("written", "sent"),
    [("Veldstraat 12 bus 3", "Veldstraat 12"), ("Rue Haute 5A, bte 2", "Rue Haute 5A"), ("Bus 7", "Bus 7")],
)
def test_a_letterbox_is_left_out(scripted_server, written, sent):
    scripted_server.script = [HOUSE]
    geocoder(scripted_server).find(ADDRESS._replace(street=written))
    assert scripted_server.requests[0].query["street"] == sent


def test_a_namesake_street_in_another_town_is_not_taken(scripted_server):
    scripted_server.script = [nominatim_reply(50.88, 4.70, house_number="12", road="Veldstraat")]
    assert geocoder(scripted_server).find(ADDRESS) is None


@pytest.mark.parametrize(
    ("asked", "road", "number", "postcode", "precision"),
    [
        ("Kerkstraat 12", "Molenweg", "12", "2340", None),
        ("Kerkstraat 12", "Kerkstraat", "12", "2340", None),
        ("Kerkstraat 12", "Molenweg", "12", "2275", None),
        ("Kerkstraat 12", "Oude Kerkstraat", "12", "2275", None),
        ("Kerkstr. 12", "Kerkhofstraat", "12", "2275", None),
        ("Molenstraat 12", "Kolenstraat", "12", "2275", None),
        ("Kerkstraat 12", "Kerkstraat", "112", "2275", "street"),
        ("Kerkstraat", "Kerkstraat", "12", "2275", "street"),
        ("KERKSTR 12 A", "Kerkstraat", "12a", "2275", "exact"),
        ("Kerkstaat12", "Kerkstraat", "10-12", "2275;2340", "exact"),
        ("Campus Noord, Kerkstraat, nr. 12", "Kerkstraat", "12", "", "exact"),
        ("St.-Jans straat 3", "Sint-Jansstraat", "3", "2275", "exact"),
        ("Kon. Albert II-laan 15", "Koning Albert II-laan", "15", "2275", "exact"),
        ("Lierse stwg 4", "Liersesteenweg", "4", "2275", "exact"),
        ("Hoogstraat 5", "Rue Haute - Hoogstraat", "5", "2275", "exact"),
        ("5, av. de l'Eglise", "Avenue de l’Église - Kerklaan", "5", "2275", "exact"),
    ],
)
def test_a_reply_counts_as_far_as_it_is_the_address_asked(scripted_server, asked, road, number, postcode, precision):
    scripted_server.script = [nominatim_reply(51.27, 4.84, road=road, house_number=number, postcode=postcode)]
    finding = geocoder(scripted_server).find(Address(asked, "B-2275", "Lille"))
    assert (finding and finding.precision) == precision


def test_an_address_abroad_is_not_looked_for_in_belgium(scripted_server):
    scripted_server.script = [nominatim_reply(51.59, 4.78, house_number="1", road="Markt")]
    assert geocoder(scripted_server).find(Address("Markt 1", "4811 XS", "Breda")) == AddressMatch(51.59, 4.78, "exact")
    assert "countrycodes" not in scripted_server.requests[0].query


@pytest.mark.parametrize(
    ("reply", "cause", "tries"),
    [
        (Reply("Internal Server Error", 500), "down", 3),
        (Reply("Service Unavailable", 503), "down", 3),
        (Reply("", after_s=0.5), "down", 3),
        (Reply({"status": {"code": 401, "message": "invalid API key"}}, 401), "refused", 1),
        (Reply("Access blocked", 403), "refused", 1),
        (Reply({"status": {"code": 402, "message": "quota exceeded"}}, 402), "quota", 1),
        (Reply("Too Many Requests", 429, (("Retry-After", "3600"),)), "quota", 1),
        (Reply("Bad Request", 400), "rejected", 1),
        (Reply("Not Found", 404), "not_a_geocoder", 1),
        (Reply("<html>Welcome</html>"), "not_a_geocoder", 1),
        (Reply({"hello": "world"}), "not_a_geocoder", 1),
    ],
)
def test_an_outage_is_not_taken_for_not_found(scripted_server, caplog, reply, cause, tries):
    caplog.set_level(logging.WARNING)
    scripted_server.answer = lambda request: reply
    with pytest.raises(GeoError, match=f"^{cause}$"):
        geocoder(scripted_server, timeout_s=0.2 if reply.after_s else 5).find(ADDRESS)
    assert len(scripted_server.requests) == tries
    assert "Veldstraat" not in caplog.text


def test_a_stopped_service_is_down(scripted_server):
    scripted_server.stop()
    with pytest.raises(GeoError, match=r"^down$"):
        geocoder(scripted_server).find(ADDRESS)


def test_a_request_to_slow_down_is_obeyed(scripted_server):
    scripted_server.script = [Reply("Too Many Requests", 429, (("Retry-After", "1"),)), HOUSE]
    assert geocoder(scripted_server).find(ADDRESS).precision == "exact"
    first, second = scripted_server.requests
    assert second.at - first.at >= 1


def test_requests_keep_to_the_rate(scripted_server):
    scripted_server.answer = lambda request: HOUSE
    slow, start = geocoder(scripted_server, requests_per_second=5), time.monotonic()
    for _ in range(3):
        slow.find(ADDRESS)
    assert scripted_server.requests[-1].at - start >= 0.4


def test_the_public_nominatim_is_never_asked_more_than_once_a_second():
    assert Geocoder("nominatim", "https://nominatim.openstreetmap.org", requests_per_second=50).delay_s == 1
