import logging
from types import SimpleNamespace

import pytest
from django.conf import settings
from django.db import transaction
from django.urls import reverse

from planning.accounts.logins import note_second_factor
from planning.contacts.links import code_to_pass_on
from planning.models import Institute, Role, User
from tests.guards.access_table import CAST
from tests.pages import BrowserClient
from tests.routes import furnish
from tests.world import PASSWORD, small_world


@pytest.fixture(autouse=True)
def _no_log_of_refusals():
    """Formatting a traceback for each of thousands of refusals costs more than the refusals do."""
    logging.disable(logging.WARNING)
    yield
    logging.disable(logging.NOTSET)


@pytest.fixture(
    scope="module", params=[pytest.param(True, id="clock"), pytest.param(False, id="hours", marks=pytest.mark.slow)]
)
def has_clock(request):
    return request.param


@pytest.fixture(scope="module")
def site(has_clock, django_db_setup, django_db_blocker):
    """Furnished once. Each test's transaction lies inside this one."""
    with django_db_blocker.unblock(), transaction.atomic(), pytest.MonkeyPatch.context() as patch:
        world = small_world()
        Institute.objects.get_or_create(pk=1)
        users = {
            "ann": User.objects.create_user("ann", PASSWORD, assistant=world.ann),
            "bart": User.objects.create_user("bart", PASSWORD, assistant=world.bart),
            "planner": User.objects.create_user("planner", PASSWORD, role=Role.PLANNER),
            "admin": User.objects.create_user("admin", PASSWORD, role=Role.ADMIN),
        }
        furnish(world, users["admin"], users["ann"], has_clock)
        # From here on, runs are queued and not done.
        patch.setattr("planning.tasks.send", lambda *arguments: True)
        clients = {who: BrowserClient(raise_request_exception=False) for who in CAST}
        for who, user in users.items():
            clients[who].force_login(user)
            session = clients[who].session
            note_second_factor(session)
            session.save()
            clients[who].cookies[settings.SESSION_COOKIE_NAME] = session.session_key
        clients["school"].get(world.school_link.path)
        clients["school"].post(reverse("school_answer"), {"code": code_to_pass_on(None, world.enquiry)})
        yield SimpleNamespace(world=world, users=users, clients=clients)
        transaction.set_rollback(True)
