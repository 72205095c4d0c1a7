"""Loopback stand-ins for the outside services: a real OSRM on made-up roads, and a scripted web server."""

import json
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import pytest

GRID = 12
ISLAND = (51.2, 4.0)
# The bottom row of the grid is one way, eastwards.
ONE_WAY_ROW = 0


def crossing(row, column):
    """A crossing of the grid of roads. Rows are 1,112 m apart and columns about 702 m."""
    return round(51 + row / 100, 6), round(4 + column / 100, 6)


def write_roads(path):
    cells = list(product(range(GRID), repeat=2))
    points = [crossing(*cell) for cell in cells] + [(ISLAND[0], ISLAND[1] + step / 100) for step in range(3)]
    ways = [([row * GRID + column for column in range(GRID)], row == ONE_WAY_ROW) for row in range(GRID)]
    ways += [([row * GRID + column for row in range(GRID)], False) for column in range(GRID)]
    ways.append((range(len(cells), len(points)), False))
    lines = [f'<node id="{n}" version="1" lat="{lat}" lon="{lon}"/>' for n, (lat, lon) in enumerate(points, 1)]
    for number, (nodes, one_way) in enumerate(ways, 1):
        tags = f'<tag k="highway" v="tertiary"/><tag k="oneway" v="{"yes" if one_way else "no"}"/>'
        refs = "".join(f'<nd ref="{node + 1}"/>' for node in nodes)
        lines.append(f'<way id="{number}" version="1">{refs}{tags}</way>')
    path.write_text('<?xml version="1.0"?><osm version="0.6">' + "\n".join(lines) + "</osm>")


def find_osrm():
    """The folder of the OSRM programs, and the car profile."""
    folder = os.environ.get("TAARP_TEST_OSRM_DIR")
    routed = shutil.which("osrm-routed", path=Path(folder, "osrm", "bin") if folder else None)
    profile = next(Path(routed).resolve().parents[1].glob("share/**/profiles/car.lua"), None) if routed else None
    if not profile:
        pytest.skip("OSRM is missing: put osrm-routed on PATH or set TAARP_TEST_OSRM_DIR (docs/positions-and-roads.md)")
    return Path(routed).parent, profile


def prepare_roads(osm_file, transport="car", smallest_part=1):
    programs, car = find_osrm()
    profile = car if transport == "car" else car.with_stem(transport)
    prepared = osm_file.with_suffix(".osrm")
    # By default a small island is not snapped to, and so no pair would be without a route.
    extract = ["osrm-extract", "-p", profile, "--small-component-size", str(smallest_part), osm_file]
    for program, *arguments in (extract, ["osrm-partition", prepared], ["osrm-customize", prepared]):
        subprocess.run([programs / program, "-t", "1", *arguments], check=True, capture_output=True)
    return prepared


@contextmanager
def running_osrm(prepared, *options):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [find_osrm()[0] / "osrm-routed", "-a", "mld", "-i", "127.0.0.1", "-p", str(port), *options, prepared]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while not _listens(port):
                assert server.poll() is None, "osrm-routed did not start"
                time.sleep(0.02)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Request(NamedTuple):
    target: str
    path: str
    query: dict
    headers: dict
    at: float


class Reply(NamedTuple):
    body: object
    status: int = 200
    headers: tuple = ()
    after_s: float = 0


class ScriptedServer(ThreadingHTTPServer):
    """Gives the replies in `script` first, then whatever `answer(request)` says, and keeps every request."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.requests = []
        self.script = []
        self.answer = lambda request: Reply("Not Found", 404)
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that timed out has hung up, as it should."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        request = Request(self.path, parts.path, dict(parse_qsl(parts.query)), dict(self.headers), time.monotonic())
        self.server.requests.append(request)
        reply = self.server.script.pop(0) if self.server.script else self.server.answer(request)
        time.sleep(reply.after_s)
        self.send_response(reply.status)
        for header in reply.headers:
            self.send_header(*header)
        self.end_headers()
        body = reply.body if isinstance(reply.body, str | bytes) else json.dumps(reply.body)
        self.wfile.write(body.encode() if isinstance(body, str) else body)

    def log_message(self, *arguments):
        pass


def nominatim_reply(lat, lon, **address):
    return Reply([{"lat": str(lat), "lon": str(lon), "display_name": "Somewhere", "address": address}])
