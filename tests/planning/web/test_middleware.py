import pytest
from django.core.checks import run_checks
from django.db import transaction
from django.test import Client
from django.urls import include, path

from planning.models import User


# PostgreSQL would otherwise refuse the rest of the test's own transaction.
@transaction.atomic
def _by_ids(request):
    return list(User.objects.extra(where=["id = CAST(%s AS bigint)"], params=[int(request.GET["id"])]))


def _broken(request):
    raise RuntimeError


urlpatterns = [path("by-id/", _by_ids), path("broken/", _broken), path("", include("planning.urls"))]


def test_a_nul_anywhere_is_a_bad_request(as_admin):
    answers = [
        as_admin.get("/positions/a%00/1/"),
        as_admin.get("/schools/", {"search": "a\0"}),
        as_admin.get("/schools/", {"a\0": "b"}),
        as_admin.post("/schools/", {"search": ["a\0", "b"]}),
        Client().post("/accounts/login/", {"username": "a\0", "password": "b"}),
        Client().get("/", HTTP_COOKIE=r'sessionid="abcdefghij\000"'),
    ]
    assert [answer.status_code for answer in answers] == [400] * 6


@pytest.mark.urls(__name__)
def test_a_number_that_the_database_refuses_is_a_bad_request(as_admin):
    assert as_admin.get("/by-id/", {"id": "9" * 30}).status_code == 400


@pytest.mark.urls(__name__)
def test_another_crash_is_not_blamed_on_a_long_number(as_admin):
    as_admin.raise_request_exception = False
    assert as_admin.get("/broken/", {"id": "9" * 30}).status_code == 500


def test_a_long_number_is_still_a_sound_text(as_admin):
    assert as_admin.post("/schools/", {"search": "9" * 30}).status_code == 200


@pytest.mark.urls(__name__)
def test_error_pages_and_static_files_have_the_policy_too(as_planner):
    as_planner.raise_request_exception = False
    answers = [
        as_planner.get("/static/icon.svg"),
        as_planner.get("/", HTTP_HOST="unknown.invalid"),
        Client(enforce_csrf_checks=True).post("/accounts/login/"),
        as_planner.get("/nowhere/"),
        as_planner.get("/broken/"),
    ]
    assert [answer.status_code for answer in answers] == [200, 400, 403, 404, 500]
    assert all("default-src 'none'" in answer["Content-Security-Policy"] for answer in answers)
    assert ["no-store" in answer["Cache-Control"] for answer in answers] == [False, True, True, True, True]


def test_the_deployment_checks_ask_only_for_tls():
    hsts, redirect, session_cookie, csrf_cookie = (f"security.W0{number:02}" for number in (4, 8, 12, 16))
    found = {warning.id for warning in run_checks(include_deployment_checks=True)}
    assert found == {hsts, redirect, session_cookie, csrf_cookie}
