"""Every route against a planner who is limited to Bart and the east school. The table's rows are another team's."""

import io
import re
from datetime import timedelta
from itertools import product
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from openpyxl import load_workbook
from pypdf import PdfReader

from planning.models import Absence, Need, Pupil, Role, User
from planning.plans.services import store_plan
from planning.scenarios.middleware import OPEN_ROUTES
from planning.scenarios.snapshots import freeze
from tests.guards.access_table import OTHER_TEAM, TABLE
from tests.guards.asking import ask, request_for
from tests.pages import BrowserClient
from tests.routes import paths_of
from tests.world import add_pupil

pytestmark = pytest.mark.django_db

_SECRETS = ("Peeters", "Quarles", "Verborgen", "HIDDEN-", "hidden@example.org", "0499 99", "Rare need")
# The scenario's hours by need are sums that name nobody.
_SUMS_BY_NEED = {"scenario", "make_plan", "pupil_add", "pupil_edit", "assistant_add", "assistant_edit"}
# Her own account, her own schools and parents, her own unpublished changes, and new plans.
_MAY_WRITE = {
    "language",
    "login",
    "my_account",
    "enquiries_send",
    "letters_told",
    "make_plan",
    "repair",
    "take_plan",
    "publication",
    "drop_changes",
    "timetable_rosters",
    "timetable_map",
    "timetable_pdf",
}


@pytest.fixture(scope="module")
def limited(site, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        w = site.world
        Need.objects.create(name="Rare need")
        soon = timezone.localdate() + timedelta(days=2)
        new = add_pupil(w.scenario, "P9", "Vera Verborgen", w.west, need="Rare need", starts_on=soon)
        w.quinten.terms.update(ends_on=soon + timedelta(days=7))
        for pupil in (w.pia, w.quinten, new):
            Pupil.objects.filter(pk=pupil.pk).update(
                code=f"HIDDEN-{pupil.pk}", email="hidden@example.org", phone="0499 99"
            )
        days = {"first_day": w.absence.first_day, "last_day": w.absence.last_day}
        Absence.objects.create(pupil=w.pia, first_day=timezone.localdate(), last_day=soon)
        own = {"ann": w.bart, "pia": w.sam, "west": w.east, "absence": Absence.objects.create(assistant=w.bart, **days)}
        own["moved"] = w.bart.visits.filter(pupil=w.quinten, day__gt=timezone.localdate()).earliest("day")
        own["appointment"] = w.bart.appointments.create(
            pupil=w.quinten, school=w.east, day=soon, start="16:00", end="17:00"
        )
        own["contact"] = w.east.contacts.create(name="Eva East")
        own["draft"] = store_plan(w.scenario, freeze(w.scenario), w.hand_plan.routes, "edited", based_on=w.hand_plan)
        user, client = User.objects.create_user("east", role=Role.PLANNER, is_limited=True), BrowserClient()
        user.teams.add(w.east_team)
        client.force_login(user)
        yield SimpleNamespace(client=client, theirs=w, own=SimpleNamespace(**vars(w) | own))
        transaction.set_rollback(True)


def _text_of(answer):
    kind = answer.get("Content-Type", "")
    if kind == "application/pdf":
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(answer.content)).pages)
    if "spreadsheetml" in kind:
        return str([list(sheet.values) for sheet in load_workbook(io.BytesIO(answer.content))])
    return answer.text


def _secrets_in(route, answer):
    text = " ".join(_text_of(answer).split())
    return {secret for secret in _SECRETS[: -1 if route in _SUMS_BY_NEED else None] if secret in text}


def _asked(client, w, route, method, path):
    data = request_for(w, route, method).get("data", {})
    return ask(client, method, path, data=data | ({"search": "e", "find": "e"} if method == "POST" else {}))


@pytest.mark.parametrize("route", TABLE)
def test_a_route_shows_and_changes_nothing_of_another_team(limited, route):
    paths = paths_of(limited.theirs, route)
    for path, method in product(paths, TABLE[route][1]):
        answer = _asked(limited.client, limited.theirs, route, method, path)
        assert _secrets_in(route, answer) == set(), (path, method)
        if path == paths[0]:
            assert (answer.status_code not in (403, 404)) == (route in OTHER_TEAM), method
        if method == "GET" or route not in _MAY_WRITE:
            assert answer.written <= {"planning_auditentry", "planning_feedstate"}, (path, method)


@pytest.mark.parametrize("route", sorted(OPEN_ROUTES))
def test_her_own_teams_pages_name_no_pupil_of_another(limited, route):
    theirs = paths_of(limited.theirs, route)
    for path, method in product(set(paths_of(limited.own, route)) - set(theirs), TABLE[route][1]):
        answer = _asked(limited.client, limited.own, route, method, path)
        assert _secrets_in(route, answer) == set(), (path, method)
        assert answer.status_code in (200, 302) or "planner" not in TABLE[route][0] or "enquir" in route, path


def test_the_same_pages_show_those_pupils_to_a_planner_without_a_limit(site, limited):
    pages = ("today", "pupils", "rosters_pdf", "rosters_sheet", "timetable", "absence_add", "make_plan_pupils")
    for route in pages:
        path = paths_of(limited.theirs, route)[0]
        assert _secrets_in(route, ask(site.clients["planner"], "GET", path)), route
    page = ask(limited.client, "GET", reverse("roster", args=[limited.own.hand_plan.pk, limited.own.ann.pk]))
    assert "Sam Smets" in page.text
    assert "A pupil of another team" in page.text


@pytest.mark.slow
def test_no_link_on_her_pages_refuses_her(limited):
    links = {}
    for route in sorted(route for route in OPEN_ROUTES if "GET" in TABLE[route][1]):
        for path in {*paths_of(limited.own, route), *paths_of(limited.theirs, route)}:
            for query in ("", "?by=assistants", "?by=schools") if route == "hours" else ("",):
                page = ask(limited.client, "GET", path + query)
                if page.status_code == 200 and "html" in page["Content-Type"]:
                    links |= dict.fromkeys(re.findall(r'<a [^>]*href="(/[^"?#]*)', page.text), route)
    refused = {
        link: route for link, route in links.items() if ask(limited.client, "GET", link).status_code in (403, 404)
    }
    assert refused == {}


def test_pupils_of_other_teams_are_counted_in_her_hours(limited):
    page = ask(limited.client, "GET", reverse("hours")).text
    assert ("1 pupil of another team" in page, "A pupil of another team" in page) == (True, False)
