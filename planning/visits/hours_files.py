"""Hours as a sheet and a PDF for the inspection. They name pupils, and no needs.

A report of hours as tables of words and figures, which its page, sheet and PDF all show.
"""

from datetime import date
from typing import NamedTuple

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.numbers import date_text, number
from planning.formats.pdf import render_pdf
from planning.formats.spreadsheet import DATE, TEXT, WHOLE, Cell, Column, Sheet, write_workbook
from planning.models import Cause, Institute, Visit
from planning.scenarios.names import Names
from planning.scenarios.queries import Listed
from planning.visits.days import label_of_visit
from planning.visits.hours import SHORTENED, UNPLANNED, HoursReport, HoursTally


class HoursRow(NamedTuple):
    name: str
    hours: list[float]
    code: str = ""
    subject: Listed | None = None  # unless it is a month, or someone who was erased


class HoursTable(NamedTuple):
    kind: str  # "pupils", "schools", "assistants" or "months"
    title: str
    header: list[str]
    rows: list[HoursRow]
    totals: list[float]


def hours_text(hours: float) -> str:
    return number(round(hours, 6), 1)


def kind_titles() -> dict[str, str]:
    return {"pupils": _("Pupils"), "schools": _("Schools"), "assistants": _("Assistants"), "months": _("Months")}


def kinds_in(report: HoursReport) -> list[str]:
    if report.subject is None:
        return list(kind_titles())
    return ["months"] if report.subject._meta.model_name == "pupil" else ["months", "pupils"]


def hours_table(report: HoursReport, kind: str, names: Names) -> HoursTable:
    what = kind.removesuffix("s")
    tallies, total = sorted(report.by(what).items()), report.total
    titles = {"owed": _("Owed"), "given": _("Given"), "missed": _("Missed"), "unconfirmed": _("Not confirmed")}
    titles["behind"] = _("Behind")
    if total.to_staff and kind != "pupils":
        titles["to_staff"] = _("To teachers and teams")

    def figures(tally: HoursTally) -> list[float]:
        return [round(getattr(tally, name), 6) for name in titles]

    if kind == "months":
        rows = [HoursRow(capfirst(date_format(month, "F Y")), figures(tally)) for month, tally in tallies]
    else:
        named = ((getattr(names, what)(id_), tally) for id_, tally in tallies)
        rows, others = [], []
        for who, tally in named:
            if kind == "pupils" and names.hides(who.pk):
                others.append(figures(tally))
            else:
                rows.append(HoursRow(who.name, figures(tally), who.code, who if who.code else None))
        rows.sort(key=lambda row: row.name.casefold())
        if others:
            name = ngettext("%(count)s pupil of another team", "%(count)s pupils of other teams", len(others))
            rows.append(HoursRow(name % {"count": len(others)}, list(map(sum, zip(*others, strict=True)))))
    # Hours that no plan serves have no assistant, so the rows are added up and not the report.
    totals = [round(sum(row.hours[column] for row in rows), 6) for column in range(len(titles))]
    first = {"pupils": _("Pupil"), "schools": _("School"), "assistants": _("Assistant"), "months": _("Month")}[kind]
    return HoursTable(kind, kind_titles()[kind], [first, *titles.values()], rows, totals)


def missed_by_cause(report: HoursReport) -> list[tuple[str, float]]:
    labels = dict(Cause.choices) | {SHORTENED: _("The visit was shorter"), UNPLANNED: _("The plan has no visit")}
    return [(str(labels[cause]), hours) for cause, hours in sorted(report.causes.items(), key=lambda each: -each[1])]


def unconfirmed_by_assistant(report: HoursReport, names: Names) -> list[tuple[int, str, list[date]]]:
    found = ((id_, names.assistant(id_).name, days) for id_, days in report.unconfirmed_days.items())
    return sorted(found, key=lambda each: (-len(each[2]), each[1]))


def visit_outcome(visit: Visit) -> str:
    if visit.takes_place and not visit.is_registered:
        return _("not confirmed")
    return " · ".join(filter(None, (visit.status_label, visit.cause_label)))


def period_text(report: HoursReport) -> str:
    return f"{date_format(report.first)} – {date_format(report.last)}"


def hours_notes() -> list[str]:
    return [
        _("An hour is a teaching period, and a group’s visit counts for each member."),
        _("Given is what was confirmed, with catch-ups and added visits. An unconfirmed day never counts."),
        _("Behind is what was owed, less what is given or not confirmed."),
    ]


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
