"""Every URL and method against a stranger, two assistants, a planner and an admin."""

import re
from itertools import product

import pytest
from django.test import Client
from django.urls import reverse

from planning.models import Role, SecondFactorRule, User
from planning.visits.feeds import feed_token
from tests.guards.access_table import CAST, TABLE
from tests.guards.asking import ask, request_for
from tests.planning.accounts.steps import give_second_factor
from tests.routes import paths_of, routes

pytestmark = pytest.mark.django_db

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_NAMES = ("Ann Aerts", "Bart Baert", "Pia Peeters", "Quinten Quarles", "Rosa Raes", "Sam Smets")
_HUGE = "9" * 30
_PARAMETERS = [
    "action",
    "assistant",
    "date",
    "day",
    "month",
    "near",
    "page",
    "plan",
    "pupil",
    "revision",
    "scenario",
    "spot",
    "stored",
    "user",
    "with",
]


def _is_sent_to(route, answer):
    return answer.status_code == 302 and answer.url.startswith(f"{reverse(route)}?next=")


def _is_refused(route, answer):
    # Someone else's upload is treated as an expired one.
    is_sent_away = route.startswith("import_") and answer.get("Location") == reverse("import_new")
    return answer.status_code in (403, 404, 405) or _is_sent_to("login", answer) or is_sent_away


def _names_in(answer):
    return {name for name in _NAMES if name.encode() in answer.content}


def _assert_guarded(answer):
    policy = answer["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    assert {"private", "no-store"} <= set(answer["Cache-Control"].split(", "))


def test_every_route_is_in_the_table():
    assert set(routes()) == set(TABLE)


@pytest.mark.parametrize("route", TABLE)
def test_a_route_serves_those_in_the_table_and_only_a_post_changes_data(site, route):
    allowed, methods = TABLE[route]
    path = paths_of(site.world, route)[0]
    # A method that the route has no use for is tried as the one who may do most.
    for who, method in (*product(allowed, methods), *product(allowed[-1:], set(_METHODS) - set(methods))):
        answer = ask(site.clients[who], method, path, **request_for(site.world, route, method))
        _assert_guarded(answer)
        assert answer.status_code < 500 or (route, answer.status_code) == ("healthz", 503), (who, method)
        assert method not in methods or not (_is_refused(route, answer) or answer.status_code == 400), (who, method)
        if method != "POST" or "POST" not in methods:
            # A calendar feed notes what it told, so that it can number the changes.
            assert answer.written <= {"planning_feedstate" if route == "calendar_feed" else "planning_auditentry"}, who
        if "attachment" in answer.get("Content-Disposition", "") and route != "import_template":
            assert answer.written == {"planning_auditentry"}


@pytest.mark.parametrize("route", [route for route, (allowed, _) in TABLE.items() if allowed != CAST])
def test_a_route_shows_and_changes_nothing_for_anyone_else(site, route):
    path = paths_of(site.world, route)[0]
    for who, method in product(set(CAST) - set(TABLE[route][0]), _METHODS):
        answer = ask(site.clients[who], method, path, **request_for(site.world, route, method))
        _assert_guarded(answer)
        assert (_is_refused(route, answer), answer.written, _names_in(answer)) == (True, set(), set()), (who, method)


def test_an_assistant_sees_her_own_people_only(site):
    def seen_by(who):
        query = {"date": "2026-09-07", "assistant": site.world.ann.pk}
        pages = (reverse("my_week"), reverse("my_statement"), *paths_of(site.world, "plan_map_frame"))
        return set().union(*(_names_in(ask(site.clients[who], "GET", page, data=query)) for page in pages))

    assert seen_by("ann") == {"Ann Aerts", "Pia Peeters", "Rosa Raes"}
    assert seen_by("bart") - {"Bart Baert"} == {"Quinten Quarles", "Sam Smets"}


def test_an_assistant_gets_neither_drafts_nor_the_map_of_all(site):
    own = {"assistant": site.world.ann.pk}
    published_map, *other_maps = paths_of(site.world, "plan_map_frame")
    hidden = [(published_map, {}), *((path, own) for path in (*other_maps, *paths_of(site.world, "roster_pdf")[1:]))]
    for path, query in hidden:
        statuses = [ask(site.clients[who], "GET", path, data=query).status_code for who in ("planner", "ann")]
        assert statuses == [200, 404], path


def test_a_feed_opens_with_its_own_token_only(site):
    ann, bart = site.users["ann"], site.users["bart"]
    signature = feed_token(bart).partition("-")[2]
    tokens = (feed_token(bart), f"{ann.pk}-{signature}", f"{ann.pk}-", str(ann.pk), f"{_HUGE}-{signature}")
    answers = [ask(Client(), "GET", reverse("calendar_feed", args=[token])) for token in tokens]
    assert [answer.status_code for answer in answers] == [200, 404, 404, 404, 404]


@pytest.mark.parametrize("step", ["second_factor", "second_factor_add"])
def test_nothing_opens_before_the_second_factor(site, step):
    admin, client = User.objects.get(username="admin"), Client()
    if step == "second_factor":
        give_second_factor(admin)
    else:
        SecondFactorRule.objects.create(role=Role.ADMIN)
    client.force_login(admin)
    for route, (allowed, methods) in TABLE.items():
        # A school's pages ask for its link, and for no login.
        for method in methods if allowed not in (CAST, (), ("school",)) and route != step else ():
            answer = ask(client, method, paths_of(site.world, route)[0])
            assert (_is_sent_to(step, answer), answer.written) == (True, set()), (route, method)


@pytest.mark.parametrize("guess", [str(2**63 - 1), _HUGE])
def test_a_guessed_id_finds_nothing(site, guess):
    for route in (route for route, arguments in routes().items() if arguments and "token" not in arguments):
        path = paths_of(site.world, route)[0]
        for number, method in product(re.finditer(r"\d+", path), TABLE[route][1]):
            answer = ask(site.clients["admin"], method, path[: number.start()] + guess + path[number.end() :])
            # Some pages lead back with a message, as for a pupil who has just left.
            assert (answer.status_code in (302, 400, 404), answer.written) == (True, set()), (route, method, number)


@pytest.mark.slow
def test_a_huge_number_in_a_parameter_breaks_no_page(site):
    fields = dict.fromkeys(_PARAMETERS, _HUGE)
    for route, (allowed, methods) in TABLE.items():
        for who, method in product(allowed[-1:], methods if route != "healthz" else ()):
            answer = ask(site.clients[who], method, paths_of(site.world, route)[0], data=fields)
            assert answer.status_code < 500, (route, method)
