"""The admin's pages about accounts, and every user's pages about their own password and second factor."""

from base64 import b32encode
from collections.abc import Callable
from textwrap import wrap
from typing import Any

import segno
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.core.exceptions import PermissionDenied, ValidationError
from django.forms import BaseForm
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST
from django_otp.util import random_hex

from planning.accounts.forms import (
    AccountForm,
    ChangePasswordForm,
    CodeAndPasswordForm,
    CodeForm,
    InviteForm,
    LanguageForm,
    OwnPasswordForm,
    OwnTeamsForm,
    RolesForm,
)
from planning.accounts.login_views import next_path, render_outside, set_language_cookie
from planning.accounts.logins import (
    forget_second_factor,
    has_passed_second_factor,
    has_public_address,
    is_signed_on,
    must_sign_on,
    note_second_factor,
    roles_with_second_factor,
    roles_with_sign_on,
    second_factor_of,
    uses_password,
)
from planning.accounts.password_links import Link, change_password, issue_link
from planning.accounts.second_factor import (
    enrol,
    remove_second_factor,
    renew_recovery_codes,
    require_second_factor,
    unsaved_device,
    verify,
)
from planning.accounts.services import (
    accounts_for,
    add_account,
    change_account,
    choose_language,
    choose_teams,
    invite_assistants,
    may_choose_teams,
    remove_account,
    with_state,
)
from planning.accounts.sign_on import disconnect, require_sign_on
from planning.models import Team, User
from planning.permissions import Request, for_admins
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, form_page, posted, show_errors

_LAYOUT = "layouts/manage.html"
# In the session, until the app has shown that it has the key.
_NEW_KEY = "new_totp_key"
_COLUMNS = [
    ListColumn(gettext_lazy("username"), "username"),
    ListColumn(gettext_lazy("role"), "role"),
    ListColumn(gettext_lazy("assistant"), "assistant__name"),
    ListColumn(gettext_lazy("state"), "is_active"),
    ListColumn(gettext_lazy("second factor"), "has_second_factor"),
    ListColumn(gettext_lazy("last login"), "last_login"),
]


@for_admins
def accounts(request: Request) -> HttpResponse:
    rows = with_state(accounts_for(request.user))
    listing = list_rows(request, rows, _COLUMNS, ["username", "email", "assistant__name"])
    return _page(request, "accounts/list.html", title=_("Accounts"), listing=listing)


@for_admins
def add(request: Request) -> HttpResponse:
    form = AccountForm(posted(request))
    links: list[Link] = []
    if accepted(form, lambda: links.append(add_account(request.user, form.instance, _teams(form)))):
        return _hand_out(request, links)
    intro = _("The account’s owner chooses her own password, through a link that you get in the next step.")
    if settings.TAARP_MAIL_ENABLED:
        intro = _("The account’s owner gets a link by mail to choose her password. Without an address, you pass it on.")
    return _page(request, "form.html", title=_("New account"), intro=intro, form=form, button=_("Make the account"))


@for_admins
def edit(request: Request, account_id: int) -> HttpResponse:
    account = get_object_or_404(with_state(accounts_for(request.user)), pk=account_id)
    title = account.username
    form = AccountForm(posted(request), instance=account)
    if accepted(form, lambda: change_account(request.user, account, form.changed_data, _teams(form))):
        messages.success(request, _("The account was saved."))
        return redirect("home" if account == request.user and not account.is_admin else "accounts")
    remove_url = reverse("account_remove", args=[account_id])
    context = {"account": account, "must_sign_on": must_sign_on(account), "remove_url": remove_url}
    return _page(request, "accounts/edit.html", title=title, form=form, **context)


@for_admins
def remove(request: Request, account_id: int) -> HttpResponse:
    account = get_object_or_404(accounts_for(request.user), pk=account_id)
    return confirm(
        request,
        lambda: remove_account(request.user, account),
        _("The account was removed."),
        reverse("accounts"),
        title=_("Remove the account %(username)s?") % {"username": account.username},
        question=_("Rosters and plans stay. The audit trail keeps what it did, under a number in place of its name."),
        back=reverse("account_edit", args=[account_id]),
        layout=_LAYOUT,
    )


@require_POST
@for_admins
def new_link(request: Request, account_id: int) -> HttpResponse:
    account = get_object_or_404(accounts_for(request.user), pk=account_id)
    try:
        return _hand_out(request, [issue_link(request.user, account, by_mail="copy" not in request.POST)])
    except ValidationError as error:
        show_errors(request, error)
        return redirect("account_edit", account_id)


@for_admins
def reset_second_factor(request: Request, account_id: int) -> HttpResponse:
    account = get_object_or_404(accounts_for(request.user), pk=account_id)
    if account == request.user:
        return redirect("second_factor_remove")
    back = reverse("account_edit", args=[account_id])
    return confirm(
        request,
        lambda: remove_second_factor(request.user, account),
        _("The second factor was removed."),
        back,
        title=_("Remove the second factor of %(username)s?") % {"username": account.username},
        question=_("Make sure that she asked for this herself. Her logins end, and her password alone gets her in."),
        layout=_LAYOUT,
    )


@for_admins
def invite(request: Request) -> HttpResponse:
    form = InviteForm(posted(request))
    if form.is_valid():
        if links := invite_assistants(request.user, form.cleaned_data["scenario"], form.cleaned_data["again"]):
            return _hand_out(request, links)
        messages.info(request, _("Every assistant of this year already has an account."))
    intro = _("Each assistant of the year who has no account gets one, with a link to choose her password.")
    return _page(request, "form.html", title=_("Invite assistants"), intro=intro, form=form, button=_("Invite"))


@for_admins
def second_factor_roles(request: Request) -> HttpResponse:
    form = RolesForm(posted(request), initial={"roles": roles_with_second_factor()})
    if has_public_address():
        form.fields["roles"].help_text = _(
            "This server has a public address, so planners and admins who log in with a password always need one. "
            "Tick their roles to ask for it after single sign-on too."
        )
    intro = _(
        "A second factor is a code from an app on the user’s phone, asked after the password. Whoever needs one and "
        "has none sets it up before any other page opens. That holds for you too."
    )
    return _roles_page(request, form, require_second_factor, title=_("Second factor"), intro=intro)


@for_admins
def sign_on_roles(request: Request) -> HttpResponse:
    if not settings.TAARP_OIDC_ISSUER:
        messages.info(request, _("Single sign-on is not set up. Whoever runs this server can do that."))
        return redirect("accounts")
    form = RolesForm(posted(request), initial={"roles": roles_with_sign_on()})
    intro = _(
        "Anyone whose account has her work email address can use single sign-on. Where you require it, passwords "
        "stop working and open logins end, so check first that those accounts have that address."
    )
    return _roles_page(request, form, require_sign_on, title=_("Single sign-on"), intro=intro)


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
        layout=_LAYOUT,
    )


def _roles_page(
    request: Request, form: RolesForm, require: Callable[[User, list[str]], None], **context: Any
) -> HttpResponse:
    def save() -> None:
        require(request.user, form.cleaned_data["roles"])

    return form_page(request, form, save, _("The settings were saved."), reverse("accounts"), layout=_LAYOUT, **context)


def _teams(form: AccountForm) -> list[Team]:
    return list(form.cleaned_data.get("teams", ()))


def _hand_out(request: Request, links: list[Link]) -> HttpResponse:
    """Show the links that were not mailed. A mailed link never takes this request's host, as these may."""
    site = settings.TAARP_PUBLIC_URL or request.build_absolute_uri("/").rstrip("/")
    left = [link for link in links if not link.is_mailed]
    return _page(
        request,
        "accounts/links.html",
        title=_("Links to choose a password"),
        mailed=len(links) - len(left),
        links=[link for link in left if link.token],
        to_sign_on=[link.user for link in left if not link.token],
        site=site,
    )


def _page(request: Request, template: str, **context: Any) -> HttpResponse:
    shared = {"layout": _LAYOUT, "back": reverse("accounts"), "has_mail": settings.TAARP_MAIL_ENABLED}
    shared["has_sign_on"] = bool(settings.TAARP_OIDC_ISSUER)
    return render(request, template, shared | context)


def my_account(request: Request) -> HttpResponse:
    user = request.user
    form = LanguageForm(posted(request), initial={"language": user.language})
    if accepted(form, lambda: choose_language(user, form.cleaned_data["language"])):
        response = redirect("my_account")
        set_language_cookie(request, response, user.language)
        return response
    context = {
        "title": _("My account"),
        "form": form,
        "has_teams": user.may_plan and Team.objects.exists(),
        "may_choose_teams": may_choose_teams(user),
        "factor": second_factor_of(user),
        "uses_password": uses_password(user),
        "codes_left": user.recovery_codes.count(),
    }
    return render(request, "accounts/me.html", context)


def my_teams(request: Request) -> HttpResponse:
    if not may_choose_teams(request.user):
        raise PermissionDenied
    form = OwnTeamsForm(posted(request), instance=request.user)

    def save() -> None:
        choose_teams(request.user, form.cleaned_data["teams"])

    return _own_page(request, form, save, _("Saved."), title=_("My teams"))


def password_change(request: Request) -> HttpResponse:
    if not uses_password(request.user):
        return redirect("my_account")
    form = ChangePasswordForm(request.user, posted(request), request=request)

    def save() -> None:
        change_password(request.user, form.cleaned_data["new_password1"])
        update_session_auth_hash(request, request.user)

    done = _("Your password was changed, and you were logged out on other devices.")
    return _own_page(request, form, save, done, title=_("Change your password"))


def _own_page(request: Request, form: BaseForm, save: Callable[[], None], done: str, **context: Any) -> HttpResponse:
    return form_page(request, form, save, done, reverse("my_account"), template="accounts/own_form.html", **context)


def ask_code(request: Request) -> HttpResponse:
    if has_passed_second_factor(request.session) or not second_factor_of(request.user).is_on:
        return HttpResponseRedirect(next_path(request))
    form = CodeForm(posted(request))
    form.fields["code"].widget.attrs["autofocus"] = True
    if accepted(form, lambda: verify(request.user, form.cleaned_data["code"])):
        note_second_factor(request.session)
        return HttpResponseRedirect(next_path(request))
    return render_outside(request, "accounts/code.html", title=_("Enter your code"), form=form)


def add_second_factor(request: Request) -> HttpResponse:
    factor = second_factor_of(request.user, is_signed_on=is_signed_on(request.session))
    if factor.is_on:
        return redirect("my_account")
    key = request.session.setdefault(_NEW_KEY, random_hex(20))
    # Otherwise a passer-by could lock the user out with another phone. Where it is required, no other page is open.
    form = CodeForm(posted(request)) if factor.is_required else CodeAndPasswordForm(posted(request), request=request)
    codes: list[str] = []
    if accepted(form, lambda: codes.extend(enrol(request.user, key, form.cleaned_data["code"]))):
        del request.session[_NEW_KEY]
        update_session_auth_hash(request, request.user)
        note_second_factor(request.session)
        return _show_codes(request, codes, next_path(request))
    device = unsaved_device(request.user, key)
    is_sign_on_enough = not second_factor_of(request.user, is_signed_on=True).is_required
    return render_outside(
        request,
        "accounts/enrol.html",
        title=_("Set up your second factor"),
        form=form,
        is_required=factor.is_required,
        may_sign_on_instead=factor.is_required and is_sign_on_enough and bool(settings.TAARP_OIDC_ISSUER),
        next_path=next_path(request),
        app_url=device.config_url,
        qr_code=segno.make(device.config_url).svg_data_uri(scale=4, light="#fff"),
        key=" ".join(wrap(b32encode(device.bin_key).decode(), 4)),
    )


def renew_codes(request: Request) -> HttpResponse:
    if not second_factor_of(request.user).is_on:
        return redirect("my_account")
    form = OwnPasswordForm(posted(request), request=request)
    if form.is_valid():
        return _show_codes(request, renew_recovery_codes(request.user), reverse("my_account"))
    context = {
        "form": form,
        "back": reverse("my_account"),
        "title": _("New recovery codes"),
        "intro": _("Your present recovery codes will stop working."),
        "button": _("Make new codes"),
    }
    return render(request, "accounts/own_form.html", context)


def remove_own_second_factor(request: Request) -> HttpResponse:
    if not second_factor_of(request.user).is_on:
        return redirect("my_account")
    form = OwnPasswordForm(posted(request), request=request)

    def remove() -> None:
        remove_second_factor(request.user, request.user)
        update_session_auth_hash(request, request.user)
        forget_second_factor(request.session)

    intro = _("To move to a new phone, remove it and set it up again. If your role requires one, you do so at once.")
    context = {"title": _("Remove your second factor"), "intro": intro, "button": _("Remove")}
    return _own_page(request, form, remove, _("The second factor was removed."), **context)


def _show_codes(request: Request, codes: list[str], then: str) -> HttpResponse:
    return render(
        request, "accounts/recovery_codes.html", {"title": _("Your recovery codes"), "codes": codes, "then": then}
    )
