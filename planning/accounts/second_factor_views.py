from base64 import b32encode
from textwrap import wrap

import segno
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django_otp.util import random_hex

from planning.accounts.forms import CodeAndPasswordForm, CodeForm, OwnPasswordForm
from planning.accounts.login_views import next_path, render_outside
from planning.accounts.logins import forget_second_factor, has_passed_second_factor, is_signed_on, note_second_factor
from planning.accounts.queries import second_factor_of
from planning.accounts.second_factor import enrol, remove_second_factor, renew_recovery_codes, unsaved_device, verify
from planning.accounts.views import render_account_form
from planning.permissions import Request
from planning.web.responses import accepted, posted

# In the session until the app has shown that it has the key.
_NEW_KEY = "new_totp_key"


def ask_code(request: Request) -> HttpResponse:
    if has_passed_second_factor(request.session) or not second_factor_of(request.user).is_on:
        return HttpResponseRedirect(next_path(request))
    form = CodeForm(posted(request))
    form.fields["code"].widget.attrs["autofocus"] = True
    if accepted(form, lambda: verify(request.user, form.cleaned_data["code"])):
        note_second_factor(request.session)
        return HttpResponseRedirect(next_path(request))
    return render_outside(request, "accounts/code.html", title=_("Enter your code"), form=form)


def add(request: Request) -> HttpResponse:
    factor = second_factor_of(request.user, is_signed_on=is_signed_on(request.session))
    if factor.is_on:
        return redirect("my_account")
    key = request.session.setdefault(_NEW_KEY, random_hex(20))
    # Otherwise a passer-by could lock her out with his own phone. Where it is required, no other page is open.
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
    return render_account_form(
        request,
        form=form,
        title=_("New recovery codes"),
        intro=_("Your present recovery codes will stop working."),
        button=_("Make new codes"),
    )


def remove(request: Request) -> HttpResponse:
    if not second_factor_of(request.user).is_on:
        return redirect("my_account")
    form = OwnPasswordForm(posted(request), request=request)
    if accepted(form, lambda: remove_second_factor(request.user, request.user)):
        update_session_auth_hash(request, request.user)
        forget_second_factor(request.session)
        messages.success(request, _("The second factor was removed."))
        return redirect("my_account")
    return render_account_form(
        request,
        form=form,
        title=_("Remove your second factor"),
        intro=_("To move to a new phone, remove it and set it up again. If your role requires one, you do so at once."),
        button=_("Remove"),
    )


def _show_codes(request: Request, codes: list[str], then: str) -> HttpResponse:
    return render(
        request, "accounts/recovery_codes.html", {"title": _("Your recovery codes"), "codes": codes, "then": then}
    )
