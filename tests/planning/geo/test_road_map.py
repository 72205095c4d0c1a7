import bz2
import gzip
from itertools import product

import numpy as np
import osmium
import pytest

from planning.geo.addresses import Address
from planning.geo.estimate import straight_m
from planning.geo.network import GeoError, download
from planning.geo.osrm import Osrm
from planning.geo.postcodes import postcode_position
from tests.planning.geo.map_files import MapFile, prepared_from, town
from tests.planning.geo.servers import GRID, ISLAND, Reply, crossing, write_roads

SHORT, AROUND = 702, 2927


def square(**tags):
    """From (0, 0) to (0, 1) is SHORT along a road with these tags, and AROUND along the other three sides."""
    return MapFile().road((0, 0), (0, 0.5), (0, 1), **tags).road((0, 0), (1, 0), (1, 1), (0, 1))


def there_and_back(prepared, transport, start=(0, 0), goal=(0, 1)):
    points = [crossing(*start), crossing(*goal)]
    metres = prepared.roads[transport].table(points, points).metres
    return metres[0, 1], metres[1, 0]


@pytest.mark.parametrize(
    ("tags", "by_car", "by_bike"),
    [
        ({}, (SHORT, SHORT), (SHORT, SHORT)),
        ({"oneway": "yes"}, (SHORT, AROUND), (SHORT, AROUND)),
        ({"oneway": "-1"}, (AROUND, SHORT), (AROUND, SHORT)),
        ({"oneway": "yes", "oneway__bicycle": "no"}, (SHORT, AROUND), (SHORT, SHORT)),
        ({"junction": "roundabout"}, (SHORT, AROUND), (SHORT, AROUND)),
        ({"highway": "motorway"}, (SHORT, AROUND), (AROUND, AROUND)),
        ({"highway": "cycleway"}, (AROUND, AROUND), (SHORT, SHORT)),
        ({"access": "no", "bicycle": "yes"}, (AROUND, AROUND), (SHORT, SHORT)),
        ({"access": "no", "motorcar": "yes"}, (SHORT, SHORT), (AROUND, AROUND)),
        ({"highway": "service", "access": "private"}, (AROUND, AROUND), (AROUND, AROUND)),
        ({"maxspeed": "5"}, (AROUND, AROUND), (SHORT, SHORT)),
    ],
)
def test_a_short_cut_is_taken_by_those_who_may(tmp_path, tags, by_car, by_bike):
    prepared = square(**tags).prepared(tmp_path)
    assert [there_and_back(prepared, transport) for transport in ("car", "bike")] == [by_car, by_bike]


def test_a_road_for_local_traffic_serves_only_those_who_are_on_it(tmp_path):
    prepared = square(motor_vehicle="destination").prepared(tmp_path)
    assert there_and_back(prepared, "car", (0.1, 0), (0.1, 1)) == (AROUND - 223, AROUND - 223)
    assert there_and_back(prepared, "car", (0.1, 0), (0, 0.5)) == (111 + 351, 111 + 351)


def test_a_bollard_stops_a_car_and_no_bike(tmp_path):
    file = square()
    file.node(crossing(0, 0.5), barrier="bollard")
    prepared = file.prepared(tmp_path)
    assert (there_and_back(prepared, "car"), there_and_back(prepared, "bike")) == ((AROUND, AROUND), (SHORT, SHORT))


def test_neighbours_in_a_one_way_street_are_near_in_one_direction_only(tmp_path):
    assert there_and_back(square(oneway="yes").prepared(tmp_path), "car", (0, 0.25), (0, 0.75)) == (351, AROUND + 351)


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"tunnel": "yes"}])
def test_no_trip_starts_on_a_motorway_in_a_tunnel_or_on_an_island(tmp_path, tags):
    prepared = square(**tags).road((0.02, 0.2), (0.02, 0.3)).prepared(tmp_path)
    table = prepared.roads["car"].table([crossing(0.01, 0.25)], [crossing(1, 0)])
    assert (table.snapped_m[0], table.metres[0, 0]) == (174, 1102)


def test_time_follows_the_speed_of_the_road(tmp_path):
    prepared = square(maxspeed="50").prepared(tmp_path)
    seconds = [prepared.roads[by].table([crossing(0, 0)], [crossing(0, 1)]).seconds[0, 0] for by in ("car", "bike")]
    assert seconds == [round(SHORT * 3.6 / 40), round(SHORT * 3.6 / 15)]


@pytest.fixture
def grid(tmp_path):
    write_roads(tmp_path / "grid.osm")
    return prepared_from((tmp_path / "grid.osm").read_bytes(), tmp_path)


def test_the_km_are_those_of_a_real_osrm(grid, osrm_url):
    points = [crossing(row + 0.02, column + 0.4) for row, column in product(range(0, GRID - 1, 2), repeat=2)]
    ours, theirs = grid.roads["car"].table(points, points), Osrm(osrm_url).table(points, points)
    assert np.allclose(ours.metres, theirs.metres, rtol=0.005)
    assert np.allclose(ours.snapped_m, theirs.snapped_m, atol=1)


def test_a_table_is_the_same_whole_by_rows_and_by_columns_and_its_lines_are_as_long(tmp_path):
    """Only the whole table shrinks the graph, and only a column is searched backwards."""
    random, file = np.random.default_rng(0), MapFile()
    for row, column, (down, across) in product(range(14), range(14), [(0, 1), (1, 0)]):
        tags = {"oneway": random.choice(["yes", "-1", "no", "no", "no"]), "maxspeed": str(random.integers(20, 90))}
        cells = [(row, column), (row + down / 2 + 0.1, column + across / 2 + 0.1), (row + down, column + across)]
        file.road(*((north / 4, east / 4) for north, east in cells), **tags)
    roads = file.prepared(tmp_path).roads["car"]
    points = [crossing(*cell) for cell in random.uniform(0, 3.5, (20, 2))]
    whole = roads.table(points, points).metres
    assert whole.tolist() == [roads.table([point], points).metres[0].tolist() for point in points]
    assert whole.T.tolist() == [roads.table(points, [point]).metres[:, 0].tolist() for point in points]
    lines = [np.array(roads.line([points[0], point])) for point in points]
    assert np.allclose([straight_m(line[:-1], line[1:]).sum() for line in lines], whole[0], atol=2)


def test_a_place_off_the_map_says_how_far_and_gets_no_line(grid):
    assert grid.roads["car"].table([ISLAND], [crossing(1, 1)]).snapped_m[0] == pytest.approx(10_012, abs=2)
    assert grid.roads["car"].line([ISLAND, crossing(1, 1)]) is None


def test_a_search_can_be_stopped(grid):
    assert grid.roads["car"].table([crossing(1, 1)], [crossing(2, 2)], lambda share: False) is None


def test_a_view_gets_the_roads_in_it_by_kind(tmp_path):
    prepared = town().prepared(tmp_path)
    assert [len(lines) for lines in prepared.main_roads(50.9, 4.4, 50.95, 4.45)] == [0, 0, 1, 0, 0, 0, 1, 0]
    assert [len(lines) for lines in prepared.main_roads(50.9, 4.425, 50.95, 4.45)] == [0, 0, 0, 0, 0, 0, 1, 0]


def as_pbf(content, folder):
    with osmium.SimpleWriter(folder / "town.pbf") as writer:
        osmium.apply(osmium.io.FileBuffer(content, "osm"), writer)
    return (folder / "town.pbf").read_bytes()


PACKINGS = [as_pbf, lambda xml, _: xml, lambda xml, _: gzip.compress(xml), lambda xml, _: bz2.compress(xml)]


@pytest.mark.parametrize("pack", PACKINGS)
def test_each_format_is_read_whatever_its_name_and_refused_when_cut_short(tmp_path, pack):
    content = pack(town().content(), tmp_path)
    with pytest.raises(GeoError, match="damaged"):
        prepared_from(content[:-30], tmp_path)
    assert prepared_from(content, tmp_path).counts == {"roads": 3, "addresses": 2}


@pytest.mark.parametrize(("content", "cause"), [(b"a;b\n1;2", "damaged"), (MapFile().content(), "no_roads")])
def test_a_file_without_roads_is_refused(tmp_path, content, cause):
    with pytest.raises(GeoError, match=cause):
        prepared_from(content, tmp_path)


def test_a_road_that_runs_off_the_map_keeps_its_part(tmp_path):
    content = square().content().replace(b'<nd ref="1"/>', b'<nd ref="999"/><nd ref="1"/>', 1)
    assert there_and_back(prepared_from(content, tmp_path), "car") == (SHORT, SHORT)


def near(postcode, north=0.0, east=0.0):
    lat, lon = postcode_position(postcode)
    return round(lat + north / 1000, 6), round(lon + east / 1000, 6)


@pytest.fixture(scope="module")
def houses(tmp_path_factory):
    """Lille (2275) and Vorselaar (2290) both have a Kerkstraat. Only Kasterlee (2460) has a border."""
    file = square()
    for postcode in ("2275", "2290"):
        file.way(near(postcode, 0, -1), near(postcode), near(postcode, 0, 1), highway="residential", name="Kerkstraat")
        file.house(near(postcode, 1), "Kerkstraat", "1")
    file.house(near("2290", 2), "Kerkstraat", "2")
    file.house(near("2275", 3), "Kerkstraat", "3", "B-2275")
    file.house(near("2275", 4), "Kerkstraat", "3A", "2275")
    file.house(near("2275", -30), "Kerkstraat", "5", "2290")
    file.house(near("2275", 5), "Rue du 8 Mai - 8 Meistraat", "10-12")
    file.house(near("2275", 6), "Rue du 8 Mai - 8 Meistraat", "8")
    file.house(near("2275", 7, 1), "Dreef", "1")
    file.house(near("2275", 7, 12), "Dreef", "1")
    corners = [near("2275", north, east) for north, east in [(8, 0), (8, 2), (10, 2), (10, 0), (8, 0)]]
    file.way(*corners, building="school", addr__street="Sint-Jozefstraat", addr__housenumber="4")
    file.border("2460", near("2460", -5, -5), near("2460", -5, 90), near("2460", 5, 90), near("2460", 5, -5))
    file.house(near("2460", 0, 85), "Heide", "1")
    file.house(near("2460", 6), "Heide", "2")
    return file.prepared(tmp_path_factory.mktemp("houses")).houses


@pytest.mark.parametrize(
    ("street", "postcode", "spot", "precision"),
    [
        ("Kerkstraat 1", "2275", (1,), "exact"),
        ("Kerkstraat 1", "2290", (1,), "exact"),
        ("kerkstr. 3 bus 1", "B-2275", (3,), "exact"),
        ("Kerkstraat 3 a", "2275", (4,), "exact"),
        ("Kerkstraat 1B", "2275", (1,), "exact"),
        ("Kerkstraat 2", "2275", (), "street"),
        ("Kerkstraat 5", "2275", (), "street"),
        ("Kerkstraat", "2275", (), "street"),
        ("Rue du 8 Mai 12", "2275", (5,), "exact"),
        ("12, rue du 8 Mai", "2275", (5,), "exact"),
        ("St.-Jozefstraat 4", "2275", (9, 1), "exact"),
        ("Heide 1", "2460", (0, 85), "exact"),
        ("Heide 2", "2460", (0, 85), "street"),
    ],
)
def test_an_address_lands_on_its_house_else_on_its_street_in_the_postcode(houses, street, postcode, spot, precision):
    assert houses.find(Address(street, postcode, "")) == (*near(postcode, *spot), precision)


@pytest.mark.parametrize(
    ("street", "postcode"),
    [
        ("Kerkweg 1", "2275"),
        ("Kerkstraat 1", "2460"),
        ("Kerkstraat 1", "9000"),
        ("Kerkstraat 1", ""),
        ("Dreef 1", "2275"),
    ],
)
def test_another_street_another_town_or_one_of_two_houses_is_no_find(houses, street, postcode):
    assert houses.find(Address(street, postcode, "")) is None


CONTENT = bytes(range(256)) * 1024


def serving(content, version='"1"', most=None):
    """As a web server does, but it hangs up after `most` bytes."""

    def answer(request):
        start = int(request.headers["Range"][6:-1]) if request.headers.get("If-Range") == version else 0
        headers = [("ETag", version), ("Content-Length", len(content) - start)]
        headers += [("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")] * bool(start)
        return Reply(content[start:][:most], 206 if start else 200, tuple(headers))

    return answer


def test_a_download_goes_on_after_each_broken_connection(scripted_server, tmp_path):
    scripted_server.answer, shares = serving(CONTENT, most=2**16), []
    download(scripted_server.url, tmp_path / "map", lambda share: not shares.append(round(share, 2)))
    assert (tmp_path / "map").read_bytes() == CONTENT
    assert shares == [0.25, 0.5, 0.75, 1, 1]


@pytest.mark.parametrize(("newest", "version"), [(CONTENT, '"1"'), (CONTENT[::-1], '"2"')], ids=["same", "newer"])
def test_a_stopped_download_goes_on_unless_the_file_has_changed(scripted_server, tmp_path, newest, version):
    scripted_server.answer = serving(CONTENT)
    with pytest.raises(GeoError, match="stopped"):
        download(scripted_server.url, tmp_path / "map", lambda share: share < 0.5)
    scripted_server.answer = serving(newest, version)
    download(scripted_server.url, tmp_path / "map", lambda share: True)
    assert scripted_server.requests[1].headers["Range"] == "bytes=131071-"
    assert (tmp_path / "map").read_bytes() == newest


@pytest.mark.parametrize(("status", "cause"), [(404, "refused"), (503, "unreachable")])
def test_a_failing_server_is_named_and_loses_nothing(scripted_server, tmp_path, status, cause):
    (tmp_path / "map").write_bytes(b"so far")
    scripted_server.answer = lambda request: Reply("No", status)
    with pytest.raises(GeoError, match=cause):
        download(scripted_server.url, tmp_path / "map", lambda share: True)
    assert (tmp_path / "map").read_bytes() == b"so far"
