from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_POST, require_safe

from planning.agenda.queries.statements import Month
from planning.agenda.services.statement_files import (
    describe_charge,
    statement_notes,
    statement_pdf,
    statement_workbook,
    statements_workbook,
)
from planning.agenda.services.statements import restore_day, strike_day
from planning.formats import spreadsheet
from planning.models import Assistant, Institute
from planning.permissions import Request, for_admins
from planning.web.dates import date_or_404
from planning.web.responses import PDF, download, show_errors

_FILES = {"pdf": (statement_pdf, PDF), "xlsx": (statement_workbook, spreadsheet.CONTENT_TYPE)}


@require_safe
def my_statement(request: Request) -> HttpResponse:
    title = gettext("My km")
    if request.user.assistant is None:
        return render(request, "agenda/week/unlinked.html", {"title": title})
    month = _month(request)
    statement = month.statement_of(request.user.assistant)
    charges = [(describe_charge(charge), charge.amount_eur) for charge in statement.charges]
    context = {"title": title, "statement": statement, "charges": charges}
    return render(request, "agenda/statements/own.html", context | _about(month))


@require_POST
def strike(request: Request) -> HttpResponse:
    if request.user.assistant is None:
        raise Http404
    change, field = (restore_day, "restore") if "restore" in request.POST else (strike_day, "strike")
    day = date_or_404(request.POST.get(field, ""))
    try:
        change(request.user, request.user.assistant, day)
    except ValidationError as error:
        show_errors(request, error)
    return redirect(reverse("my_statement", query={"month": f"{day:%Y-%m}"}))


@require_safe
def statement_file(request: Request, assistant_id: int, ext: str) -> HttpResponse:
    if ext not in _FILES or not (request.user.is_admin or request.user.assistant_id == assistant_id):
        raise Http404
    assistant, month = get_object_or_404(Assistant, pk=assistant_id), _month(request)
    write, content_type = _FILES[ext]
    content = write(month, month.statement_of(assistant))
    return download(request, assistant, content, content_type, f"km {month.first:%Y-%m} {assistant.code}", ext)


@for_admins
@require_safe
def all_statements(request: Request) -> HttpResponse:
    month = _month(request)
    statements = month.statements()
    context = {
        "title": gettext("Km statements"),
        "statements": statements,
        "distance_m": sum(statement.distance_m for statement in statements),
        "amount_eur": sum(statement.amount_eur for statement in statements),
    }
    return render(request, "agenda/statements/all.html", context | _about(month))


@for_admins
@require_safe
def all_statements_sheet(request: Request) -> HttpResponse:
    month = _month(request)
    content = statements_workbook(month, month.statements())
    return download(request, Institute.load(), content, spreadsheet.CONTENT_TYPE, f"km {month.first:%Y-%m}", "xlsx")


def _month(request: Request) -> Month:
    asked = request.GET.get("month")
    return Month(date_or_404(f"{asked}-01") if asked else timezone.localdate())


def _about(month: Month) -> dict[str, Any]:
    day = timedelta(days=1)
    return {
        "month": month,
        "query": f"?month={month.first:%Y-%m}",
        "previous": month.first - day,
        "next": month.last + day,
        "notes": statement_notes(month),
    }
