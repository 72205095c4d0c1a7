"""Hours as a sheet and a PDF for the inspection. They name pupils, and no needs."""

from datetime import date

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from planning.formats.months import date_text
from planning.formats.pdf import render_pdf
from planning.formats.spreadsheet import DATE, TEXT, WHOLE, Cell, Column, Sheet, write_workbook
from planning.models import Institute
from planning.scenarios.queries.names import Names
from planning.visits.days import label_of_visit
from planning.visits.hours import HoursReport
from planning.visits.hours_tables import (
    HoursTable,
    hours_notes,
    hours_table,
    hours_text,
    kinds_in,
    missed_by_cause,
    period_text,
    unconfirmed_by_assistant,
    visit_outcome,
)

_HOURS = "#,##0.0"
_MOST_DATES_PRINTED = 12


def hours_workbook(report: HoursReport) -> bytes:
    names, heading = Names(), [_title(report), period_text(report), *hours_notes()]
    sheets = [_sheet(hours_table(report, kind, names), heading) for kind in kinds_in(report)]
    sheets.append(Sheet(_("Missed"), [Column(_("Cause"), TEXT), Column(_("Hours"), _HOURS)], missed_by_cause(report)))
    days = [(name, day) for _id, name, days in unconfirmed_by_assistant(report, names) for day in days]
    sheets.append(Sheet(_("Not confirmed"), [Column(_("Assistant"), TEXT), Column(_("Date"), DATE)], days))
    if report.subject:
        formats = (DATE, TEXT, TEXT, TEXT, TEXT, WHOLE, TEXT)
        sheets.append(Sheet(_("Visits"), list(map(Column, _visit_header(), formats)), _visit_rows(report, names)))
    return write_workbook(sheets)


def hours_pdf(report: HoursReport) -> bytes:
    names = Names()
    parts = [_printed(hours_table(report, kind, names)) for kind in kinds_in(report)]
    causes = [[cause, hours_text(hours)] for cause, hours in missed_by_cause(report)]
    parts.append(_part(_("Missed"), [_("Cause"), _("Hours")], causes, numbers=[1]))
    days = [[name, str(len(days)), _dates(days)] for _id, name, days in unconfirmed_by_assistant(report, names)]
    parts.append(_part(_("Days that are not confirmed"), [_("Assistant"), _("Days"), _("Dates")], days, 2, [1]))
    if report.subject and report.subject._meta.model_name == "pupil":
        rows = [[date_text(row[0], "D j M Y"), row[1], *map(str, row[3:])] for row in _visit_rows(report, names)]
        header = _visit_header()
        parts.append(_part(_("Visits"), header[:2] + header[3:], rows, 2, [4]))
    return render_pdf(
        "hours",
        {
            "title": _title(report),
            "period": period_text(report),
            "institute": Institute.load().name,
            "printed": _("printed on %(date)s") % {"date": date_format(timezone.localdate())},
            "notes": hours_notes(),
            "parts": [part for part in parts if part["rows"]],
        },
    )


def _title(report: HoursReport) -> str:
    subject = report.subject
    return _("Hours given") + (f": {subject.name} ({subject.code})" if subject else "")


def _sheet(table: HoursTable, heading: list[str]) -> Sheet:
    columns = [Column(table.header[0], TEXT), Column(_("Code"), TEXT), *(Column(t, _HOURS) for t in table.header[1:])]
    rows: list[list[Cell]] = [[row.name, row.code, *row.hours] for row in table.rows]
    totals: list[Cell] = [_("Total"), None, *table.totals]
    if table.kind == "months":
        del columns[1]
        for cells in (totals, *rows):
            del cells[1]
    return Sheet(table.title, columns, rows, heading, totals)


def _printed(table: HoursTable) -> dict[str, object]:
    rows = [[f"{row.name} ({row.code})" if row.code else row.name, *map(hours_text, row.hours)] for row in table.rows]
    part = _part(table.title, table.header, rows, numbers=list(range(1, len(table.header))))
    return part | {"totals": [_("Total"), *map(hours_text, table.totals)]}


def _part(
    title: str, header: list[str], rows: list[list[str]], wide: int = 0, numbers: list[int] | None = None
) -> dict[str, object]:
    """`wide` is the column that takes the room that is left."""
    return {"title": title, "header": header, "rows": rows, "wide": wide, "numbers": numbers or [], "totals": None}


def _dates(days: list[date]) -> str:
    if len(days) > _MOST_DATES_PRINTED:
        return f"{date_format(days[0])} … {date_format(days[-1])}"
    return ", ".join(date_text(day, "j M") for day in days)


def _visit_header() -> list[str]:
    return [
        _("Date"),
        _("Time"),
        capfirst(_("given to")),
        _("School"),
        _("Assistant"),
        capfirst(_("minutes")),
        _("Status"),
    ]


def _visit_rows(report: HoursReport, names: Names) -> list[list]:
    return [
        [
            *(visit.day, visit.span, label_of_visit(visit, names)),
            *(names.school(visit.school_id).name, names.assistant(visit.assistant_id).name),
            *(visit.minutes, visit_outcome(visit)),
        ]
        for visit in report.visits
    ]
