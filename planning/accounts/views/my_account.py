from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from planning.accounts.forms.accounts import OwnTeamsForm
from planning.accounts.forms.logins import ChangePasswordForm, LanguageForm
from planning.accounts.queries import second_factor_of, uses_password
from planning.accounts.services.accounts import choose_language, choose_teams, may_choose_teams
from planning.accounts.services.password_links import change_password
from planning.accounts.views.logins import set_language_cookie
from planning.models import Team
from planning.permissions import Request
from planning.web.responses import accepted, posted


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
