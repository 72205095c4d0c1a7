"""An assistant's own statement, and the admin's page of them all."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from planning.claims.forms import TripForm
from planning.claims.queries.statements import Statement, correctable_from
from planning.claims.services.claims import submit_claim, why_not_submit
from planning.claims.services.statement_files import statements_workbook
from planning.claims.services.statements import add_trip, remove_trip, restore_day, strike_day
from planning.claims.views.months import about_month, about_statement, asked_month, download_statement, own_month_url
from planning.claims.wording import state_label, statement_notes
from planning.formats import spreadsheet
from planning.formats.numbers import euros, km
from planning.models import Assistant, Claim, Institute, Trip
from planning.permissions import Request, for_admins
from planning.web.dates import date_or_404
from planning.web.responses import accepted, confirm, download, posted, refusal_of, show_errors
from planning.web.shown import preview_holds


@require_safe
def my_statement(request: Request) -> HttpResponse:
    if (assistant := request.user.assistant) is None:
        return render(request, "visits/unlinked.html", {"title": _("My km")})
    month = asked_month(request)
    statement = month.statement_of(assistant)
    may_correct = statement.is_fixed and month.first >= correctable_from()
    if is_correcting := may_correct and "correct" in request.GET:
        statement = month.as_it_stands(assistant)
    preview_holds(request, _totals(statement))
    context = {
        "title": _("My km"),
        "may_correct": may_correct,
        "is_correcting": is_correcting,
        "today": timezone.localdate(),
        "is_open": not statement.is_fixed,
        "why_not_submit": why_not_submit(month, statement),
    }
    return render(request, "claims/own.html", context | about_month(month) | about_statement(month, statement))


@require_POST
def strike(request: Request) -> HttpResponse:
    assistant = _her(request)
    change, field = (restore_day, "restore") if "restore" in request.POST else (strike_day, "strike")
    day = date_or_404(request.POST.get(field, ""))
    if error := refusal_of(lambda: change(request.user, assistant, day)):
        show_errors(request, error)
    return redirect(own_month_url(day, is_correcting="correct" in request.POST))


@require_POST
def submit(request: Request) -> HttpResponse:
    assistant, month = _her(request), asked_month(request)
    is_as_shown = preview_holds(request, _totals(month.statement_of(assistant)))
    if is_as_shown and (error := refusal_of(lambda: submit_claim(request.user, assistant, month.first))):
        show_errors(request, error)
    return redirect(own_month_url(month.first))


def trip_add(request: Request) -> HttpResponse:
    trip, month = Trip(assistant=_her(request)), asked_month(request)
    form = TripForm(posted(request), instance=trip, initial={"day": min(timezone.localdate(), month.last)})
    if accepted(form, lambda: add_trip(request.user, trip)):
        messages.success(request, _("It was added."))
        return redirect(_url_showing(trip))
    context = {"title": _("Add a trip or ticket"), "form": form, "back": own_month_url(month.first)}
    return render(request, "form.html", context)


def trip_remove(request: Request, trip_id: int) -> HttpResponse:
    trip = get_object_or_404(Trip, pk=trip_id, assistant=_her(request))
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
    assistant, month = get_object_or_404(Assistant, pk=assistant_id), asked_month(request)
    return download_statement(request, month, month.statement_of(assistant), ext)


@for_admins
@require_safe
def all_statements(request: Request) -> HttpResponse:
    month = asked_month(request)
    statements = month.statements()
    context = {
        "title": _("Km statements"),
        "statements": [(statement, state_label(statement.claim)) for statement in statements],
        "distance_m": sum(statement.distance_m for statement in statements),
        "amount_eur": sum(statement.amount_eur for statement in statements),
        "lacks_rate": any(statement.lacks_rate for statement in statements),
        "notes": statement_notes(month, statements),
    }
    return render(request, "claims/all.html", context | about_month(month))


@for_admins
@require_safe
def all_statements_sheet(request: Request) -> HttpResponse:
    month = asked_month(request)
    content = statements_workbook(month, month.statements())
    return download(request, Institute.load(), content, spreadsheet.CONTENT_TYPE, f"km {month.first:%Y-%m}", "xlsx")


def _her(request: Request) -> Assistant:
    if request.user.assistant is None:
        raise Http404
    return request.user.assistant


def _url_showing(trip: Trip) -> str:
    claim = Claim.objects.filter(assistant=trip.assistant_id, month=trip.day.replace(day=1)).first()
    return own_month_url(trip.day, is_correcting=claim is not None and claim.is_fixed)


def _totals(statement: Statement) -> list[str]:
    return [f"{km(statement.distance_m)} km, {euros(statement.amount_eur, 2)}"]
