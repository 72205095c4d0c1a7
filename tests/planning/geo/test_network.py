"""Every name leads to loopback here, so a call that goes the wrong way still stays on this machine."""

import ssl

import pytest
import trustme

from planning.geo.addresses import Address
from planning.geo.geocoder import Geocoder
from planning.geo.network import GeoError, is_private
from planning.geo.osrm import Osrm
from tests.planning.geo.servers import Reply, ScriptedServer

# Both a road server and Photon may answer this.
NOTHING = Reply({"code": "NoRoute", "features": []})


def ask_roads(url):
    return Osrm(url, pauses_s=()).line([(51, 4), (51.1, 4)])


def ask_geocoder(url):
    return Geocoder("photon", url, pauses_s=()).find(Address("Veldstraat 12", "9000", "Gent"))


@pytest.fixture
def proxy(loopback_only, scripted_server, monkeypatch):
    server = ScriptedServer()
    server.answer = scripted_server.answer = lambda request: NOTHING
    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, server.url)
    yield server
    server.stop()


@pytest.mark.parametrize("ask", [ask_roads, ask_geocoder])
@pytest.mark.parametrize(
    ("host", "direct_and_by_proxy"),
    [
        ("127.0.0.1", [1, 0]),
        ("localhost", [1, 0]),
        ("osrm", [1, 0]),
        ("osrm.taarp_default", [1, 0]),
        ("outside.example", [0, 1]),
        ("excepted.example", [1, 0]),
    ],
)
def test_only_outside_servers_are_called_by_proxy(proxy, scripted_server, monkeypatch, ask, host, direct_and_by_proxy):
    monkeypatch.setenv("no_proxy", "excepted.example")
    ask(f"http://{host}:{scripted_server.server_port}")
    assert [len(scripted_server.requests), len(proxy.requests)] == direct_and_by_proxy


@pytest.mark.parametrize("ask", [ask_roads, ask_geocoder])
def test_a_redirect_to_this_machine_gets_neither_the_proxy_nor_its_password(proxy, scripted_server, monkeypatch, ask):
    monkeypatch.setenv("http_proxy", proxy.url.replace("//", "//user:secret@"))
    scripted_server.script = [Reply("", 302, (("Location", f"{scripted_server.url}/moved"),))]
    ask(scripted_server.url)
    assert ["Proxy-Authorization" in request.headers for request in scripted_server.requests] == [False, False]
    assert proxy.requests == []


def test_private_servers_are_known_by_their_address():
    private = ["[::1]", "127.8.0.1", "172.18.0.5", "10.0.0.5", "[fd00::5]", "LOCALHOST.", "host.docker.internal"]
    outside = ["8.8.8.8", "localhost.example.org", "127.0.0.1.example.org", "osrm.example.org."]
    assert [host for host in private + outside if is_private(f"http://{host}:5000/path")] == private


def test_an_authority_of_the_institute_is_trusted_once_it_is_named(loopback_only, monkeypatch, tmp_path, request):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    request.addfinalizer((server := ScriptedServer(tls)).stop)
    server.answer = lambda request: NOTHING
    with pytest.raises(GeoError, match="unreachable"):
        ask_roads(server.url)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    ask_roads(server.url)
    ask_geocoder(server.url)
    with pytest.raises(GeoError, match="unreachable"):
        ask_roads(server.url.replace("127.0.0.1", "localhost"))
    assert len(server.requests) == 2
