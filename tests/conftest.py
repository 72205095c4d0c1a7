"""A fixed cast of users and a small institute. All people are invented."""

import gc
import os
from pathlib import Path

import pytest
from django.db import connection
from django.utils import translation
from hypothesis import HealthCheck, settings

from planning.accounts.logins import note_sign_on
from planning.models import Role, User
from tests import world as worlds
from tests.pages import BrowserClient

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_SLOW_FOLDERS = {Path(__file__).with_name(name) for name in ("journeys", "operation")}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Sets the marks by which the Makefile and `tests.on_postgres` choose."""
    for item in items:
        if item.path.parent in _SLOW_FOLDERS:
            item.add_marker("slow")
        if _uses_the_database(item) and "browser" not in item.fixturenames:
            item.add_marker("database")


def pytest_collection_finish():
    """Looking for garbage among all that is imported, again and again, would take a tenth of the time."""
    gc.freeze()
    gc.set_threshold(20_000)


def _uses_the_database(item):
    return "django_db_setup" in item.fixturenames or item.get_closest_marker("django_db")


def _commits(item):
    mark = item.get_closest_marker("django_db")
    return {"transactional_db", "live_server"} & set(item.fixturenames) or (mark and mark.kwargs.get("transaction"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    """Django empties all tables after a test that commits. The next test finds a new installation all the same."""
    blocker = (item.funcargs or {}).get("django_db_blocker")
    yield
    if blocker and nextitem and _commits(item):
        with blocker.unblock():
            if connection.vendor == "sqlite":
                connection.cursor().execute("DELETE FROM sqlite_sequence")
            worlds.add_built_ins()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where every program is meant to be installed, a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("TAARP_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no test may skip here: {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def _english():
    """A request leaves its language active in the thread that made it."""
    yield
    translation.deactivate()


@pytest.fixture
def built_ins(db):
    """The rows of a new installation."""


@pytest.fixture
def world(built_ins):
    return worlds.small_world()


@pytest.fixture
def admin(db):
    return User.objects.create_user("admin", worlds.PASSWORD, role=Role.ADMIN)


@pytest.fixture
def planner(db):
    return User.objects.create_user("planner", worlds.PASSWORD, role=Role.PLANNER)


@pytest.fixture
def assistant(world):
    return User.objects.create_user("ann", worlds.PASSWORD, assistant=world.ann)


@pytest.fixture
def other_assistant(world):
    return User.objects.create_user("bart", worlds.PASSWORD, assistant=world.bart)


@pytest.fixture
def client():
    return BrowserClient()


def _client_of(user):
    """As after single sign-on, so that a test which sets a public address needs no second factor."""
    client = BrowserClient()
    client.force_login(user)
    session = client.session
    note_sign_on(session, None)
    session.save()
    return client


@pytest.fixture
def as_admin(admin):
    return _client_of(admin)


@pytest.fixture
def as_planner(planner):
    return _client_of(planner)


@pytest.fixture
def as_assistant(assistant):
    return _client_of(assistant)


@pytest.fixture
def as_other_assistant(other_assistant):
    return _client_of(other_assistant)
