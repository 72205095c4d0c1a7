"""The `taarp` command and its settings, from outside."""

import os
import re
import signal
import socket
import sqlite3
import stat
from contextlib import closing

import pytest

from planning.imports.exports import workbook_of
from planning.management.commands.serve import open_address
from tests.operation.installation import ROOT, Browser, Installation
from tests.operation.programs import free_port, listens, wait_for

BEHIND_TLS = {"TAARP_PUBLIC_URL": "https://taarp.example.org", "TAARP_TRUSTED_PROXY": "localhost"}
_KILLED_IMPORT = """
import os, signal
from django.core.management import call_command
from django.db.models.signals import post_save
from planning.models import Plan
post_save.connect(lambda **_: os.kill(os.getpid(), signal.SIGKILL), Plan, weak=False)
call_command("load", %r, scenario="killed")
"""


def refusal(finished):
    assert (finished.returncode, "Traceback" in finished.stderr) == (2, False), finished.stderr
    return finished.stderr


def test_help_names_every_command_and_touches_nothing(site):
    text = site.succeeds("--help")
    own = {file.stem for file in (ROOT / "planning/management/commands").glob("[a-z]*.py")}
    assert {name for name in own | {"solve", "verify"} if f"\n  {name} " not in text} == set()
    assert not site.data.exists()


def test_the_file_commands_start_without_django(site):
    finished = site.taarp("verify", "--help", PYTHONPROFILEIMPORTTIME="1")
    assert (finished.returncode, "django" in finished.stderr, site.data.exists()) == (0, False, False)


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("TAARP_DATABASE_URL", "mysql://taarp:hunter2@127.0.0.1/taarp"),
        ("TAARP_DATABASE_URL", "postgresql://taarp:hunter2#@127.0.0.1/taarp"),
        ("TAARP_REDIS_URL", "redis://:hunter2@127.0.0.1:port/0"),
        ("TAARP_PUBLIC_URL", "taarp.example.org"),
        ("TAARP_SECRET_KEY", "hunter2"),
        ("TAARP_EMAIL_HOST", "127.0.0.1"),
        ("TAARP_EMAIL_CLIENT_SECRET", "hunter2"),
        ("TAARP_BACKUP_AT", "25:00"),
        ("TAARP_QUEUE_LIMIT", "0"),
        ("TAARP_TRUSTED_PROXY", "caddy"),
        ("TAARP_OSRM_URL", "ftp://osrm"),
        ("TAARP_OIDC_CLIENT_SECRET", "hunter2"),
        ("TAARP_TIME_ZONE", "Europe/Leuven"),
        ("TAARP_DATA_DIR", str(ROOT / "manage.py" / "data")),
    ],
)
def test_a_bad_setting_is_named_but_no_password_is_shown(site, variable, value):
    cause = refusal(site.taarp("health", **{variable: value}))
    assert variable in cause
    assert "hunter2" not in cause


def test_a_database_that_is_away_is_bad_input(site):
    url = f"postgresql://taarp@127.0.0.1:{free_port()}/taarp"
    assert "cannot use the database" in refusal(site.taarp("health", TAARP_DATABASE_URL=url))


def test_a_mistyped_command_gets_a_hint(site):
    assert "Did you mean backup?" in refusal(site.taarp("bakup"))


def test_two_first_starts_at_once_make_one_private_folder(site):
    site.data.mkdir(mode=0o755)
    starts = [site.start("backup", name) for name in ("one", "two")]
    assert [process.wait(120) for process in starts] == [0, 0]
    paths = [site.data, *site.data.iterdir(), site.folder / "one"]
    assert {path.name for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077} == set()

    site.rows("INSERT INTO django_migrations (app, name, applied) VALUES ('planning', '9999_later', '2099-01-01')")
    assert "newer release" in refusal(site.taarp("backup", "three"))


def test_a_server_needs_its_port_and_its_folder_to_itself(site):
    site.migrated()
    with socket.create_server(("127.0.0.1", site.port)):
        assert f"port {site.port}" in refusal(site.taarp("serve", "--port", site.port))
    server = site.serve()
    assert "Stop it first" in refusal(site.taarp("serve", "--port", "0"))
    assert "Stop it first" in refusal(site.taarp("restore", "anything"))

    link = server.log.read_text().partition("Make the first admin at ")[2].split()[0].removeprefix(site.url)
    assert Browser(site.url).get(link).status_code == 200
    assert Browser(site.url).get(link, Host="elsewhere.example").status_code == 400
    wait_for(lambda: "DisallowedHost" in server.log.read_text())
    assert server.log.read_text().count(link) == 1
    # It has made last night's backup by itself.
    [backup] = wait_for(lambda: list(site.data.glob("backups/taarp-2*.backup")))
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600


def test_further_web_processes_serve_are_replaced_and_end_with_the_server(site):
    def started():
        return re.findall(r"web process (\d+) serves", server.log.read_text())

    site.environment["TAARP_WEB_PROCESSES"] = "2"
    server = site.migrated().serve()
    os.kill(int(wait_for(started)[0]), signal.SIGKILL)
    wait_for(lambda: len(started()) == 2 and site.health()["worker"] == "ok")
    # Stopped while it holds no lock on the database, the first process leaves all pages to the other.
    with closing(sqlite3.connect(site.data / "taarp.sqlite3", 30)) as database:
        database.execute("BEGIN IMMEDIATE")
        server.send_signal(signal.SIGSTOP)
    assert Browser(site.url).get("/accounts/login/").status_code == 200
    server.kill()
    wait_for(lambda: not listens(site.port))
    assert server.log.read_text().count("preparing the solver") == 1


@pytest.mark.parametrize(
    ("host", "public_url", "address", "status"),
    [
        ("127.0.0.1", "", "http://127.0.0.1:8000", 400),
        ("0.0.0.0", "", "http://localhost:8000", 200),
        ("0.0.0.0", "http://taarp.example.org", "http://taarp.example.org", 400),
    ],
)
def test_a_server_open_to_the_network_answers_to_any_name_until_it_is_given_one(
    host, public_url, address, status, settings, client, db
):
    settings.TAARP_PUBLIC_URL, settings.ALLOWED_HOSTS = public_url, ["localhost"]
    assert open_address(host, host, 8000) == address
    assert client.get("/accounts/login/", headers={"Host": "office-pc:8000"}).status_code == status


def test_behind_tls_the_deploy_check_is_clean_and_only_health_is_served_in_the_clear(tmp_path):
    with Installation(tmp_path, **BEHIND_TLS) as site:
        assert "no issues (0 silenced)" in site.succeeds("check", "--deploy", "--fail-level", "WARNING")
        site.migrated().serve()
        browser = Browser(site.url)
        assert browser.get("/accounts/login/").headers["Location"] == "https://taarp.example.org/accounts/login/"
        page = browser.get("/accounts/login/", **{"Host": "taarp.example.org", "X-Forwarded-Proto": "https"})
        assert (page.status_code, "Secure" in page.headers["Set-Cookie"]) == (200, True)
        assert "max-age=31536000" in page.headers["Strict-Transport-Security"]
        wait_for(lambda: site.health() == {"database": "ok", "broker": "ok", "worker": "ok"})


def test_behind_the_proxy_failed_logins_count_against_the_client(site):
    site.environment["TAARP_TRUSTED_PROXY"] = "10.0.0.5, 127.0.0.0/8"
    site.migrated().serve()
    browser = Browser(site.url)
    # The client claimed the first address, and the proxy added the second.
    browser.session.headers["X-Forwarded-For"] = "192.0.2.1, 198.51.100.7"
    browser.get("/accounts/login/")
    browser.post("/accounts/login/", username="pia.peeters", password="wrong")
    assert site.rows("SELECT ip_address FROM axes_accessattempt") == [("198.51.100.7",)]


def test_forwarded_headers_from_anyone_but_the_proxy_are_ignored(tmp_path):
    with Installation(tmp_path, **BEHIND_TLS | {"TAARP_TRUSTED_PROXY": "127.0.0.2"}) as site:
        site.migrated().serve()
        assert Browser(site.url).get("/accounts/login/", **{"X-Forwarded-Proto": "https"}).status_code == 301


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_an_import_killed_halfway_leaves_nothing(site, database, request, world):
    site.migrated(request.getfixturevalue("postgres") if database == "postgres" else None)
    (site.folder / "all.xlsx").write_bytes(workbook_of(world.scenario))
    # The hand-made plan is saved last, after every other row.
    assert site.taarp("shell", "-c", _KILLED_IMPORT % "all.xlsx").returncode == -9
    tables = ("scenario", "assistant", "school", "pupil", "snapshot", "plan", "auditentry")
    assert [site.rows(f"SELECT id FROM planning_{table}") for table in tables] == [[]] * len(tables)
