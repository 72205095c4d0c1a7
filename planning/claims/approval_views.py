"""The planner's pages of claims."""

from datetime import date

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.claims.forms import SendBackForm
from planning.claims.queries import UNSETTLED, Payees, claim_title, claims_for, claims_to_decide
from planning.claims.services import approve_claim, send_claim_back, waive_month
from planning.claims.statements import Month, Statement
from planning.claims.views import about_month, about_statement, asked_month, download_statement
from planning.claims.wording import describe_state
from planning.formats.numbers import euros
from planning.models import Claim, ClaimState
from planning.permissions import Request, for_planners
from planning.web.responses import accepted, preview_holds, refusal_of, show_errors


@for_planners
@require_safe
def claim_list(request: Request) -> HttpResponse:
    month = asked_month(request, timezone.localdate().replace(day=1) - date.resolution)
    claims, names = claims_for(request.user), Payees()
    decided = claims.filter(month=month.first).exclude(state=ClaimState.SUBMITTED)
    context = {
        "title": _("Km claims"),
        "names": names,
        "waiting": claims.filter(state=ClaimState.SUBMITTED),
        "decided": sorted(decided, key=lambda claim: names.assistant(claim.assistant_id).code),
    }
    return render(request, "claims/list.html", context | about_month(month))


@for_planners
def claim_page(request: Request, claim_id: int) -> HttpResponse:
    claim = get_object_or_404(claims_for(request.user), pk=claim_id)
    form = SendBackForm(request.POST if "send_back" in request.POST else None)
    submitted = date_format(timezone.localtime(claim.submitted_at), "j F H:i:s")
    shown = [describe_state(claim), f"{submitted}, {euros(claim.amount_eur, 2)}"]
    if preview_holds(request, shown):
        if form.is_bound:
            if accepted(form, lambda: send_claim_back(request.user, claim, form.cleaned_data["remark"])):
                return _decided(request, claim, _("The claim was sent back."))
        elif "waive" in request.POST:
            if not (error := refusal_of(lambda: waive_month(request.user, claim.assistant_id, claim.month))):
                return _decided(request, claim, _("The claim was waived."))
            show_errors(request, error)
        elif error := refusal_of(lambda: approve_claim(request.user, claim)):
            show_errors(request, error)
        else:
            return _decided(request, claim, _("The claim was approved."))
    context = {
        "title": claim_title(claim, Payees(assistants=[claim.assistant_id])),
        "claim": claim,
        "form": form,
        "may_decide": claims_to_decide(request.user).filter(pk=claim.pk).exists(),
        "may_waive": request.user.is_admin and claim.state in UNSETTLED,
    }
    return render(request, "claims/claim.html", context | about_statement(Month(claim.month), _statement_of(claim)))


@for_planners
@require_safe
def claim_file(request: Request, claim_id: int, ext: str) -> HttpResponse:
    claim = get_object_or_404(claims_for(request.user).exclude(state=ClaimState.SENT_BACK), pk=claim_id)
    return download_statement(request, Month(claim.month), _statement_of(claim), ext)


def _statement_of(claim: Claim) -> Statement:
    assistant = Payees(assistants=[claim.assistant_id]).assistant(claim.assistant_id)
    return Statement(assistant, list(claim.lines.all()), claim)


def _decided(request: Request, claim: Claim, message: str) -> HttpResponse:
    messages.success(request, message)
    return redirect(reverse("claims", query={"month": str(claim)}))
