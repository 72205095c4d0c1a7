"""The pages that open without a login."""

from math import ceil
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, logout
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from planning.accounts.forms import (
    FirstAdminForm,
    InstituteChoicesForm,
    LanguageForm,
    LoginForm,
    NewPasswordForm,
    ResetRequestForm,
    SetupOffersForm,
)
from planning.accounts.logins import Credentials, admit_reset_request, keep_alive, seconds_to_wait
from planning.accounts.password_links import request_reset, use_link, user_of_link
from planning.accounts.services import choose_language, is_first_admin_token, make_first_admin, needs_first_admin
from planning.models import Institute, User
from planning.permissions import Request
from planning.web.responses import accepted, posted

# In the session, until there is an account to keep it in. The cookie may be a colleague's.
_CHOSEN_LANGUAGE = "chosen_language"


def log_in(request: HttpRequest, user: User) -> None:
    """Log in a user who has given a password or used single sign-on. The middleware asks for the second factor."""
    if language := request.session.pop(_CHOSEN_LANGUAGE, ""):
        choose_language(user, language)
    login(request, user, settings.AUTHENTICATION_BACKENDS[-1])
    keep_alive(request.session, user)


def next_path(request: HttpRequest) -> str:
    wanted = request.POST.get("next") or request.GET.get("next", "")
    is_ours = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
    return wanted if is_ours else reverse("home")


def render_outside(request: HttpRequest, template: str, status: int = 200, **context: Any) -> HttpResponse:
    """Render a page without the menu, for someone who is not in yet."""
    return render(request, template, {"user": None, **context}, status=status)


@login_not_required
def login_page(request: Request) -> HttpResponse:
    form = LoginForm(request, posted(request))
    if form.is_valid():
        log_in(request, form.get_user())
        return HttpResponseRedirect(next_path(request))
    return render_outside(
        request,
        "accounts/login.html",
        title=_("Log in"),
        form=form,
        institute=Institute.load(),
        needs_first_admin=needs_first_admin(),
        has_sign_on=bool(settings.TAARP_OIDC_ISSUER),
        provider=settings.TAARP_OIDC_NAME,
        next_path=next_path(request),
    )


@login_not_required
@require_POST
def log_out(request: HttpRequest) -> HttpResponse:
    logout(request)
    return redirect("login")


def locked_out(request: HttpRequest, response: HttpResponse, credentials: Credentials) -> HttpResponse:
    seconds = seconds_to_wait(request, credentials)
    page = render_outside(
        request, "accounts/locked.html", 429, title=_("Too many attempts"), minutes=ceil(seconds / 60)
    )
    page["Retry-After"] = seconds
    return page


@login_not_required
@require_POST
def language(request: HttpRequest) -> HttpResponse:
    form = LanguageForm(request.POST)
    response = HttpResponseRedirect(next_path(request))
    if form.is_valid():
        request.session[_CHOSEN_LANGUAGE] = form.cleaned_data["language"]
        set_language_cookie(request, response, form.cleaned_data["language"])
    return response


def set_language_cookie(request: HttpRequest, response: HttpResponse, language: str) -> None:
    """Keep the language for the pages that do not know the account. Without a language, the cookie goes."""
    age = settings.LANGUAGE_COOKIE_AGE if language else 0
    response.set_cookie(settings.LANGUAGE_COOKIE_NAME, language, age, secure=request.is_secure(), samesite="Lax")


@login_not_required
def password_forgotten(request: Request) -> HttpResponse:
    form = ResetRequestForm(posted(request)) if settings.TAARP_MAIL_ENABLED else None
    if form and form.is_valid() and admit_reset_request(request, form.cleaned_data["email"]):
        request_reset(form.cleaned_data["email"])
        messages.success(request, _("If an account has this address, a link is on its way. It works for an hour."))
        return redirect("login")
    return render_outside(request, "accounts/forgotten.html", title=_("Forgot your password?"), form=form)


@login_not_required
def password_set(request: Request, token: str) -> HttpResponse:
    account = user_of_link(token)
    if account is None:
        return render_outside(request, "accounts/dead_link.html", 404, title=_("This link no longer works"))
    form = NewPasswordForm(account, posted(request))
    if form.is_valid():
        log_in(request, use_link(token, form.cleaned_data["new_password1"]))
        messages.success(request, _("Your password was saved."))
        return redirect("home")
    return render_outside(
        request, "accounts/set_password.html", title=_("Choose your password"), form=form, account=account
    )


@login_not_required
def first_admin(request: Request, token: str) -> HttpResponse:
    if not is_first_admin_token(token):
        raise Http404
    form = FirstAdminForm(posted(request))
    choices = InstituteChoicesForm(posted(request), instance=Institute.load())
    offers = SetupOffersForm(posted(request))
    # Once the command line has published a year, only Settings can move its holidays to another community.
    choices.fields["community"].disabled = bool(choices.instance.community)

    def save() -> None:
        make_first_admin(token, form.save(commit=False), choices.instance, choices.changed_data, **offers.cleaned_data)

    if accepted(form, save, choices, offers):
        log_in(request, form.instance)
        return redirect("home")
    context = {
        "form": form,
        "choices": choices,
        "offers": offers,
        "title": _("Welcome to TAARP"),
        "intro": _("Make the first admin's account. That admin makes the accounts of planners and assistants."),
        "button": _("Make the account"),
    }
    return render(request, "accounts/setup.html", context)
