"""Hours owed, given and missed, as a page, a sheet and a PDF for the inspection. They name pupils, and no needs."""

from datetime import date, timedelta
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext
from django.views.decorators.http import require_safe

from planning.formats.numbers import date_text
from planning.formats.pdf import render_pdf
from planning.formats.spreadsheet import CONTENT_TYPE, DATE, TEXT, WHOLE, Cell, Column, Sheet, write_workbook
from planning.models import Assistant, Cause, Institute, Pupil, Scenario, Visit
from planning.permissions import Request, for_planners
from planning.scenarios.names import Names
from planning.scenarios.queries import KINDS, Listed, listed_for
from planning.scenarios.years import real_scenarios, year_holding, year_in_use
from planning.visits.days import label_of_visit, status_text
from planning.visits.hours import (
    SHORTENED,
    UNPLANNED,
    HoursReport,
    HoursTally,
    budgets_of,
    hours_report,
    hours_text,
    year_so_far,
)
from planning.web.fields import CHOSEN_YEAR, DayField
from planning.web.responses import PDF, download

_PAGE_ROWS, _MOST_DAYS_LINKED, _MOST_DATES_PRINTED = 250, 8, 12
_LONGEST_PERIOD = timedelta(days=400)
_HOURS = "#,##0.0"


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


class PeriodForm(forms.Form):
    first = DayField(label=gettext_lazy("first day"), years_back=30, years_ahead=0)
    last = DayField(label=gettext_lazy("last day"), years_back=30, years_ahead=1)

    def clean(self) -> None:
        first: date | None = self.cleaned_data.get("first")
        if not (first and (last := self.cleaned_data.get("last"))):
            return
        if first > timezone.localdate():
            raise ValidationError({"first": _("This day has not come yet.")})
        if last < first:
            raise ValidationError({"last": _("Choose a last day that is not before the first.")})
        if last - first > _LONGEST_PERIOD:
            raise ValidationError({"last": _("Choose at most one school year. Check the years.")})


@for_planners
@require_safe
def hours_page(request: Request, kind: str | None = None, subject_id: int | None = None) -> HttpResponse:
    """The hours of everyone, or of one pupil, school or assistant."""
    subject, form = _subject(request, kind, subject_id), _period_form(request)
    title = subject.name if subject else _("Hours given")
    context: dict[str, Any] = {"title": title, "form": form, "subject": subject, "kind": kind}
    if not form.is_valid():
        return render(request, "visits/hours.html", context)
    chosen, today, period = _chosen_year(request), timezone.localdate(), form.cleaned_data
    has_not_begun = chosen and "first" not in request.GET and not chosen.slots.filter(first_day__lte=today).exists()
    if subject is None or isinstance(subject, Pupil):
        year = chosen if has_not_begun else year_holding(period["first"]) or year_in_use(today)
        context["budgets"] = budgets_of(request.user, year, subject)
    if has_not_begun:
        return render(request, "visits/hours.html", context | {"coming_year": chosen})
    report = hours_report(request.user, subject=subject, **period)
    names, kinds = Names(pupils=report.by("pupil") if subject else None), _kinds_in(report)
    table = _table(report, asked if (asked := request.GET.get("by", "")) in kinds else next(iter(kinds)), names)
    route, args = ("subject_hours_file", [kind, subject_id]) if subject else ("hours_file", [])
    context |= {
        "report": report,
        "names": names,
        "kinds": kinds.items(),
        "table": table,
        "page": Paginator(table.rows, _PAGE_ROWS).get_page(request.GET.get("page")),
        "causes": _causes(report),
        "unconfirmed": [(who, len(days), days[-_MOST_DAYS_LINKED:]) for who, days in _unconfirmed(report, names)],
        "visits": [(visit, _outcome(visit)) for visit in report.visits] if isinstance(subject, Pupil) else [],
        "files": {ext: reverse(route, args=[*args, ext], query=period) for ext in ("pdf", "xlsx")},
        "notes": _notes(),
    }
    return render(request, "visits/hours.html", context)


@for_planners
@require_safe
def hours_file(request: Request, ext: str, kind: str | None = None, subject_id: int | None = None) -> HttpResponse:
    subject, form = _subject(request, kind, subject_id), _period_form(request)
    files = {"pdf": (_pdf, PDF), "xlsx": (_workbook, CONTENT_TYPE)}
    if ext not in files or not form.is_valid():
        raise Http404
    report, (write, content_type) = hours_report(request.user, subject=subject, **form.cleaned_data), files[ext]
    name = _("Hours") + f" {subject.code if subject else ''} {report.first} {report.last}"
    return download(request, subject or Institute.load(), write(report), content_type, name, ext)


def _subject(request: Request, kind: str | None, subject_id: int | None) -> Listed | None:
    if kind is None:
        return None
    if kind not in KINDS:
        raise Http404
    return get_object_or_404(listed_for(request.user, KINDS[kind]), pk=subject_id)


def _chosen_year(request: Request) -> Scenario | None:
    """The school year that the user has switched to, if any."""
    id_ = request.session.get(CHOSEN_YEAR, "")
    return real_scenarios().filter(pk=id_).first() if id_.isdecimal() else None


def _period_form(request: Request) -> PeriodForm:
    first, last = year_so_far(_chosen_year(request))
    return PeriodForm({"first": request.GET.get("first") or first, "last": request.GET.get("last") or last})


def _kinds_in(report: HoursReport) -> dict[str, str]:
    """The tables that this report has, with their titles."""
    titles = {"pupils": _("Pupils"), "schools": _("Schools"), "assistants": _("Assistants"), "months": _("Months")}
    if report.subject is None:
        return titles
    return {kind: titles[kind] for kind in (["months"] if isinstance(report.subject, Pupil) else ["months", "pupils"])}


def _table(report: HoursReport, kind: str, names: Names) -> HoursTable:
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
        rows, others = [], []
        for id_, tally in tallies:
            who = getattr(names, what)(id_)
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
    return HoursTable(kind, _kinds_in(report)[kind], [first, *titles.values()], rows, totals)


def _causes(report: HoursReport) -> list[tuple[str, float]]:
    labels = dict(Cause.choices) | {SHORTENED: _("The visit was shorter"), UNPLANNED: _("The plan has no visit")}
    return [(str(labels[cause]), hours) for cause, hours in sorted(report.causes.items(), key=lambda each: -each[1])]


def _unconfirmed(report: HoursReport, names: Names) -> list[tuple[Assistant, list[date]]]:
    found = ((names.assistant(id_), days) for id_, days in report.unconfirmed_days.items())
    return sorted(found, key=lambda each: (-len(each[1]), each[0].name))


def _outcome(visit: Visit) -> str:
    return _("not confirmed") if visit.takes_place and not visit.is_registered else status_text(visit)


def _notes() -> list[str]:
    return [
        _("An hour is a teaching period, and a group’s visit counts for each member."),
        _("Given is what was confirmed, with catch-ups and added visits. An unconfirmed day never counts."),
        _("Behind is what was owed, less what is given or not confirmed."),
    ]


def _heading(report: HoursReport) -> tuple[str, str]:
    """A file's title and period."""
    whose = f": {report.subject.name} ({report.subject.code})" if report.subject else ""
    return _("Hours given") + whose, f"{date_format(report.first)} – {date_format(report.last)}"


def _visit_list(report: HoursReport, names: Names) -> tuple[list[str], list[list]]:
    """The header, and a row for each visit."""
    header = [_("Date"), _("Time"), _("given to"), _("School"), _("Assistant"), _("minutes"), _("Status")]
    rows = []
    for visit in report.visits:
        who = label_of_visit(visit, names), names.school(visit.school_id).name, names.assistant(visit.assistant_id).name
        rows.append([visit.day, visit.span, *who, visit.minutes, _outcome(visit)])
    return [capfirst(title) for title in header], rows


def _workbook(report: HoursReport) -> bytes:
    names, heading = Names(), [*_heading(report), *_notes()]
    sheets = [_sheet(_table(report, kind, names), heading) for kind in _kinds_in(report)]
    sheets.append(Sheet(_("Missed"), [Column(_("Cause"), TEXT), Column(_("Hours"), _HOURS)], _causes(report)))
    days = [(who.name, day) for who, days in _unconfirmed(report, names) for day in days]
    sheets.append(Sheet(_("Not confirmed"), [Column(_("Assistant"), TEXT), Column(_("Date"), DATE)], days))
    if report.subject:
        header, rows = _visit_list(report, names)
        sheets.append(Sheet(_("Visits"), list(map(Column, header, (DATE, TEXT, TEXT, TEXT, TEXT, WHOLE, TEXT))), rows))
    return write_workbook(sheets)


def _sheet(table: HoursTable, heading: list[str]) -> Sheet:
    columns = [Column(table.header[0], TEXT), Column(_("Code"), TEXT), *(Column(t, _HOURS) for t in table.header[1:])]
    rows: list[list[Cell]] = [[row.name, row.code, *row.hours] for row in table.rows]
    totals: list[Cell] = [_("Total"), None, *table.totals]
    if table.kind == "months":
        del columns[1]
        for cells in (totals, *rows):
            del cells[1]
    return Sheet(table.title, columns, rows, heading, totals)


def _pdf(report: HoursReport) -> bytes:
    names, (title, period) = Names(), _heading(report)
    parts = [_printed(_table(report, kind, names)) for kind in _kinds_in(report)]
    causes = [[cause, hours_text(hours)] for cause, hours in _causes(report)]
    parts.append(_part(_("Missed"), [_("Cause"), _("Hours")], causes, [1]))
    days = [[who.name, str(len(days)), _dates(days)] for who, days in _unconfirmed(report, names)]
    parts.append(_part(_("Days that are not confirmed"), [_("Assistant"), _("Days"), _("Dates")], days, [1], wide=2))
    if isinstance(report.subject, Pupil):
        header, visits = _visit_list(report, names)
        rows = [[date_text(day, "D j M Y"), span, *map(str, rest)] for day, span, _pupil, *rest in visits]
        parts.append(_part(_("Visits"), header[:2] + header[3:], rows, [4], wide=2))
    data = {
        "title": title,
        "period": period,
        "institute": Institute.load().name,
        "printed": _("printed on %(date)s") % {"date": date_format(timezone.localdate())},
        "notes": _notes(),
        "parts": [part for part in parts if part["rows"]],
    }
    return render_pdf("hours", data)


def _printed(table: HoursTable) -> dict[str, object]:
    rows = [[f"{row.name} ({row.code})" if row.code else row.name, *map(hours_text, row.hours)] for row in table.rows]
    part = _part(table.title, table.header, rows, list(range(1, len(table.header))))
    return part | {"totals": [_("Total"), *map(hours_text, table.totals)]}


def _part(title: str, header: list[str], rows: list[list[str]], numbers: list[int], wide: int = 0) -> dict[str, object]:
    """A table of the PDF. `numbers` are the columns that align right, and `wide` takes the room that is left."""
    return {"title": title, "header": header, "rows": rows, "wide": wide, "numbers": numbers, "totals": None}


def _dates(days: list[date]) -> str:
    if len(days) > _MOST_DATES_PRINTED:
        return f"{date_format(days[0])} … {date_format(days[-1])}"
    return ", ".join(date_text(day, "j M") for day in days)
