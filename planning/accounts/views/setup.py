from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from planning.accounts.forms.setup import FirstAdminForm, InstituteChoicesForm, MapOfferForm, NeedsOfferForm
from planning.accounts.services.setup import is_first_admin_token, make_first_admin
from planning.accounts.views.logins import log_in
from planning.models import Institute
from planning.permissions import Request
from planning.web.responses import accepted, posted


@login_not_required
def first_admin(request: Request, token: str) -> HttpResponse:
    if not is_first_admin_token(token):
        raise Http404
    form = FirstAdminForm(posted(request))
    choices = InstituteChoicesForm(posted(request), instance=Institute.load())
    offer, needs = MapOfferForm(posted(request)), NeedsOfferForm(posted(request))
    # Once the command line has published a year, only Settings can move its holidays to another community.
    choices.fields["community"].disabled = bool(choices.instance.community)

    def save() -> None:
        wishes = offer.has_changed(), needs.has_changed()
        make_first_admin(token, form.save(commit=False), choices.instance, choices.changed_data, *wishes)

    if accepted(form, save, choices):
        log_in(request, form.instance)
        return redirect("home")
    context = {
        "form": form,
        "choices": choices,
        "offer": offer,
        "needs": needs,
        "title": _("Welcome to TAARP"),
        "intro": _("Make the first admin's account. That admin makes the accounts of planners and assistants."),
        "button": _("Make the account"),
    }
    return render(request, "accounts/setup.html", context)
