"""Rosters to print. They hang on walls, so they show no need and no home address.

A plan as a spreadsheet to hand to someone. Like a printed roster, it shows no need and no home address.
"""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext as _

from planning.formats.charts import colour_of, sketch_route
from planning.formats.clock import clock, week_of
from planning.formats.numbers import day_name, km, periods
from planning.formats.pdf import join_pdfs, render_pdf
from planning.formats.snapshots import FrozenPlace
from planning.formats.spreadsheet import KM, Cell, Column, Sheet, write_workbook
from planning.models import Institute, Plan, PlanKind
from planning.places.distances import describe_sources
from planning.plans.days import describe_times
from planning.plans.rosters import DayInWeek, Roster, Visit, rosters_of
from planning.scenarios.snapshots import thaw

# Typst holds about 3 MB a roster until a document is done, so many rosters are set a few at a time.
_MOST_SET_WHOLE, _PART = 40, 4


def rosters_pdf(plan: Plan, rosters: Sequence[Roster] | None = None) -> bytes:
    """These rosters of the plan, else all of them, each from a new page."""
    rosters, institute = rosters or rosters_of(plan), Institute.load()
    legend = gettext("Bold times are agreed with the school.")
    if any(roster.has_two_weeks for roster in rosters):
        legend += f" {describe_weeks()}"
    shared = {
        "title": gettext("Rosters"),
        "institute": institute.name,
        "version": describe_version(plan),
        "printed": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
        "home": gettext("Back home"),
        "sketch": gettext("Sketch of the route"),
        "legend": f"{legend} {describe_sources(plan.snapshot.sources)} {describe_times(plan)}",
    }

    def render(part: Sequence[Roster]) -> bytes:
        return render_pdf("rosters", shared | {"rosters": [page for roster in part for page in _pages(plan, roster)]})

    if len(rosters) <= _MOST_SET_WHOLE:
        return render(rosters)
    return join_pdfs(shared["title"], (render(rosters[at : at + _PART]) for at in range(0, len(rosters), _PART)))


def describe_version(plan: Plan) -> str:
    if plan.kind == PlanKind.TIMETABLE:
        return gettext("Timetable")
    starts_on = plan.publications.values_list("starts_on", flat=True).first()
    return (
        gettext("Published from %(date)s") % {"date": date_format(starts_on)}
        if starts_on
        else gettext("Plan, not published")
    )


def describe_weeks() -> str:
    today = timezone.localdate()
    monday = today - timedelta(today.weekday())
    values = {"date": date_format(monday), "week": week_of(monday).value}
    return gettext("Weeks A and B take turns, also in holidays. The week of %(date)s is week %(week)s.") % values


def _pages(plan: Plan, roster: Roster) -> list[dict[str, Any]]:
    """One, or one for week A and one for week B."""
    places, colour = thaw(plan.snapshot).places, colour_of(roster.assistant.pk)
    pages = []
    for week, days in roster.by_week():
        driven = [day for _, day in days if day]
        pupils = len({pupil.pk for day in driven for visit in day.visits for pupil in visit.pupils})
        hours = sum(day.planned.hours for day in driven)
        totals = (
            *[gettext("Week %(week)s") % {"week": week}] * bool(week),
            ngettext("%(count)s pupil", "%(count)s pupils", pupils) % {"count": pupils},
            ngettext("%(count)s hour", "%(count)s hours", math.ceil(hours)) % {"count": periods(hours)},
            gettext("%(km)s km a week") % {"km": km(sum(day.planned.distance_m for day in driven))},
        )
        shown = [_day(day.day, driven, places, roster.home, colour) for day, driven in days]
        name = f"{roster.assistant.name} · {week}" if week else roster.assistant.name
        pages.append({"name": name, "colour": colour, "totals": " · ".join(totals), "days": shown})
    return pages


def _day(number: int, day: DayInWeek | None, places: Sequence[FrozenPlace], home: int, colour: str) -> dict[str, Any]:
    name = capfirst(day_name(number))
    if day is None:
        return {"name": name, "summary": gettext("No visits"), "km": "", "stops": []}
    values = {"leaves": day.leaves_at, "returns": day.home_at}
    summary = gettext("Leave at about %(leaves)s, home at about %(returns)s") % values
    return {
        "name": name,
        "summary": f"{summary} · " + gettext("Lunch %(span)s") % {"span": day.lunch} if day.lunch else summary,
        "km": _km(day.planned.distance_m),
        "home_km": _km(day.planned.home_leg_m),
        "stops": [_stop(visits) for visits in day.by_school],
        "sketch": _sketch([places[home], *(places[visits[0].place] for visits in day.by_school)], colour),
    }


def _stop(visits: Sequence[Visit]) -> dict[str, Any]:
    school = visits[0].school
    return {
        "school": school.name,
        "address": school.address,
        "km": _km(visits[0].leg_m),
        "visits": [
            {"span": visit.span, "is_fixed": visit.stop.is_agreed, "pupil": visit.label, "remarks": _remarks(visit)}
            for visit in visits
        ],
    }


def _remarks(visit: Visit) -> list[str]:
    if visit.stop.pauses_for_lunch:
        return [gettext("with the lunch break in between")]
    return [gettext("every other week")] if visit.only_week else []


def _sketch(places: Sequence[FrozenPlace], colour: str) -> str | None:
    """None where a place has no position, as with km from a table or an erased home."""
    positions = [(place.lat, place.lon) for place in places if place.lat is not None and place.lon is not None]
    return sketch_route(positions[0], positions[1:], colour) if len(positions) == len(places) else None


def _km(metres: int) -> str:
    return gettext("%(km)s km") % {"km": km(metres)}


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
