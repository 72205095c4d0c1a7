"""An assistant's own statement, the admin's page of all statements, and the planner's pages of claims."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from planning.claims.forms import LegsForm, SendBackForm, TripForm
from planning.claims.queries import (
    UNSETTLED,
    Payees,
    claim_title,
    claims_for,
    claims_to_decide,
    correctable_from,
    months_to_submit,
    open_days,
)
from planning.claims.services import (
    add_measured,
    add_trip,
    approve_claim,
    pairs_of,
    remove_trip,
    restore_day,
    send_claim_back,
    state_legs,
    strike_day,
    submit_claim,
    waive_month,
    why_not_submit,
)
from planning.claims.statement_files import statement_pdf, statement_workbook, statements_workbook
from planning.claims.statements import Month, Statement
from planning.claims.wording import (
    by_state,
    describe_line,
    describe_state,
    differing_figures,
    state_label,
    statement_notes,
    subtotals,
)
from planning.formats import spreadsheet
from planning.formats.numbers import date_text, euros, km
from planning.models import Assistant, Claim, ClaimState, Institute, LineKind, Trip
from planning.permissions import Request, for_admins, for_planners
from planning.scenarios.names import Names
from planning.visits.reconcile import lock_timetable
from planning.web.fields import date_or_404
from planning.web.responses import PDF, accepted, confirm, download, posted, preview_holds, refusal_of, show_errors

_FILES = {"pdf": (statement_pdf, PDF), "xlsx": (statement_workbook, spreadsheet.CONTENT_TYPE)}


@require_safe
def my_statement(request: Request) -> HttpResponse:
    if (assistant := request.user.assistant) is None:
        return render(request, "visits/unlinked.html", {"title": _("My km")})
    month = _asked_month(request)
    statement = month.statement_of(assistant)
    may_correct = statement.is_fixed and month.first >= correctable_from()
    if is_correcting := may_correct and "correct" in request.GET:
        statement = month.as_it_stands(assistant)
    was_unpaid = may_correct and statement.is_fixed and statement.has_unpaid_legs
    is_stated_since = was_unpaid and not month.as_it_stands(assistant).has_unpaid_legs
    refusal = why_not_submit(month, statement)
    to_confirm = [] if refusal or is_correcting else _describe_open_days(assistant, month)
    preview_holds(request, [_describe_totals(statement), *to_confirm])
    context = {
        "title": _("My km"),
        "may_correct": may_correct,
        "is_correcting": is_correcting,
        "is_stated_since": is_stated_since,
        "today": timezone.localdate(),
        "is_open": not statement.is_fixed,
        "to_state": [] if statement.is_fixed else _corrected_with_estimates(statement),
        "why_not_submit": refusal,
        "to_confirm": to_confirm,
        "earlier": [each for each in months_to_submit(assistant) if each < month.first],
    }
    return render(request, "claims/own.html", context | _month_context(month) | _statement_context(month, statement))


@require_POST
def strike(request: Request) -> HttpResponse:
    assistant = _own_assistant(request)
    change, field = (restore_day, "restore") if "restore" in request.POST else (strike_day, "strike")
    day = date_or_404(request.POST.get(field, ""))
    _attempt(request, lambda: change(request.user, assistant, day))
    return redirect(_own_month_url(day, is_correcting="correct" in request.POST))


@require_POST
def submit(request: Request) -> HttpResponse:
    assistant, month = _own_assistant(request), _asked_month(request)

    @transaction.atomic
    def submit_as_shown() -> None:
        lock_timetable()
        shown = [_describe_totals(month.statement_of(assistant)), *_describe_open_days(assistant, month)]
        if preview_holds(request, shown):
            submit_claim(request.user, assistant, month.first)

    _attempt(request, submit_as_shown)
    return redirect(_own_month_url(month.first))


def legs(request: Request) -> HttpResponse:
    assistant, month = _own_assistant(request), _asked_month(request)
    form, back = LegsForm(posted(request), pairs=pairs_of(assistant, month)), _own_month_url(month.first)
    if accepted(form, lambda: state_legs(request.user, assistant, month, form.figures)):
        messages.success(request, _("Your km were saved."))
        return redirect(back)
    intro = _(
        "Give the km one way, or leave an estimate as it is to confirm it. "
        "A figure then counts in both directions, also in later months. Empty one to take it back."
    )
    context = {"title": _("State or correct km"), "intro": intro, "form": form, "back": back}
    return render(request, "form.html", context | {"button": _("Confirm these km")})


def trip_add(request: Request) -> HttpResponse:
    trip, month = Trip(assistant=_own_assistant(request)), _asked_month(request)
    form = TripForm(posted(request), instance=trip, initial={"day": min(timezone.localdate(), month.last)})
    if accepted(form, lambda: add_trip(request.user, trip)):
        messages.success(request, _("It was added."))
        return redirect(_url_showing(trip))
    context = {"title": _("Add a trip or ticket"), "form": form, "back": _own_month_url(month.first)}
    return render(request, "form.html", context)


def trip_remove(request: Request, trip_id: int) -> HttpResponse:
    trip = get_object_or_404(Trip, pk=trip_id, assistant=_own_assistant(request))
    back = _url_showing(trip)
    return confirm(
        request,
        lambda: remove_trip(request.user, trip),
        _("It was removed."),
        back,
        title=_("Remove this trip or ticket?"),
        question=trip.purpose,
        back=back,
    )


@require_safe
def statement_file(request: Request, assistant_id: int, ext: str) -> HttpResponse:
    if not (request.user.is_admin or request.user.assistant_id == assistant_id):
        raise Http404
    assistant, month = get_object_or_404(Assistant, pk=assistant_id), _asked_month(request)
    return _download(request, month, month.statement_of(assistant), ext)


@for_admins
@require_safe
def all_statements(request: Request) -> HttpResponse:
    month = _asked_month(request)
    statements = month.statements()
    context = {
        "title": _("Km statements"),
        "statements": [(statement, state_label(statement.claim)) for statement in statements],
        "totals": [
            (label, sum(each.distance_m for each in group), sum(each.amount_eur for each in group))
            for label, group in by_state(statements)
        ],
        "lacks_rate": any(statement.lacks_rate for statement in statements),
        "notes": statement_notes(month, statements),
    }
    return render(request, "claims/all.html", context | _month_context(month))


@for_admins
@require_safe
def all_statements_sheet(request: Request) -> HttpResponse:
    month = _asked_month(request)
    content = statements_workbook(month, month.statements())
    return download(request, Institute.load(), content, spreadsheet.CONTENT_TYPE, f"km {month.first:%Y-%m}", "xlsx")


@for_planners
@require_safe
def claim_list(request: Request) -> HttpResponse:
    month = _asked_month(request, timezone.localdate().replace(day=1) - date.resolution)
    claims, names = claims_for(request.user), Payees()
    decided = claims.filter(month=month.first).exclude(state=ClaimState.SUBMITTED)
    context = {
        "title": _("Km claims"),
        "names": names,
        "waiting": claims.filter(state=ClaimState.SUBMITTED),
        "decided": sorted(decided, key=lambda claim: names.assistant(claim.assistant_id).code),
    }
    return render(request, "claims/list.html", context | _month_context(month))


@for_planners
def claim_page(request: Request, claim_id: int) -> HttpResponse:
    claim = get_object_or_404(claims_for(request.user), pk=claim_id)
    form = SendBackForm(request.POST if "send_back" in request.POST else None)
    submitted = date_text(timezone.localtime(claim.submitted_at), "j F H:i:s")
    shown = [describe_state(claim), f"{submitted}, {euros(claim.amount_eur, 2)}"]
    if preview_holds(request, shown):
        if form.is_bound:
            done = _("The claim was sent back.")
            is_done = accepted(form, lambda: send_claim_back(request.user, claim, form.cleaned_data["remark"]))
        elif "waive" in request.POST:
            done = _("The claim was waived.")
            is_done = _attempt(request, lambda: waive_month(request.user, claim.assistant_id, claim.month))
        else:
            done, is_done = _("The claim was approved."), _attempt(request, lambda: approve_claim(request.user, claim))
        if is_done:
            messages.success(request, done)
            return redirect(reverse("claims", query={"month": str(claim)}))
    context = {
        "title": claim_title(claim, Payees(assistants=[claim.assistant_id])),
        "claim": claim,
        "form": form,
        "may_decide": claims_to_decide(request.user).filter(pk=claim.pk).exists(),
        "may_waive": request.user.is_admin and claim.state in UNSETTLED,
    }
    return render(request, "claims/claim.html", context | _statement_context(Month(claim.month), _statement_of(claim)))


@for_planners
@require_safe
def claim_file(request: Request, claim_id: int, ext: str) -> HttpResponse:
    claim = get_object_or_404(claims_for(request.user).exclude(state=ClaimState.SENT_BACK), pk=claim_id)
    return _download(request, Month(claim.month), _statement_of(claim), ext)


def _asked_month(request: Request, usual: date | None = None) -> Month:
    asked = request.GET.get("month")
    return Month(date_or_404(f"{asked}-01") if asked else usual or timezone.localdate())


def _own_month_url(day: date, *, is_correcting: bool = False) -> str:
    return reverse("my_statement", query={"month": f"{day:%Y-%m}"} | ({"correct": "1"} if is_correcting else {}))


def _month_context(month: Month) -> dict[str, Any]:
    return {
        "month": month,
        "query": f"?month={month.first:%Y-%m}",
        "previous": month.first - date.resolution,
        "next": month.last + date.resolution,
    }


def _statement_context(month: Month, statement: Statement) -> dict[str, Any]:
    return {
        "statement": statement,
        "state": describe_state(statement.claim),
        "drives": [(line, statement.unpaid_m_of(line)) for line in statement.drives],
        "others": [(line, describe_line(line)) for line in statement.others],
        "figures": differing_figures(add_measured(statement)),
        "subtotals": subtotals(statement),
        "notes": statement_notes(month, [statement]),
    }


def _download(request: Request, month: Month, statement: Statement, ext: str) -> HttpResponse:
    if ext not in _FILES:
        raise Http404
    (write, content_type), assistant = _FILES[ext], statement.assistant
    name = f"km {month.first:%Y-%m} {assistant.code}"
    return download(request, assistant, write(month, add_measured(statement)), content_type, name, ext)


def _own_assistant(request: Request) -> Assistant:
    if request.user.assistant is None:
        raise Http404
    return request.user.assistant


def _url_showing(trip: Trip) -> str:
    claim = Claim.objects.filter(assistant=trip.assistant_id, month=trip.day.replace(day=1)).first()
    return _own_month_url(trip.day, is_correcting=claim is not None and claim.is_fixed)


def _corrected_with_estimates(statement: Statement) -> list[date]:
    """The months whose correction is too low until their km are stated, as after a move to another home."""
    months = (line.day for line in statement.lines if line.kind == LineKind.CORRECTION)
    return [first for first in months if Month(first).as_it_stands(statement.assistant).has_unpaid_legs]


def _describe_open_days(assistant: Assistant, month: Month) -> list[str]:
    days = open_days(assistant, month.first)
    names = Names(schools={visit.school_id for day in days for visit in day.to_confirm})
    return [
        f"{capfirst(date_text(day.date, 'D j M'))}: "
        + ", ".join(dict.fromkeys(f"{visit.span} {names.school(visit.school_id).name}" for visit in day.to_confirm))
        for day in days
    ]


def _describe_totals(statement: Statement) -> str:
    return f"{km(statement.distance_m)} km, {euros(statement.amount_eur, 2)}"


def _statement_of(claim: Claim) -> Statement:
    assistant = Payees(assistants=[claim.assistant_id]).assistant(claim.assistant_id)
    return Statement(assistant, list(claim.lines.all()), claim)


def _attempt(request: Request, act: Callable[[], object]) -> bool:
    """Call a service and return whether it agreed. A refusal is shown on the next page."""
    if error := refusal_of(act):
        show_errors(request, error)
    return error is None
