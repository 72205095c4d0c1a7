"""What the pages and files of statements share."""

from datetime import date
from typing import Any

from django.http import Http404, HttpResponse
from django.urls import reverse
from django.utils import timezone

from planning.claims.queries.statements import Month, Statement
from planning.claims.services.legs import add_measured
from planning.claims.services.statement_files import statement_pdf, statement_workbook
from planning.claims.wording import describe_line, describe_state, differing_figures, statement_notes, subtotals
from planning.formats import spreadsheet
from planning.permissions import Request
from planning.web.dates import date_or_404
from planning.web.responses import PDF, download

_FILES = {"pdf": (statement_pdf, PDF), "xlsx": (statement_workbook, spreadsheet.CONTENT_TYPE)}


def asked_month(request: Request, usual: date | None = None) -> Month:
    asked = request.GET.get("month")
    return Month(date_or_404(f"{asked}-01") if asked else usual or timezone.localdate())


def own_month_url(day: date, *, is_correcting: bool = False) -> str:
    return reverse("my_statement", query={"month": f"{day:%Y-%m}"} | ({"correct": "1"} if is_correcting else {}))


def about_month(month: Month) -> dict[str, Any]:
    return {
        "month": month,
        "query": f"?month={month.first:%Y-%m}",
        "previous": month.first - date.resolution,
        "next": month.last + date.resolution,
    }


def about_statement(month: Month, statement: Statement) -> dict[str, Any]:
    return {
        "statement": statement,
        "state": describe_state(statement.claim),
        "drives": [(line, statement.unpaid_m_of(line)) for line in statement.drives],
        "others": [(line, describe_line(line)) for line in statement.others],
        "figures": differing_figures(add_measured(statement)),
        "subtotals": subtotals(statement),
        "notes": statement_notes(month, [statement]),
    }


def download_statement(request: Request, month: Month, statement: Statement, ext: str) -> HttpResponse:
    if ext not in _FILES:
        raise Http404
    (write, content_type), assistant = _FILES[ext], statement.assistant
    name = f"km {month.first:%Y-%m} {assistant.code}"
    return download(request, assistant, write(month, add_measured(statement)), content_type, name, ext)
