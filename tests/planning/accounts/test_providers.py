"""What Google and Entra say of a user. The claims are given here, so no provider is called."""

import pytest
from django.core.exceptions import ValidationError

from planning.accounts.sign_on import _provider, account_of
from planning.models import SignOnIdentity, User

_ENTRA = "https://login.microsoftonline.com/tenant/v2.0"
_PAT = {"sub": "for-first", "tid": "tenant", "oid": "pat", "email": "pat@example.org", "xms_edov": True}


@pytest.fixture
def entra(settings, planner):
    settings.TAARP_OIDC_ISSUER, settings.TAARP_OIDC_CLIENT_ID = _ENTRA, "first"
    User.objects.update(email="pat@example.org")


def _outcome(claims):
    try:
        return account_of(claims).username
    except ValidationError as error:
        return error.code


@pytest.mark.parametrize(
    ("claims", "outcome"),
    [
        ({"email": "pat@example.org"}, "unverified"),
        ({"email": "pat@notgmail.com"}, "unverified"),
        ({"email": "pat@example.org", "hd": "example.org", "email_verified": False}, "unverified"),
        ({"email": "pat@example.org", "hd": "example.org"}, "planner"),
        ({"email": "Pat@GMail.com"}, "planner"),
    ],
)
def test_google_vouches_only_for_gmail_and_workspace_addresses(settings, planner, claims, outcome):
    settings.TAARP_OIDC_ISSUER = "https://accounts.google.com"
    User.objects.update(email=claims["email"])
    assert _outcome({"sub": "1", "email_verified": True} | claims) == outcome


def test_only_entra_is_asked_for_the_profile(entra, settings):
    assert _provider().client_kwargs["scope"] == "openid email profile"
    settings.TAARP_OIDC_ISSUER = "https://accounts.google.com"
    assert _provider().client_kwargs["scope"] == "openid email"


def test_a_new_entra_application_lets_her_in_and_not_her_successor(entra, settings):
    assert _outcome(_PAT) == "planner"
    settings.TAARP_OIDC_CLIENT_ID = "second"
    assert _outcome(_PAT | {"sub": "new", "oid": "successor"}) == "taken"
    assert _outcome(_PAT | {"sub": "new", "tid": "elsewhere"}) == "taken"
    assert _outcome(_PAT | {"sub": "for-second", "email": ""}) == "planner"


@pytest.fixture
def known_by_subject(entra, planner):
    SignOnIdentity.objects.create(user=planner, issuer=_ENTRA, subject="for-first", client_id="first")


def test_a_stored_subject_gives_way_to_the_lasting_id(known_by_subject):
    assert _outcome(_PAT | {"sub": "other", "oid": "successor"}) == "taken"
    assert _outcome(_PAT | {"email": ""}) == "planner"
    assert list(SignOnIdentity.objects.values_list("subject", "client_id")) == [("tenant/pat", "")]


def test_whose_subject_went_with_the_old_application_is_found_by_her_verified_address(known_by_subject, settings):
    settings.TAARP_OIDC_CLIENT_ID = "second"
    assert _outcome({"sub": "of-another-provider", "email": "pat@example.org", "email_verified": True}) == "taken"
    assert _outcome(_PAT | {"sub": "for-second", "xms_edov": False}) == "unverified"
    assert _outcome(_PAT | {"sub": "for-second"}) == "planner"
    assert _outcome(_PAT | {"sub": "other", "oid": "successor"}) == "taken"
