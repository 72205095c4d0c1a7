"""Km statements as files. They go to payroll, so they name schools and no pupils."""

from collections.abc import Sequence
from decimal import Decimal

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from planning.agenda.queries.statements import Charge, Drive, Month, Statement
from planning.formats.numbers import euros, km
from planning.formats.pdf import render_pdf
from planning.formats.spreadsheet import DATE, EUROS, TEXT, WHOLE, Cell, Column, Sheet, write_workbook
from planning.models import Institute
from planning.places.services.distances import describe_sources

_EXACT_KM, _RATE = "#,##0.000", "0.0000"


def statement_notes(month: Month) -> list[str]:
    """What the figures rest on."""
    notes = list(dict.fromkeys(describe_sources(version.plan.snapshot.sources) for version in month.versions))
    if month.holidays:
        notes.append(gettext("Holidays left out: %(names)s.") % {"names": ", ".join(map(str, month.holidays))})
    if month.lacks_rate:
        notes.append(gettext("Some days have no rate and add nothing to the amount. An admin can add one in Settings."))
    if month.last >= timezone.localdate():
        notes.append(gettext("The month is not over: days to come are counted as planned."))
    return notes


def describe_charge(charge: Charge) -> str:
    if charge.eur_per_km is None:
        return gettext("%(km)s km without a rate") % {"km": km(charge.distance_m, 3)}
    values = {"km": km(charge.distance_m, 3), "rate": euros(charge.eur_per_km, 4)}
    return gettext("%(km)s km at %(rate)s a km") % values


def statement_pdf(month: Month, statement: Statement) -> bytes:
    assistant = statement.assistant
    return render_pdf(
        "statement",
        {
            "title": _title(month),
            "name": assistant.name,
            "code": assistant.code,
            "institute": Institute.load().name,
            "printed": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
            "header": [gettext("Date"), gettext("From home and back, by way of"), gettext("Version"), gettext("Km")],
            "drives": [_printed_drive(drive) for drive in statement.drives],
            "totals": [gettext("Total"), "", "", km(statement.distance_m)],
            "struck": gettext("Not driven"),
            "charges": [
                [describe_charge(charge), "–" if charge.amount_eur is None else euros(charge.amount_eur, 2)]
                for charge in statement.charges
            ],
            "allowance": [gettext("Allowance"), euros(statement.amount_eur, 2)],
            "notes": statement_notes(month),
            "signatures": [gettext("Date and signature of the assistant"), gettext("Approved by")],
        },
    )


def statement_workbook(month: Month, statement: Statement) -> bytes:
    who = f"{statement.assistant.name} ({statement.assistant.code})"
    charges = [f"{describe_charge(charge)}: {euros(charge.amount_eur or 0, 2)}" for charge in statement.charges]
    heading = [_title(month), who, *charges, *statement_notes(month)]
    totals = [gettext("Total"), None, None, None, _km(statement.distance_m), None, statement.amount_eur]
    rows = [_drive_cells(drive) for drive in statement.drives]
    return write_workbook([Sheet(gettext("Days"), _drive_columns(), rows, heading, totals)])


def statements_workbook(month: Month, statements: Sequence[Statement]) -> bytes:
    """A row for each assistant, and on a second sheet the days behind them."""
    who = [Column(gettext("Code"), TEXT), Column(gettext("Assistant"), TEXT)]
    figures = [
        Column(gettext("Days driven"), WHOLE),
        Column(gettext("Days struck"), WHOLE),
        Column(gettext("Km"), _EXACT_KM),
        Column(gettext("Allowance in euros"), EUROS),
    ]
    rows = [[*_who(statement), *_figures([statement])] for statement in statements]
    days = [[*_who(statement), *_drive_cells(drive)] for statement in statements for drive in statement.drives]
    heading, totals = [_title(month), *statement_notes(month)], [gettext("Total"), None, *_figures(statements)]
    return write_workbook(
        [
            Sheet(gettext("Assistants"), who + figures, rows, heading, totals),
            Sheet(gettext("Days"), who + _drive_columns(), days),
        ]
    )


def _title(month: Month) -> str:
    return gettext("Km statement, %(month)s") % {"month": date_format(month.first, "F Y")}


def _printed_drive(drive: Drive) -> dict[str, object]:
    return {
        "date": date_format(drive.date, "D j M"),
        "schools": [school.name for school in drive.schools],
        "version": str(drive.version.number),
        "km": km(drive.route.distance_m),
        "is_struck": drive.is_struck,
    }


def _drive_columns() -> list[Column]:
    return [
        Column(gettext("Date"), DATE),
        Column(gettext("Schools"), TEXT),
        Column(gettext("Version"), WHOLE),
        Column(gettext("Remark"), TEXT),
        Column(gettext("Km"), _EXACT_KM),
        Column(gettext("Euros per km"), _RATE),
        Column(gettext("Allowance in euros"), EUROS),
    ]


def _drive_cells(drive: Drive) -> list[Cell]:
    """A day's amount keeps all its decimals, so that the column adds up to the total."""
    distance, rate = _km(drive.claimed_m), drive.eur_per_km
    schools = " › ".join(school.name for school in drive.schools)
    remark = gettext("Not driven") if drive.is_struck else None
    return [drive.date, schools, drive.version.number, remark, distance, rate, rate and rate * distance]


def _who(statement: Statement) -> list[Cell]:
    return [statement.assistant.code, statement.assistant.name]


def _figures(statements: Sequence[Statement]) -> list[Cell]:
    return [
        sum(statement.days_driven for statement in statements),
        sum(statement.days_struck for statement in statements),
        _km(sum(statement.distance_m for statement in statements)),
        sum(statement.amount_eur for statement in statements),
    ]


def _km(metres: int) -> Decimal:
    return Decimal(metres) / 1000
