"""The road server that Compose ships, beside a stock one, on a town with a motorway past its school."""

import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from planning.geo.osrm import Osrm
from planning.maps.queries import remarks_on
from planning.places.distances import describe_sources, measure
from tests.operation.programs import free_port, listens, wait_for
from tests.planning.geo.servers import crossing, find_osrm, prepare_roads, running_osrm, write_roads
from tests.world import add_school

ROOT = Path(__file__).parents[3]
# 22 m from the motorway, and 89 m from its own street.
SCHOOL = (51.0508, 4.055)
NEIGHBOURS = [crossing(5, 5), crossing(5, 6), crossing(5, 4), crossing(6, 5), crossing(4, 6)]


def write_town(path, tags):
    """The fast road joins the grid only at its two ends."""
    write_roads(path)
    nodes = "".join(f'<node id="{n}" version="1" lat="51.051" lon="{lon}"/>' for n, lon in ((901, 4.001), (902, 4.109)))
    refs = "".join(f'<nd ref="{node}"/>' for node in (61, 901, 902, 72))
    way = f'<way id="900" version="1">{refs}{"".join(f"<tag k={k!r} v={v!r}/>" for k, v in tags.items())}</way>'
    path.write_text(path.read_text().replace("<way", f"{nodes}<way", 1).replace("</osm>", f"{way}</osm>"))
    return path


@contextmanager
def shipped_server(folder, port):
    programs, profile = find_osrm()
    variables = {"PATH": f"{programs}:{os.environ['PATH']}", "OSRM_PROFILES": profile.parent, "OSRM_MAP": "roads.osm"}
    command = [ROOT / "deploy/osrm/serve", "--ip", "127.0.0.1", "--port", str(port)]
    with subprocess.Popen(
        command, cwd=folder, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as server:
        try:
            yield server
        finally:
            server.kill()


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"highway": "primary", "tunnel": "yes"}])
def test_no_trip_starts_on_a_motorway_or_in_a_tunnel(tmp_path, tags):
    write_town(tmp_path / "roads.osm", tags)
    # As an earlier release left it.
    (tmp_path / "prepared").touch()
    with shipped_server(tmp_path, port := free_port()) as server:
        wait_for(lambda: listens(port) or server.poll() is not None)
        metres = Osrm(f"http://127.0.0.1:{port}").table([SCHOOL], NEIGHBOURS[:2]).metres
    assert metres[0].tolist() == pytest.approx([351, 351], abs=3)


def test_a_stock_servers_detour_is_named(tmp_path, db, settings):
    places = [add_school(str(point), "School", *point) for point in (SCHOOL, *NEIGHBOURS)]
    with running_osrm(prepare_roads(write_town(tmp_path / "roads.osm", {"highway": "motorway"}))) as url:
        settings.TAARP_OSRM_URL = url
        sources = measure(places, fetch=True).sources
    [remark] = remarks_on(sources)
    assert remark.place == places[0]
    assert "about 15 km longer" in remark.text
    assert "1 place is reached only by a long detour." in describe_sources(sources)


def test_a_preparation_that_keeps_failing_is_given_up(tmp_path):
    (tmp_path / "roads.osm").write_text("no map")
    for _ in range(2):
        with shipped_server(tmp_path, free_port()) as server:
            assert server.wait(60) != 0
    with shipped_server(tmp_path, free_port()) as server:
        assert b"failed twice" in server.stderr.readline()
        assert server.poll() is None


def test_compose_ships_the_release_that_is_tested():
    [tested] = re.findall(r"osrm-bindings==([\d.]+)", (ROOT / ".ci/run").read_text())
    assert f"osrm-backend:v{tested}-debian" in (ROOT / "docker-compose.yml").read_text()
