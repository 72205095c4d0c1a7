"""Single sign-on by OpenID Connect. Authlib does the protocol: discovery, state, nonce, PKCE and the ID token."""

import json
import logging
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
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET

from planning.accounts.forms import RolesForm
from planning.accounts.login_views import log_in, next_path
from planning.accounts.logins import note_sign_on
from planning.accounts.queries import accounts_for, roles_with_sign_on
from planning.accounts.sign_on import VERIFIED_CLAIMS, account_of, disconnect, require_sign_on
from planning.geo.network import host_of, set_up_session
from planning.permissions import Request, for_admins
from planning.web.responses import accepted, confirm, posted

logger = logging.getLogger(__name__)

_LAYOUT = "layouts/manage.html"
_NEXT = "after_sign_on"
# The last three: what answers at that address is no provider.
_FAILURES = (AuthlibBaseError, OSError, LookupError, RuntimeError, ValueError)
# Ask for her password again, and say when she gave it. Some providers take a max_age of 0 for none.
_FRESH_LOGIN = {"max_age": 60, "claims": json.dumps({"id_token": {"auth_time": {"essential": True}}})}
_ENTRA_HOSTS = ("login.microsoftonline.com", "sts.windows.net")


class _ProviderSession(OAuth2Session):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        set_up_session(self)


class _ProviderClient(DjangoOAuth2App):
    client_cls = _ProviderSession


@login_not_required
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    """By a link, because the content security policy lets no form lead to another site."""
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


@for_admins
def roles(request: Request) -> HttpResponse:
    if not settings.TAARP_OIDC_ISSUER:
        messages.info(request, _("Single sign-on is not set up. Whoever runs this server can do that."))
        return redirect("accounts")
    form = RolesForm(posted(request), initial={"roles": roles_with_sign_on()})
    if accepted(form, lambda: require_sign_on(request.user, form.cleaned_data["roles"])):
        messages.success(request, _("The settings were saved."))
        return redirect("accounts")
    intro = _(
        "Anyone whose account has her work email address can use single sign-on. Where you require it, passwords "
        "stop working and open logins end, so check first that those accounts have that address."
    )
    context = {"title": _("Single sign-on"), "intro": intro, "form": form}
    return render(request, "form.html", {"layout": _LAYOUT, "back": reverse("accounts"), **context})


@for_admins
def disconnect_account(request: Request, account_id: int) -> HttpResponse:
    account = get_object_or_404(accounts_for(request.user), pk=account_id)
    back = reverse("account_edit", args=[account_id])
    return confirm(
        request,
        lambda: disconnect(request.user, account),
        _("Single sign-on was disconnected."),
        back,
        title=_("Disconnect %(username)s from single sign-on?") % {"username": account.username},
        question=_("Her logins end. Whoever next signs on with this account’s email address is connected to it."),
        button=_("Disconnect"),
        back=back,
        layout=_LAYOUT,
    )


def _provider() -> Any:
    return _client(settings.TAARP_OIDC_ISSUER, settings.TAARP_OIDC_CLIENT_ID, settings.TAARP_OIDC_CLIENT_SECRET)


@cache
def _client(issuer: str, client_id: str, secret: str) -> Any:
    """Kept, because it remembers the provider's addresses and keys."""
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
    return claims | {name: told.get(name) for name in ("email", *VERIFIED_CLAIMS)}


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
