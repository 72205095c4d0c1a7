"""Rosters as a PDF and as a spreadsheet. They hang on walls, so they show no need and no home address."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.charts import colour_of, sketch_route
from planning.formats.clock import week_of
from planning.formats.numbers import day_name, km, periods
from planning.formats.pdf import join_pdfs, render_pdf
from planning.formats.snapshots import FrozenPlace
from planning.formats.spreadsheet import KM, Cell, Column, Sheet, write_workbook
from planning.models import Institute, Plan, PlanKind
from planning.places.distances import describe_sources
from planning.plans.rosters import DayInWeek, Roster, RosterVisit, describe_times, rosters_of
from planning.scenarios.snapshots import thaw

# Typst holds about 3 MB a roster until a document is done, so many rosters are set a few at a time.
_MOST_SET_WHOLE, _PART = 40, 4
_Row = tuple[Roster, int, RosterVisit]  # with the weekday


def rosters_pdf(plan: Plan, rosters: Sequence[Roster] | None = None) -> bytes:
    """Print these rosters of the plan, else all. Each begins on a new page."""
    rosters, institute = rosters or rosters_of(plan), Institute.load()
    legend = _("Bold times are agreed with the school.")
    if any(roster.has_two_weeks for roster in rosters):
        legend += f" {_describe_weeks()}"
    shared = {
        "title": _("Rosters"),
        "institute": institute.name,
        "version": _describe_status(plan),
        "printed": _("printed on %(date)s") % {"date": date_format(timezone.localdate())},
        "home": _("Back home"),
        "sketch": _("Sketch of the route"),
        "legend": f"{legend} {describe_sources(plan.snapshot.sources)} {describe_times(plan)}",
    }

    def render(part: Sequence[Roster]) -> bytes:
        return render_pdf("rosters", shared | {"rosters": [page for roster in part for page in _pages(plan, roster)]})

    if len(rosters) <= _MOST_SET_WHOLE:
        return render(rosters)
    return join_pdfs(shared["title"], (render(rosters[at : at + _PART]) for at in range(0, len(rosters), _PART)))


def _describe_status(plan: Plan) -> str:
    if plan.kind == PlanKind.TIMETABLE:
        return _("Timetable")
    starts_on = plan.publications.values_list("starts_on", flat=True).first()
    return _("Published from %(date)s") % {"date": date_format(starts_on)} if starts_on else _("Plan, not published")


def _describe_weeks() -> str:
    today = timezone.localdate()
    monday = today - timedelta(today.weekday())
    values = {"date": date_format(monday), "week": week_of(monday).value}
    return _("Weeks A and B take turns, also in holidays. The week of %(date)s is week %(week)s.") % values


def _pages(plan: Plan, roster: Roster) -> list[dict[str, Any]]:
    """One page, or one for week A and one for week B."""
    places, colour = thaw(plan.snapshot).places, colour_of(roster.assistant.pk)
    pages = []
    for week, days in roster.by_week():
        driven = [day for _roster_day, day in days if day]
        pupils = len({pupil.pk for day in driven for visit in day.visits for pupil in visit.pupils})
        hours = sum(day.hours for day in driven)
        totals = (
            *[_("Week %(week)s") % {"week": week}] * bool(week),
            ngettext("%(count)s pupil", "%(count)s pupils", pupils) % {"count": pupils},
            ngettext("%(count)s hour", "%(count)s hours", math.ceil(hours)) % {"count": periods(hours)},
            _("%(km)s km a week") % {"km": km(sum(day.planned.distance_m for day in driven))},
        )
        shown = [_day(day.day, driven, places, roster.home, colour) for day, driven in days]
        name = f"{roster.assistant.name} · {week}" if week else roster.assistant.name
        pages.append({"name": name, "colour": colour, "totals": " · ".join(totals), "days": shown})
    return pages


def _day(number: int, day: DayInWeek | None, places: Sequence[FrozenPlace], home: int, colour: str) -> dict[str, Any]:
    name = capfirst(day_name(number))
    if day is None:
        return {"name": name, "summary": _("No visits"), "km": "", "stops": []}
    values = {"leaves": day.leaves_at, "returns": day.home_at}
    summary = _("Leave at about %(leaves)s, home at about %(returns)s") % values
    return {
        "name": name,
        "summary": f"{summary} · " + _("Lunch %(span)s") % {"span": day.lunch[0]} if day.lunch else summary,
        "km": _km(day.planned.distance_m),
        "home_km": _km(day.planned.home_leg_m),
        "stops": [_stop(visits) for visits in day.by_school],
        "sketch": _sketch([places[home], *(places[visits[0].at.place] for visits in day.by_school)], colour),
    }


def _stop(visits: Sequence[RosterVisit]) -> dict[str, Any]:
    school = visits[0].school
    return {
        "school": school.name,
        "address": school.address,
        "km": _km(visits[0].at.leg_m),
        "visits": [
            {"span": visit.span, "is_fixed": visit.is_agreed, "pupil": visit.label, "remarks": _remarks(visit)}
            for visit in visits
        ],
    }


def _remarks(visit: RosterVisit) -> list[str]:
    if visit.pauses_for_lunch:
        return [_("with the lunch break in between")]
    return [_("every other week")] if visit.only_week else []


def _sketch(places: Sequence[FrozenPlace], colour: str) -> str | None:
    """None where a place has no position, as with km from a table or an erased home."""
    positions = [(place.lat, place.lon) for place in places if place.lat is not None and place.lon is not None]
    return sketch_route(positions[0], positions[1:], colour) if len(positions) == len(places) else None


def _km(metres: int) -> str:
    return _("%(km)s km") % {"km": km(metres)}


def rosters_workbook(plan: Plan) -> bytes:
    rosters = rosters_of(plan)
    rows = [(roster, day.day, visit) for roster in rosters for day in roster.days for visit in day.stops]
    at_schools = sorted(
        (row for row in rows if row[2].pupils),
        key=lambda row: (row[2].school.name, row[2].school.pk, row[1], row[2].span),
    )
    has_two_weeks = any(roster.has_two_weeks for roster in rosters)
    notes = [describe_times(plan), *[_describe_weeks()] * has_two_weeks]
    heading = [f"{plan.scenario} · {plan} · {_describe_status(plan)}", *notes]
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
        *(*visit.span.split("–"), visit.label, visit.school.name, visit.school.town),
        *(visit.hours or None, _("Yes") if visit.is_agreed else None),
    ]
