import os
import socket
from functools import partial

import pytest
import requests
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from planning.operation.backups import _schema_after
from planning.operation.schema import changing_schema
from tests.planning.geo.servers import Reply, ScriptedServer, prepare_roads, running_osrm, write_roads
from tests.world import add_row


@pytest.fixture(scope="session")
def prepared_roads(tmp_path_factory):
    osm_file = tmp_path_factory.mktemp("roads") / "grid.osm"
    write_roads(osm_file)
    return prepare_roads(osm_file)


@pytest.fixture(scope="session")
def osrm_url(prepared_roads):
    with running_osrm(prepared_roads) as url:
        yield url


@pytest.fixture
def scripted_server():
    server = ScriptedServer()
    yield server
    server.stop()


@pytest.fixture
def loopback_only(monkeypatch):
    """No proxy is set, and every name leads to this machine, so that a test's server can stand in for any other."""
    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *args, **kwargs: look_up("127.0.0.1", *args, **kwargs))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def osrm_proxy(scripted_server, osrm_url):
    """The real OSRM behind a server that counts requests and can be made to fail."""

    def forward(request):
        response = requests.get(osrm_url + request.target, timeout=10)
        return Reply(response.text, response.status_code)

    scripted_server.answer = forward
    return scripted_server


@pytest.fixture
def add_old(transactional_db):
    """Adds a row to the tables as release 0.2.0 had them. All is undone afterwards."""
    with changing_schema():
        keys = MigrationExecutor(connection).loader.graph.nodes
        old = _schema_after([f"{app}.{name}" for app, name in keys if app != "planning" or name < "0005"])
        yield partial(add_row, old)
        transaction.set_rollback(True)
