"""Single sign-on by OpenID Connect: the way to the provider and back, and which account its answer opens.

Authlib does the protocol: discovery, state, nonce, PKCE and the ID token.
"""

import json
import logging
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import DjangoOAuth2App, OAuth
from authlib.integrations.requests_client import OAuth2Session
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET

from planning import audit
from planning.accounts.login_views import log_in, next_path
from planning.accounts.logins import end_logins, identities, note_sign_on, roles_with_sign_on
from planning.accounts.services import set_rules
from planning.geo.network import host_of, set_up_session
from planning.models import Action, PasswordLink, SignOnIdentity, SignOnRule, User
from planning.permissions import Actor, require_admin

logger = logging.getLogger(__name__)

# Microsoft sends no `email_verified`, but on request this claim: the owner of the address's domain is verified.
_VERIFIED_CLAIMS = ("email_verified", "xms_edov")
_GOOGLE = "accounts.google.com"
_GMAIL = ("@gmail.com", "@googlemail.com")
_NEXT = "after_sign_on"
# The last three are raised when what answers at that address is no provider.
_FAILURES = (AuthlibBaseError, OSError, LookupError, RuntimeError, ValueError)
# Ask for the password again, and say when it was given. Some providers take a max_age of 0 for none.
_FRESH_LOGIN = {"max_age": 60, "claims": json.dumps({"id_token": {"auth_time": {"essential": True}}})}
_ENTRA_HOSTS = ("login.microsoftonline.com", "sts.windows.net")


@transaction.atomic
def account_of(claims: Mapping[str, Any]) -> User:
    """The account for an ID token's checked claims. An email address counts only at first, and only if verified."""
    lasting_id = _lasting_id(claims)
    known = identities().select_related("user")
    identity = known.filter(subject=lasting_id or claims["sub"]).first() or known.filter(subject=claims["sub"]).first()
    user = identity.user if identity else _invited(claims)
    if not user.is_active:
        raise _no_account()
    ids = {"subject": lasting_id or claims["sub"], "client_id": "" if lasting_id else settings.TAARP_OIDC_CLIENT_ID}
    SignOnIdentity.objects.update_or_create(user=user, issuer=settings.TAARP_OIDC_ISSUER, defaults=ids)
    if identity is None:
        audit.record(user, Action.CHANGED, user, fields=["sign_on"], on=1)
        if not user.has_usable_password():
            # The invitation has served, and must not let someone else choose a password.
            user.password_links.all().delete()
    return user


@transaction.atomic
def disconnect(actor: Actor, user: User) -> None:
    """The next sign-on with the account's email address connects it anew."""
    require_admin(actor)
    user.identities.all().delete()
    end_logins(user)
    audit.record(actor, Action.CHANGED, user, fields=["sign_on"], on=0)


@transaction.atomic
def require_sign_on(actor: User, roles: Collection[str]) -> None:
    require_admin(actor)
    added = set(roles) - set(roles_with_sign_on())
    if actor.role in added and not identities().filter(user=actor).exists():
        message = _("Log in once with single sign-on yourself first, so that this cannot lock you out.")
        raise ValidationError(message, "not_signed_on")
    set_rules(actor, SignOnRule, roles)
    # These logins and links may rest on a password.
    User.objects.filter(role__in=added).exclude(pk=actor.pk).update(logins_ended_at=timezone.now())
    PasswordLink.objects.filter(user__role__in=added).delete()


def _lasting_id(claims: Mapping[str, Any]) -> str:
    """Entra's subject changes when the application is registered again. Its ids of tenant and user do not."""
    return f"{claims['tid']}/{claims['oid']}" if claims.get("tid") and claims.get("oid") else ""


def _is_vouched_for(email: str, claims: Mapping[str, Any]) -> bool:
    # Anyone can make a private Google account on a work address, and it stays "verified" after its owner has left.
    if host_of(settings.TAARP_OIDC_ISSUER) == _GOOGLE and not (claims.get("hd") or email.lower().endswith(_GMAIL)):
        return False
    return any(str(claims.get(name)).lower() in ("true", "1") for name in _VERIFIED_CLAIMS)


def _is_connected(user: User, claims: Mapping[str, Any]) -> bool:
    """A subject that Entra gave to an earlier application does not count, because nobody can show it again."""
    connections = identities().filter(user=user)
    if _lasting_id(claims):
        connections = connections.filter(client_id__in=["", settings.TAARP_OIDC_CLIENT_ID])
    return connections.exists()


def _invited(claims: Mapping[str, Any]) -> User:
    email = str(claims.get("email") or "")
    if not (email and _is_vouched_for(email, claims)):
        message = _("The provider did not confirm your email address. Ask an admin to check single sign-on.")
        raise ValidationError(message, "unverified")
    alike = User.objects.select_for_update().filter(email__iexact=email, is_active=True)
    # PostgreSQL also takes letters such as the dotless i for the plain ones.
    users = [user for user in alike if user.email.lower() == email.lower()]
    if not users:
        raise _no_account()
    if len(users) > 1:
        message = _("Several accounts have your email address. Ask an admin to leave it on only one.")
        raise ValidationError(message, "ambiguous")
    if _is_connected(users[0], claims):
        message = _("The account with your email address is connected to another login. Ask an admin.")
        raise ValidationError(message, "taken")
    return users[0]


def _no_account() -> ValidationError:
    return ValidationError(_("You have no account here that may log in. Ask an admin for one."), "no_account")


class _ProviderSession(OAuth2Session):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        set_up_session(self)


class _ProviderClient(DjangoOAuth2App):
    client_cls = _ProviderSession


@login_not_required
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    """Send the user to the provider. A link leads here, since the security policy lets no form leave the site."""
    if not settings.TAARP_OIDC_ISSUER:
        return redirect("login")
    request.session[_NEXT] = next_path(request)
    return_url = settings.TAARP_PUBLIC_URL + reverse("sign_on_done")
    wishes = _FRESH_LOGIN if "fresh" in request.GET else {"prompt": "select_account"}
    try:
        return _provider().authorize_redirect(request, return_url, **wishes)
    except _FAILURES as error:
        return _failed(request, error)


@login_not_required
@require_GET
def done(request: HttpRequest) -> HttpResponse:
    if not settings.TAARP_OIDC_ISSUER:
        return redirect("login")
    try:
        claims = _claims(request)
    except _FAILURES as error:
        return _failed(request, error)
    try:
        user = account_of(claims)
    except ValidationError as error:
        return _back_to_login(request, error.messages[0])
    wanted = request.session.pop(_NEXT, reverse("home"))
    log_in(request, user)
    note_sign_on(request.session, claims.get("auth_time"))
    return HttpResponseRedirect(wanted)


def _provider() -> Any:
    return _client(settings.TAARP_OIDC_ISSUER, settings.TAARP_OIDC_CLIENT_ID, settings.TAARP_OIDC_CLIENT_SECRET)


@cache
def _client(issuer: str, client_id: str, secret: str) -> Any:
    """The client is cached, because it remembers the provider's addresses and keys."""
    # Only with "profile" does Entra send the id that outlasts the application.
    scope = "openid email profile" if host_of(issuer) in _ENTRA_HOSTS else "openid email"
    return OAuth().register(
        "provider",
        client_cls=_ProviderClient,
        client_id=client_id,
        client_secret=secret,
        server_metadata_url=f"{issuer}/.well-known/openid-configuration",
        client_kwargs={"scope": scope, "code_challenge_method": "S256", "default_timeout": 10},
    )


def _claims(request: HttpRequest) -> dict[str, Any]:
    issuer = settings.TAARP_OIDC_ISSUER
    expected = {"iss": [issuer, f"{issuer}/"], "aud": [settings.TAARP_OIDC_CLIENT_ID]}
    token = _provider().authorize_access_token(
        request, claims_options={name: {"essential": True, "values": values} for name, values in expected.items()}
    )
    claims = dict(token["userinfo"])
    if "email" in claims:
        return claims
    # The standard lets a provider keep the address out of the ID token.
    told = _provider().userinfo(token=token)
    if told["sub"] != claims["sub"]:
        raise ValueError("the provider told of another user")
    return claims | {name: told.get(name) for name in ("email", *_VERIFIED_CLAIMS)}


def _failed(request: HttpRequest, error: Exception) -> HttpResponse:
    # The code of a refusal, such as invalid_client, tells what to mend. Other texts may hold an address or a token.
    code = str(getattr(error, "error", ""))[:40]
    logger.warning("single sign-on failed: %s %s", type(error).__name__, code if code.isidentifier() else "")
    if isinstance(error, OSError):
        return _back_to_login(request, _("The provider of single sign-on does not answer. Try again later."))
    return _back_to_login(request, _("Single sign-on was cancelled or did not succeed. Try again, or ask an admin."))


def _back_to_login(request: HttpRequest, message: str) -> HttpResponse:
    messages.error(request, message)
    return redirect_to_login(request.session.get(_NEXT, reverse("home")))
