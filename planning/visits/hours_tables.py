"""A report of hours as tables of words and figures, which its page, sheet and PDF all show."""

from datetime import date
from typing import NamedTuple

from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.numbers import number
from planning.models import Cause, Visit
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.people import Listed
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
