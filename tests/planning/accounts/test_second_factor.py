import re
from datetime import timedelta

import pytest
from django.db.models import F
from django.urls import reverse
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning.accounts.password_links import issue_link
from planning.models import AuditEntry, RecoveryCode
from tests.planning.accounts.steps import app_code, give_second_factor, is_in, logged_in, set_password
from tests.world import PASSWORD

_ADD, _ASK = "/accounts/me/second-factor/", "/accounts/code/"


@pytest.fixture
def codes(planner):
    return give_second_factor(planner)


def _enter(code, client=None):
    return (client or logged_in("planner")).post(_ASK, {"code": code})


def _wait(seconds):
    moment = F("throttling_failure_timestamp")
    TOTPDevice.objects.update(throttling_failure_timestamp=moment - timedelta(seconds=seconds))


def test_enrolling_needs_the_apps_code_and_her_password_and_ends_other_logins(planner, as_planner):
    elsewhere = logged_in("planner")
    key = as_planner.get(_ADD).context["key"]
    assert "code is wrong" in as_planner.post(_ADD, {"code": "abc", "old_password": PASSWORD}).text
    assert "not your password" in as_planner.post(_ADD, {"code": app_code(key), "old_password": "guess"}).text
    assert not TOTPDevice.objects.exists()
    shown = as_planner.post(_ADD, {"code": app_code(key), "old_password": PASSWORD}).context["codes"]
    assert len({code for code in shown if re.fullmatch(r"(\w{4}-){3}\w{4}", code)}) == 10
    assert shown[0].replace("-", "") not in str(list(RecoveryCode.objects.values())).replace("-", "")
    assert is_in(as_planner)
    assert elsewhere.get("/").url == "/accounts/login/?next=/"


def test_the_code_opens_the_page_that_she_asked_for_in_a_new_session(codes):
    client = logged_in("planner")
    asking, before = client.get("/schools/").url, client.session.session_key
    assert asking == f"{_ASK}?next=/schools/"
    code = app_code(steps_ahead=1)
    assert client.post(asking, {"code": f"{code[:3]} {code[3:]}"}).url == "/schools/"
    assert is_in(client)
    assert client.session.session_key != before


def test_no_code_works_twice(planner):
    give_second_factor(planner)
    code = app_code(steps_ahead=1)
    assert [is_in(_enter(code).client) for _ in range(2)] == [True, False]


def test_a_recovery_code_works_once_and_for_its_owner_only(codes, admin):
    foreign = give_second_factor(admin)[0]
    assert [is_in(_enter(code).client) for code in (codes[0].upper(), codes[0])] == [True, False]
    _wait(1)
    assert "code is wrong" in _enter(foreign).text


def test_each_wrong_code_doubles_the_wait_also_for_a_new_login(codes):
    for seconds in (1, 2, 4, 8, 16, 32, 0):
        assert "code is wrong" in _enter("000000x").text
        _wait(seconds)
    for right in (app_code(steps_ahead=1), codes[0]):
        assert re.search(r"Try again in [56]\d seconds", _enter(right).text)
    _wait(64)
    assert is_in(_enter(codes[0]).client)


def test_a_password_reset_does_not_get_past_it(planner, codes):
    client = set_password(issue_link(None, planner).path).client
    assert client.get("/").url == f"{_ASK}?next=/"
    assert client.post(_ADD, {"code": "123456"}).url.startswith(_ASK)


def test_a_role_that_needs_it_enrols_before_anything_else(as_admin, as_planner, as_assistant):
    as_admin.post(reverse("second_factor_roles"), {"roles": ["planner"]})
    assert (AuditEntry.objects.first().action, AuditEntry.objects.first().details) == ("added", {"role": "planner"})
    assert (as_planner.get("/schools/").url, is_in(as_assistant)) == (f"{_ADD}?next=/schools/", True)
    as_planner.post(_ADD, {"code": app_code(as_planner.get(_ADD).context["key"])})
    assert is_in(as_planner)
    as_planner.post(reverse("second_factor_remove"), {"old_password": PASSWORD})
    assert as_planner.get("/schools/").url == f"{_ADD}?next=/schools/"
    as_admin.post(reverse("second_factor_roles"), {"roles": []})
    assert is_in(as_planner)


def test_an_admins_reset_ends_her_logins_and_codes(planner, codes, as_admin):
    lost_phone = _enter(codes[0]).client
    as_admin.post(reverse("account_second_factor", args=[planner.pk]))
    assert (is_in(lost_phone), is_in(logged_in("planner")), RecoveryCode.objects.count()) == (False, True, 0)


def test_an_admin_cannot_reset_her_own_without_her_password(admin):
    client = _enter(give_second_factor(admin)[0], logged_in("admin")).client
    assert client.post(reverse("account_second_factor", args=[admin.pk])).url == reverse("second_factor_remove")
    assert TOTPDevice.objects.count() == 1


def test_new_codes_and_removal_need_her_password(codes):
    client = _enter(codes[0]).client
    for route in ("recovery_codes", "second_factor_remove"):
        assert "not your password" in client.post(reverse(route), {"old_password": "guess"}).text
    new = client.post(reverse("recovery_codes"), {"old_password": PASSWORD}).context["codes"]
    assert [is_in(_enter(code).client) for code in (new[0], codes[1])] == [True, False]
