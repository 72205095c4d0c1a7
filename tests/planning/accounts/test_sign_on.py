"""Against oidc-provider-mock, a provider of OpenID Connect, on loopback."""

import html
import io
import os
import re
import subprocess
import sys
import time
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from django.core.management import call_command
from django.test import Client

from planning.accounts.password_links import issue_link, request_reset
from planning.accounts.second_factor import unsaved_device
from planning.models import PasswordLink, SecondFactorRule, SignOnIdentity, SignOnRule, User
from tests.operation.programs import free_port, listens, wait_for
from tests.outbox import sent_mail
from tests.planning.accounts.steps import KEY, app_code, is_in
from tests.planning.geo.servers import ScriptedServer
from tests.world import PASSWORD

VERIFIED = {"email": "Pat@example.org", "email_verified": True}


@pytest.fixture(scope="module")
def issuer():
    if not (older_authlib := os.environ.get("TAARP_TEST_OIDC_DIR")):
        pytest.skip("the provider needs an older Authlib in TAARP_TEST_OIDC_DIR: see .ci/run")
    port = free_port()
    command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(port), "--require-nonce", "true"]
    path = os.pathsep.join([older_authlib, os.environ["PYTHONPATH"]])
    variables = os.environ | {"PYTHONPATH": path, "AUTHLIB_INSECURE_TRANSPORT": "1"}
    with subprocess.Popen(command, env=variables) as server:
        try:
            wait_for(lambda: listens(port) or server.poll() is not None)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.fixture(autouse=True)
def provider(issuer, settings, planner):
    settings.TAARP_OIDC_ISSUER, settings.TAARP_PUBLIC_URL = issuer, "http://testserver"
    settings.TAARP_OIDC_CLIENT_ID, settings.TAARP_OIDC_CLIENT_SECRET = "taarp", "secret"
    User.objects.filter(pk=planner.pk).update(email="pat@example.org")


def way_back(client, subject, claims, **answer):
    """Where the provider sends the browser once she has logged in there."""
    return log_in_there(client.get("/accounts/sign-on/", {"next": "/schools/"})["Location"], subject, claims, **answer)


def log_in_there(there, subject, claims, **answer):
    requests.put(f"http://{urlsplit(there).netloc}/users/{subject}", json=claims, timeout=10).raise_for_status()
    return requests.post(there, {"sub": subject, **answer}, allow_redirects=False, timeout=10).headers["Location"]


def sign_on(subject="pat", claims=VERIFIED, **answer):
    client = Client()
    client.page = client.get(way_back(client, subject, claims, **answer), follow=True)
    return client


def who(client):
    user = client.get("/accounts/login/").wsgi_request.user
    return user.username if user.is_authenticated else None


def with_password(username):
    client = Client()
    client.page = client.post("/accounts/login/", {"username": username, "password": PASSWORD})
    return client


@pytest.mark.parametrize("claims", [VERIFIED, {"email": "pat@example.org", "xms_edov": "1"}])
def test_an_invited_account_is_bound_by_its_verified_address_and_then_by_subject(issuer, claims):
    client = sign_on(claims=claims)
    assert (who(client), client.page.request["PATH_INFO"]) == ("planner", "/schools/")
    assert list(SignOnIdentity.objects.values_list("issuer", "subject")) == [(issuer, "pat")]
    assert who(sign_on(claims={"email": "renamed@example.org"})) == who(sign_on(claims={})) == "planner"
    successor = sign_on("successor")
    assert (who(successor), "connected to another login" in successor.page.text) == (None, True)


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        ({"email": "pat@example.org"}, "did not confirm"),
        ({"email": "pat@example.org", "email_verified": "false"}, "did not confirm"),
        ({"email": "", "email_verified": True}, "did not confirm"),
        ({"email": "stranger@example.org", "email_verified": True}, "no account"),
    ],
)
def test_nobody_else_gets_in_or_gets_an_account(claims, cause):
    client = sign_on(claims=claims)
    assert (who(client), cause in client.page.text) == (None, True)
    assert (User.objects.count(), SignOnIdentity.objects.count()) == (1, 0)


def test_an_address_of_two_accounts_opens_neither():
    User.objects.create_user("other", email="PAT@example.org")
    assert "Several accounts" in sign_on().page.text


def test_a_subject_of_another_issuer_and_a_disabled_account_stay_out(planner):
    SignOnIdentity.objects.create(user=planner, issuer="https://other.example", subject="pat")
    assert who(sign_on(claims={})) is None
    assert who(sign_on()) == "planner"
    User.objects.update(is_active=False)
    assert "no account" in sign_on().page.text


def test_an_answer_works_once_and_only_in_the_browser_that_asked(client):
    url, other = way_back(client, "pat", VERIFIED), Client()
    assert "did not succeed" in other.get(url, follow=True).text
    client.get(url)
    assert (who(client), who(other)) == ("planner", None)
    client.logout()
    client.get(url)
    assert who(client) is None


def test_a_refusal_or_an_outage_leads_back_to_the_login_page(client, settings):
    assert "was cancelled" in sign_on(action="deny").page.text
    assert parse_qs(urlsplit(client.get("/accounts/sign-on/")["Location"]).query)["code_challenge_method"] == ["S256"]
    settings.TAARP_OIDC_ISSUER = f"http://127.0.0.1:{free_port()}"
    assert "does not answer" in client.get("/accounts/sign-on/", follow=True).text


def test_the_second_factor_is_still_asked(planner):
    unsaved_device(planner, "00" * 20).save()
    assert sign_on().page.request["PATH_INFO"] == "/accounts/code/"


def test_without_a_password_a_fresh_sign_on_is_the_proof(planner):
    planner.set_unusable_password()
    planner.save(update_fields=["password"])
    issue_link(None, planner)
    client = sign_on()
    assert not PasswordLink.objects.exists()
    unsaved_device(planner, "00" * 20).save()
    for signed_on_at, status in ((0, 200), (client.session["signed_on_at"], 302)):
        session = client.session
        session.update({"signed_on_at": signed_on_at, "passed_second_factor": True})
        session.save()
        assert client.post("/accounts/me/second-factor/remove/").status_code == status


def test_where_it_is_required_only_the_servers_link_is_another_way_in(as_admin, as_planner, planner, settings):
    issue_link(None, planner)
    assert "yourself first" in as_admin.post("/manage/accounts/sign-on/", {"roles": ["admin", "planner"]}).text
    as_admin.post("/manage/accounts/sign-on/", {"roles": ["planner"]})
    assert [who(as_planner), who(with_password("planner")), who(with_password("admin"))] == [None, None, "admin"]
    request_reset("pat@example.org")
    assert "need no link" in as_admin.post(f"/manage/accounts/{planner.pk}/link/").text
    assert (PasswordLink.objects.count(), who(sign_on())) == (0, "planner")

    call_command("password_link", "planner", stdout=(output := io.StringIO()))
    (client := Client()).post(output.getvalue().split()[-1], {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert (who(client), who(with_password("planner"))) == ("planner", None)
    settings.TAARP_OIDC_ISSUER = ""
    assert who(with_password("planner")) == "planner"


def test_an_invitation_to_sign_on_holds_no_secret(as_admin, settings):
    settings.TAARP_MAIL_ENABLED = True
    SignOnRule.objects.create(role="planner")
    as_admin.post("/manage/accounts/new/", {"username": "new", "email": "new@example.org", "role": "planner"})
    assert (sent_mail()[0].body.split()[-1], PasswordLink.objects.count()) == ("http://testserver/accounts/login/", 0)


def test_an_admin_frees_an_account_for_a_new_login_at_the_provider(as_admin, planner):
    before = sign_on()
    as_admin.post(f"/manage/accounts/{planner.pk}/sign-on/remove/")
    assert (who(before), who(sign_on("made-anew"))) == (None, "planner")


def test_at_a_public_address_sign_on_needs_no_code_but_her_password_does(planner):
    assert is_in(sign_on())
    page = with_password("planner").get("/schools/", follow=True)
    assert (page.request["PATH_INFO"], "needs no code" in page.text) == ("/accounts/me/second-factor/", True)
    SecondFactorRule.objects.create(role="planner")
    page = sign_on().page
    assert (page.request["PATH_INFO"], "needs no code" in page.text) == ("/accounts/me/second-factor/", False)


@pytest.mark.parametrize("age_s", [660, -660, None])
def test_an_old_login_at_the_provider_is_no_proof_and_a_new_one_is_asked_for(age_s):
    SignOnRule.objects.create(role="planner")
    client = sign_on(claims=VERIFIED | {"auth_time": int(time.time()) - age_s if age_s else 0})
    page = client.get(add := "/accounts/me/second-factor/")
    assert "did not report a new login" in client.post(add, {"code": app_code(page.context["key"])}).text

    link = html.unescape(re.search(r'href="(/accounts/sign-on/[^"]+)"', page.text)[1])
    there = client.get(link)["Location"]
    assert parse_qs(urlsplit(there).query)["max_age"] == ["60"]
    page = client.get(log_in_there(there, "pat", VERIFIED), follow=True)
    assert (page.request["PATH_INFO"], "Confirm that it is you" in page.text) == (add, False)
    assert len(client.post(add, {"code": app_code(page.context["key"])}).context["codes"]) == 10


def test_her_code_is_the_proof_where_the_provider_gives_none(planner):
    SignOnRule.objects.create(role="planner")
    unsaved_device(planner, KEY).save()
    client = sign_on(claims=VERIFIED | {"auth_time": 0})
    client.post("/accounts/code/", {"code": app_code()})
    renew = "/accounts/me/second-factor/codes/"
    assert "Confirm that it is you" in client.post(renew).text
    assert len(client.post(renew, {"own_code": app_code(steps_ahead=1)}).context["codes"]) == 10
    assert "code is wrong" in client.post("/accounts/me/second-factor/remove/", {"own_code": "x"}).text


def test_a_provider_on_this_machine_is_called_without_the_proxy(loopback_only, client, monkeypatch, request):
    request.addfinalizer((proxy := ScriptedServer()).stop)
    url = way_back(client, "pat", VERIFIED)
    monkeypatch.setenv("http_proxy", proxy.url)
    client.get(url)
    assert (who(client), proxy.requests) == ("planner", [])
