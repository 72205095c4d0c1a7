"""Km statements as files. They go to payroll, so they name schools and no pupils."""

from collections.abc import Sequence
from decimal import Decimal

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from planning.claims.statements import Month, Statement
from planning.claims.wording import (
    by_state,
    describe_line,
    describe_sources_of,
    describe_state,
    differing_figures,
    state_label,
    statement_notes,
    subtotals,
)
from planning.formats.numbers import date_text, euros, km
from planning.formats.pdf import render_pdf
from planning.formats.spreadsheet import DATE, EUROS, TEXT, WHOLE, Cell, Column, Sheet, write_workbook
from planning.models import ClaimLine, Institute, LineKind, Transport

_EXACT_KM, _RATE = "#,##0.000", "0.0000"


def statement_pdf(month: Month, statement: Statement) -> bytes:
    assistant = statement.assistant
    return render_pdf(
        "statement",
        {
            "title": _title(month),
            "name": assistant.name,
            "code": assistant.code,
            "institute": Institute.load().name,
            "printed": _("printed on %(date)s") % {"date": date_format(timezone.localdate())},
            "header": [_("Date"), _("From home and back, by way of"), _("Km")],
            "drives": [_printed_line(line, statement.unpaid_m_of(line)) for line in statement.lines],
            "totals": [_("Total"), "", km(statement.distance_m)],
            "struck": _("Not driven"),
            "charges": [[label, "–" if amount is None else euros(amount, 2)] for label, amount in subtotals(statement)],
            "allowance": [_("Allowance"), euros(statement.amount_eur, 2)],
            "state": describe_state(statement.claim),
            "notes": [*statement_notes(month, [statement]), *(f"{each}." for each in differing_figures(statement))],
            "signatures": [_("Date and signature of the assistant"), _("Approved by")],
        },
    )


def statement_workbook(month: Month, statement: Statement) -> bytes:
    who = f"{statement.assistant.name} ({statement.assistant.code})"
    charges = [f"{label}: {euros(amount or 0, 2)}" for label, amount in subtotals(statement)]
    state = [describe_state(statement.claim)] if statement.claim else []
    notes = [*statement_notes(month, [statement]), *differing_figures(statement)]
    heading = [_title(month), who, *state, *charges, *notes]
    totals = [_("Total"), None, None, _km(statement.distance_m), None, statement.amount_eur]
    rows = [_line_cells(line) for line in statement.lines]
    return write_workbook([Sheet(_("Days"), _drive_columns(), rows, heading, totals)])


def statements_workbook(month: Month, statements: Sequence[Statement]) -> bytes:
    """A row for each assistant, the days behind them, and each state's total. No total adds up two states."""
    who = [Column(_("Code"), TEXT), Column(_("Assistant"), TEXT)]
    figures = [
        Column(_("Days driven"), WHOLE),
        Column(_("Days struck"), WHOLE),
        Column(_("Km"), _EXACT_KM),
        Column(_("Allowance in euros"), EUROS),
        Column(_("Claim"), TEXT),
    ]
    rows, days = [], []
    for statement in statements:
        code, name = statement.assistant.code, statement.assistant.name
        rows.append([code, name, *_figures([statement]), state_label(statement.claim)])
        days += [[code, name, *_line_cells(line)] for line in statement.lines]
    heading = [_title(month), *statement_notes(month, statements)]
    totals = [[label, *_figures(group)] for label, group in by_state(statements)]
    approved = [totals[0][0], None, *totals[0][1:]]
    return write_workbook(
        [
            Sheet(_("Assistants"), who + figures, rows, heading, approved),
            Sheet(_("Days"), who + _drive_columns(), days),
            Sheet(_("Totals"), [figures[-1], *figures[:-1]], totals),
        ]
    )


def _title(month: Month) -> str:
    return _("Km statement, %(month)s") % {"month": date_format(month.first, "F Y")}


def _printed_line(line: ClaimLine, unpaid_m: int) -> dict[str, object]:
    text = describe_line(line)
    if line.amount_eur is not None:
        text += f" · {euros(line.amount_eur, 2)}"
    elif remarks := ", ".join(filter(None, (_other_transport(line), describe_sources_of(line)))):
        text += f" ({remarks})"
    if unpaid_m:
        text += " · " + _("%(km)s estimated km are left out") % {"km": km(unpaid_m)}
    return {
        "date": "" if line.kind == LineKind.CORRECTION else date_text(line.day, "D j M"),
        "text": text,
        "km": km(line.distance_m) if line.amount_eur is None else "",
        "is_struck": line.is_struck,
    }


def _drive_columns() -> list[Column]:
    return [
        Column(_("Date"), DATE),
        Column(_("Schools"), TEXT),
        Column(_("Remark"), TEXT),
        Column(_("Km"), _EXACT_KM),
        Column(_("Euros per km"), _RATE),
        Column(_("Allowance in euros"), EUROS),
        Column(_("Where the km come from"), TEXT),
    ]


def _other_transport(line: ClaimLine) -> str | None:
    return None if line.transport == Transport.CAR else line.get_transport_display()


def _line_cells(line: ClaimLine) -> list[Cell]:
    """The cells of a line. A day's amount keeps all its decimals, so that the column adds up to the total."""
    if line.amount_eur is not None:
        return [line.day, describe_line(line), None, None, None, line.amount_eur, None]
    distance, rate = _km(line.claimed_m), line.eur_per_km
    remark = _("Not driven") if line.is_struck else _other_transport(line)
    return [line.day, describe_line(line), remark, distance, rate, rate and rate * distance, describe_sources_of(line)]


def _figures(statements: Sequence[Statement]) -> list[Cell]:
    return [
        sum(statement.days_driven for statement in statements),
        sum(statement.days_struck for statement in statements),
        _km(sum(statement.distance_m for statement in statements)),
        sum(statement.amount_eur for statement in statements),
    ]


def _km(metres: int) -> Decimal:
    return Decimal(metres) / 1000
