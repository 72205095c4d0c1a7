import logging

import pytest
from django.test import Client

from planning.runs import views as runs
from taarp_site.logs import DiscreetFormatter


@pytest.fixture
def log(caplog):
    caplog.handler.setFormatter(DiscreetFormatter())
    return caplog


def test_a_failed_request_logs_route_error_and_place_but_no_text(log, planner, monkeypatch):
    def fail(user):
        raise ValueError("Pia Peeters") from KeyError("autism")

    monkeypatch.setattr(runs, "runs_for", fail)
    client = Client(raise_request_exception=False)
    client.force_login(planner)
    client.get("/runs/987654/?name=Pia")
    assert "GET /runs/<int:run_id>/ answered 500\n  builtins.ValueError\n    in fail, tests.test_logs:" in log.text
    assert "after builtins.KeyError" in log.text
    assert [secret for secret in ("Pia", "autism", "987654") if secret in log.text] == []


@pytest.mark.parametrize("path", ["/calendar/s3cret.ics", "/accounts/setup/s3cret/", "/s3cret"])
def test_a_secret_link_stays_out_of_the_log(log, client, db, path):
    client.get(path)
    client.get(path, headers={"Host": "s3cret.example"})
    assert log.text.count("answered 40") == 2
    assert "s3cret" not in log.text


@pytest.mark.parametrize(
    ("message", "values", "line"),
    [
        ("Exception while serving /calendar/s3cret.ics", (), "Exception while serving ..."),
        ("Cannot connect to %s: %r.", ("redis://:s3cret@host", "Pia"), "Cannot connect to ...: ...."),
        ("No address for 'Pia Peeters'", (), "No address for ..."),
        ("Refused ann@example.org", (), "Refused ..."),
    ],
)
def test_a_librarys_message_loses_its_values(log, message, values, line):
    logging.getLogger("library").error(message, *values)
    assert log.text.endswith(f"ERROR library: {line}\n")
