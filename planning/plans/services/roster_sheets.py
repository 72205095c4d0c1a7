"""A plan as a spreadsheet to hand to someone. Like a printed roster, it shows no need and no home address."""

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from planning.formats.clock import clock
from planning.formats.numbers import day_name
from planning.formats.spreadsheet import KM, Cell, Column, Sheet, write_workbook
from planning.models import Plan
from planning.plans.queries.days import describe_times
from planning.plans.queries.rosters import Roster, Visit, rosters_of
from planning.plans.services.roster_pdfs import describe_version, describe_weeks

_Row = tuple[Roster, int, Visit]


def rosters_workbook(plan: Plan) -> bytes:
    rosters = rosters_of(plan)
    rows = [(roster, day.day, visit) for roster in rosters for day in roster.days for visit in day.stops]
    at_schools = sorted(
        (row for row in rows if row[2].pupils),
        key=lambda row: (row[2].school.name, row[2].school.pk, row[1], row[2].span),
    )
    has_two_weeks = any(roster.has_two_weeks for roster in rosters)
    notes = [describe_times(plan), *[describe_weeks()] * has_two_weeks]
    heading = [f"{plan.scenario} · {plan} · {describe_version(plan)}", *notes]
    week = [_("Week")] * has_two_weeks
    titles = [_("Assistant"), _("Day"), *week, _("Start"), _("End"), _("Pupil"), _("School"), _("Town"), _("Hours")]
    columns = [*map(Column, titles), Column(_("Agreed"))]
    totals = [*map(Column, (_("Assistant"), _("Pupils"), _("Hours"), _("Hours available"))), Column(_("Km a week"), KM)]
    weeks = [
        (one.assistant.name, one.pupil_count, one.hours, one.available_hours, one.distance_m / 1000) for one in rosters
    ]
    hours = sum(one.hours for one in rosters), sum(one.available_hours for one in rosters)
    return write_workbook(
        [
            Sheet(_("By assistant"), columns, [_cells(row, has_two_weeks) for row in rows], heading),
            Sheet(_("By school"), columns, [_cells(row, has_two_weeks) for row in at_schools], heading),
            Sheet(_("Total"), totals, weeks, heading[:1], (_("Total"), None, *hours, plan.total_m / 1000)),
        ]
    )


def _cells(row: _Row, has_two_weeks: bool) -> list[Cell]:
    roster, day, visit = row
    return [
        *(roster.assistant.name, capfirst(day_name(day))),
        *[visit.only_week or "A + B"] * has_two_weeks,
        *(clock(visit.stop.start), clock(visit.stop.end), visit.label, visit.school.name, visit.school.town),
        *(visit.hours or None, _("Yes") if visit.stop.is_agreed else None),
    ]
