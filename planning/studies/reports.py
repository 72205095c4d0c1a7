"""The report for management: a curve, and one of its plans in detail. It names no pupil.

The PDF of two pages and the workbook are made from the same tables.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.numbers import euros, km, number, percent, periods, rounded
from planning.formats.pdf import render_pdf
from planning.formats.spreadsheet import EUROS, KM, PERCENT, TEXT, WHOLE, Cell, Column, Sheet, write_workbook
from planning.models import Institute, Plan, PlanKind
from planning.places.distances import describe_sources
from planning.plans.comparisons import PRINTED_M, AssistantRow, Comparison, DrivingCost
from planning.studies.findings import curve_chart, steps_of
from planning.studies.queries import Answer, Study, caveat_of

_ASSISTANTS_ON_A_PAGE = 30
_LONGEST_NAME = 26
_CHART_PX = (720, 310)
_HOURS = "General"
_WRITERS: dict[str, Callable[[Any], str]] = {
    _HOURS: periods,
    WHOLE: number,
    KM: lambda value: number(value, 1),
    EUROS: euros,
    PERCENT: percent,
}


@dataclass(frozen=True)
class Report:
    curve: Study
    point: Answer
    comparison: Comparison
    plan: Plan
    metres_by_part: dict[str, int]  # empty if the curve was stopped before it came to the split

    @property
    def title(self) -> str:
        return _("Driving: what a new plan saves")

    @property
    def subtitle(self) -> str:
        parts = (Institute.load().name, self.plan.scenario.name, date_format(timezone.localdate()))
        return " · ".join(filter(None, parts))

    @property
    def summary(self) -> list[str]:
        comparison, saving = self.comparison, self.comparison.saving
        moves = ngettext(
            "In the plan of this report, %(count)s of the %(pupils)s pupils changes assistant.",
            "In the plan of this report, %(count)s of the %(pupils)s pupils change assistant.",
            comparison.moves,
        )
        more = ngettext(
            "%(count)s of the %(assistants)s assistants drives more than now.",
            "%(count)s of the %(assistants)s assistants drive more than now.",
            comparison.driving_more,
        )
        if saving.hours_lost:
            effect = _("The plan teaches %(hours)s h a week less, so the difference in km is not a saving.")
        elif saving.metres >= 0:
            effect = _("The assistants drive %(km)s km a week less than now (%(share)s).")
        else:
            effect = _("The assistants drive %(km)s km a week more than now (%(share)s).")
        size = {"km": km(saving.size.metres), "share": percent(saving.size.share or 0)}
        return [
            moves % {"count": comparison.moves, "pupils": comparison.after.pupils},
            *filter(None, [comparison.forced_note]),
            effect % {"hours": periods(saving.hours_lost), **size},
            more % {"count": comparison.driving_more, "assistants": len(comparison.rows)},
        ]

    @property
    def assumptions(self) -> list[str]:
        tariff, before, after = self.curve.tariff, self.comparison.before, self.comparison.after
        now = self.curve.current_plan
        is_published = now is not None and now.kind != PlanKind.HAND
        hours = _("The assistants teach %(before)s h a week now, and %(after)s h in the new plan.")
        lines = [
            _("“Now” is the timetable.") if is_published else _("“Now” is the hand-made plan."),
            describe_sources(self.comparison.same.sources),
            tariff.describe(),
            _("The yearly budget is %(amount)s.") % {"amount": euros(tariff.budget_eur)}
            if tariff.budget_eur
            else _("No yearly budget is set, so the saving is not shown as a share of it."),
            _("Each day runs from the assistant's home and back. Driving does not count as teaching."),
            hours % {"before": periods(before.hours), "after": periods(after.hours)},
            _("Every new plan keeps hours, qualifications, pins and a day gap of %(gap)s.")
            % {"gap": self.comparison.later.problem.min_day_gap},
            _("Each plan is the shortest that was found in the time given; a slightly shorter one may exist."),
        ]
        if self.comparison.later.problem.clock:
            lines.append(_("Every new plan keeps the clock. Km include meetings, and are the mean of two weeks."))
        if caveat := caveat_of(self.curve.current_plan):
            lines.append(caveat)
        if after.unserved_hours:
            lines.append(
                _("The new plan leaves %(hours)s h a week unserved.") % {"hours": periods(after.unserved_hours)}
            )
        if needs := ", ".join(map(str, self.curve.kept_needs)):
            lines.append(_("Pupils with these needs keep their assistant: %(needs)s.") % {"needs": needs})
        if self.curve.run.result.get("stopped"):
            lines.append(_("The search was stopped early, so the curve is not complete."))
        return lines


def report_workbook(report: Report) -> bytes:
    assumptions = Sheet(_("Assumptions"), [Column(_("Assumptions"), TEXT)], [[line] for line in report.assumptions])
    tables = _summary(report), _curve(report), _split(report), _by_assistant(report, report.comparison.rows)
    return write_workbook([*tables, assumptions])


def report_pdf(report: Report) -> bytes:
    rows, note = report.comparison.rows, ""
    if len(rows) > _ASSISTANTS_ON_A_PAGE:
        note = _(
            "These are the %(shown)s assistants whose km change most. The totals and the workbook have all %(all)s."
        )
        note %= {"shown": _ASSISTANTS_ON_A_PAGE, "all": len(rows)}
        rows = sorted(rows, key=lambda row: -abs(row.extra_m))[:_ASSISTANTS_ON_A_PAGE]
    by_assistant = _printed(_by_assistant(report, rows))
    for cells in by_assistant["rows"]:
        cells[0] = Truncator(cells[0]).chars(_LONGEST_NAME)
    width, height = _CHART_PX
    data = {
        "title": report.title,
        "subtitle": Truncator(report.subtitle).chars(110),
        "summary": " ".join(report.summary),
        "figures": _figures(report),
        "chart": curve_chart(report.curve, width=width, height=height),
        "curve": _printed(_curve(report)) | {"chosen": report.curve.answers.index(report.point) + 1},
        "split": _printed(_split(report)),
        "by_assistant": by_assistant | {"note": note},
        "assumptions": {"name": _("Assumptions"), "lines": report.assumptions},
    }
    return render_pdf("report", data)


def _figures(report: Report) -> list[tuple[str, str]]:
    saving = report.comparison.saving
    figures = [(_("Pupils who change assistant"), number(report.comparison.moves))]
    if not saving.hours_lost:
        figures.append((_("Km saved a year"), km(saving.year_m, 0)))
        if saving.year_eur is not None:
            figures.append((_("Saved a year"), euros(saving.year_eur)))
        if saving.budget_share is not None:
            figures.append((_("Share of the budget"), percent(saving.budget_share)))
    return figures


def _summary(report: Report) -> Sheet:
    saving, tariff = report.comparison.saving, report.curve.tariff

    def row(name: str, cost: DrivingCost, hours: float | None) -> list[Cell]:
        return [name, hours, _km(cost.week_m), _km(cost.year_m), cost.year_eur, cost.budget_share]

    columns = [
        Column("", TEXT),
        Column(_("Teaching hours"), _HOURS),
        Column(_("Km a week"), KM),
        Column(_("Km a year"), WHOLE),
        Column(_("Euros a year"), EUROS),
        Column(_("Share of the budget"), PERCENT),
    ]
    before, after = saving.before, saving.after
    rows = [
        row(_("Now"), tariff.cost(before.total_m), before.hours),
        row(_("New plan"), tariff.cost(after.total_m), after.hours),
    ]
    totals = () if saving.hours_lost else row(_("Saving"), saving.cost, None)
    return Sheet(_("Summary"), columns, rows, [report.title, report.subtitle, *report.summary], totals)


def _curve(report: Report) -> Sheet:
    now = report.comparison.before
    columns = [
        Column(_("Pupils who change assistant"), WHOLE),
        Column(_("Km a week"), KM),
        Column(_("Saving"), PERCENT),
        Column(_("Saved a year"), EUROS),
        Column(_("Assistants who drive more"), WHOLE),
        Column(_("Hours unserved"), _HOURS),
    ]
    rows: list[list[Cell]] = [[_("Now"), _week_km(now.total_m), None, None, None, now.unserved_hours]]
    for point, saving, _worth in steps_of(report.curve):
        figures, saved = point.figures, (saving.share, saving.year_eur) if saving else (None, None)
        rows.append([figures.moves, _week_km(figures.total_m), *saved, point.driving_more, figures.unserved_hours])
    return Sheet(_("What each change saves"), columns, rows)


def _split(report: Report) -> Sheet:
    columns = [
        Column("", TEXT),
        Column(_("Km a week"), KM),
        Column(_("Saving"), PERCENT),
        Column(_("Saved a year"), EUROS),
    ]
    saving = report.comparison.saving
    parts = [] if saving.hours_lost else saving.parts(report.metres_by_part)
    rows: list[list[Cell]] = [[str(part.name), _km(part.metres), part.share, part.year_eur] for part in parts]
    sums = [None if None in column else sum(column) for column in list(zip(*rows, strict=True))[1:]]
    totals = [_("Total"), *sums] if rows else []
    return Sheet(_("Where the saving comes from"), columns, rows, totals=totals)


def _by_assistant(report: Report, shown: Sequence[AssistantRow]) -> Sheet:
    whole = report.comparison
    columns = [
        Column(_("Assistant"), TEXT),
        *(Column(title, WHOLE) for title in (_("Pupils before"), _("Pupils after"), _("Pupils kept"))),
        *(
            Column(title, KM)
            for title in (_("Km before"), _("Km after"), _("Km per hour before"), _("Km per hour after"))
        ),
        Column(_("Change in km"), PERCENT),
    ]
    rows: list[list[Cell]] = [
        [
            row.label,
            *(len(row.before.pupils), len(row.after.pupils), row.kept),
            *map(_km, (row.before.distance_m, row.after.distance_m, row.before.m_per_hour, row.after.m_per_hour)),
            row.extra_share,
        ]
        for row in shown
    ]
    totals: list[Cell] = [
        _("Total"),
        *(whole.before.pupils, whole.after.pupils, whole.kept),
        *(_week_km(whole.before.total_m), _week_km(whole.after.total_m)),
        *(_km(whole.before.m_per_hour), _km(whole.after.m_per_hour)),
        whole.extra_share,
    ]
    return Sheet(_("Each assistant's week"), columns, rows, totals=totals)


def _km(metres: float | Decimal | None) -> Decimal | None:
    return None if metres is None else Decimal(str(metres)) / 1000


def _week_km(metres: int) -> Decimal:
    return rounded(metres, PRINTED_M) / 1000


def _printed(sheet: Sheet) -> dict[str, Any]:
    def written(cells: Sequence[Any]) -> list[str]:
        return [
            "–" if cell is None else cell if isinstance(cell, str) else _WRITERS[column.number_format](cell)
            for column, cell in zip(sheet.columns, cells, strict=True)
        ]

    return {
        "name": sheet.name,
        "header": [column.title for column in sheet.columns],
        "rows": [written(cells) for cells in sheet.rows],
        "totals": written(sheet.totals) if sheet.totals else None,
    }
