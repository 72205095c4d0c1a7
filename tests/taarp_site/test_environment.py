import pytest

from taarp_site import environment


@pytest.mark.parametrize(
    ("value", "networks"),
    [
        ("", []),
        ("*", ["0.0.0.0/0", "::/0"]),
        ("Localhost", ["127.0.0.1/32", "::1/128"]),
        ("10.0.0.5,172.18.0.1/16 fd00::/8", ["10.0.0.5/32", "172.18.0.0/16", "fd00::/8"]),
    ],
)
def test_proxies_are_addresses_ranges_or_localhost(monkeypatch, value, networks):
    monkeypatch.setenv("PROXY", value)
    assert list(map(str, environment.networks("PROXY"))) == networks


@pytest.mark.parametrize(
    ("value", "url"),
    [("", ""), (" osrm:5000/", "http://osrm:5000"), ("https://example.org/osrm/", "https://example.org/osrm")],
)
def test_a_host_and_port_are_a_service_over_http(monkeypatch, value, url):
    monkeypatch.setenv("ROADS", value)
    assert environment.service_url("ROADS", "") == url
