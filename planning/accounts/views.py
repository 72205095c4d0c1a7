"""The admin's pages about accounts."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from planning.accounts.forms import AccountForm, ChangePasswordForm, InviteForm, LanguageForm, OwnTeamsForm, RolesForm
from planning.accounts.login_views import set_language_cookie
from planning.accounts.password_links import Link, change_password, issue_link
from planning.accounts.queries import (
    accounts_for,
    has_public_address,
    must_sign_on,
    roles_with_second_factor,
    second_factor_of,
    uses_password,
    with_state,
)
from planning.accounts.second_factor import remove_second_factor, require_second_factor
from planning.accounts.services import (
    add_account,
    change_account,
    choose_language,
    choose_teams,
    invite_assistants,
    may_choose_teams,
    remove_account,
)
from planning.models import Team
from planning.permissions import Request, for_admins
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, posted, show_errors

_LAYOUT = "layouts/manage.html"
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
        back=back,
        layout=_LAYOUT,
    )


@for_admins
def invite(request: Request) -> HttpResponse:
    form = InviteForm(posted(request))
    if form.is_valid():
        if links := invite_assistants(request.user, form.cleaned_data["scenario"], form.cleaned_data["again"]):
            return _hand_out(request, links)
        messages.info(request, _("Every assistant in this scenario already has an account."))
    intro = _("Each assistant in the scenario who has no account gets one, with a link to choose her password.")
    return _page(request, "form.html", title=_("Invite assistants"), intro=intro, form=form, button=_("Invite"))


@for_admins
def second_factor_roles(request: Request) -> HttpResponse:
    form = RolesForm(posted(request), initial={"roles": roles_with_second_factor()})
    if has_public_address():
        form.fields["roles"].help_text = _(
            "This server has a public address, so planners and admins who log in with a password always need one. "
            "Tick their roles to ask for it after single sign-on too."
        )
    if accepted(form, lambda: require_second_factor(request.user, form.cleaned_data["roles"])):
        messages.success(request, _("The settings were saved."))
        return redirect("accounts")
    intro = _(
        "A second factor is a code from an app on the user’s phone, asked after the password. Whoever needs one and "
        "has none sets it up before any other page opens. That holds for you too."
    )
    return _page(request, "form.html", title=_("Second factor"), intro=intro, form=form)


def _teams(form: AccountForm) -> list[Team]:
    return list(form.cleaned_data.get("teams", ()))


def _hand_out(request: Request, links: list[Link]) -> HttpResponse:
    """Shows those that are not mailed. Only a link that the admin sees herself may take this request's host."""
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
    if accepted(form, lambda: choose_teams(request.user, form.cleaned_data["teams"])):
        messages.success(request, _("Saved."))
        return redirect("my_account")
    return render_account_form(request, form=form, title=_("My teams"))


def password_change(request: Request) -> HttpResponse:
    if not uses_password(request.user):
        return redirect("my_account")
    form = ChangePasswordForm(request.user, posted(request), request=request)
    if accepted(form, lambda: change_password(request.user, form.cleaned_data["new_password1"])):
        update_session_auth_hash(request, request.user)
        messages.success(request, _("Your password was changed, and you were logged out on other devices."))
        return redirect("my_account")
    return render_account_form(request, form=form, title=_("Change your password"))


def render_account_form(request: Request, **context: Any) -> HttpResponse:
    return render(request, "accounts/own_form.html", {"back": reverse("my_account"), **context})
