"""An assistant's week on its dates, to print. Like a roster, it shows no need and no home address."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.days import DayStop, WorkDay, names_in, work_days
from planning.agenda.queries.visits import DatedVisit
from planning.formats.colours import colour_of
from planning.formats.numbers import km
from planning.formats.pdf import render_pdf
from planning.formats.sketch import sketch_route
from planning.models import Assistant, VisitStatus
from planning.models.week import DAYS
from planning.scenarios.queries.names import Names


def week_pdf(assistant: Assistant, monday: date) -> bytes:
    agenda = Agenda(monday, monday + timedelta(days=DAYS - 1), assistant_id=assistant.pk)
    days, colour = work_days(agenda, assistant.pk), colour_of(assistant.pk)
    names = names_in(days)
    versions = (
        gettext("Version %(number)s, from %(date)s") % {"number": each.number, "date": date_format(each.starts_on)}
        for each in dict.fromkeys(filter(None, agenda.versions.values()))
    )
    week = gettext("Week of %(date)s") % {"date": date_format(monday)}
    roster = {
        "name": assistant.name,
        "colour": colour,
        "totals": f"{week} · {_km(sum(day.distance_m for day in days))}",
        "days": [_day(day, assistant, names) for day in days],
    }
    return render_pdf(
        "rosters",
        {
            "title": week,
            "institute": agenda.institute.name,
            "version": " · ".join(versions),
            "printed": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
            "home": gettext("Back home"),
            "sketch": gettext("Sketch of the route"),
            "legend": gettext("Bold times are agreed with the school. Absences and cover are as known when printed."),
            "rosters": [roster],
        },
    )


def _day(day: WorkDay, assistant: Assistant, names: Names) -> dict[str, Any]:
    name = capfirst(date_format(day.date, "l j F"))
    if not day.stops:
        why = day.holiday or (gettext("You are away") if day.is_away else gettext("No visits"))
        return {"name": name, "summary": str(why), "km": "", "stops": []}
    times = {"leaves": day.leaves_at, "returns": day.home_at} if day.itinerary else None
    points = [assistant.point, *(names.school(call[0].school_id).point for call in day.calls)]
    known = [point for point in points if point]
    return {
        "name": name,
        "summary": gettext("Leave at about %(leaves)s, home at about %(returns)s") % times if times else "",
        "km": _km(day.distance_m),
        "home_km": _km(day.itinerary.home_leg_m if day.itinerary else 0),
        "stops": [_call(call, names) for call in day.calls],
        "sketch": sketch_route(known[0], known[1:], colour_of(assistant.pk)) if known == points else None,
    }


def _call(stops: Sequence[DayStop], names: Names) -> dict[str, Any]:
    school = names.school(stops[0].school_id)
    visits = [
        {
            "span": stop.span,
            "is_fixed": stop.is_agreed,
            "pupil": stop.label(names),
            "remarks": list(dict.fromkeys(remark for visit in stop.visits for remark in _remarks(visit))),
        }
        for stop in stops
    ]
    return {"school": school.name, "address": school.address, "km": _km(stops[0].leg_m), "visits": visits}


def _remarks(visit: DatedVisit) -> list[str]:
    remarks = {
        gettext("stand-in"): visit.is_stand_in,
        gettext("catch-up"): visit.is_catch_up,
        visit.status_label: visit.status == VisitStatus.MISSED,
        gettext("with the lunch break in between"): visit.pauses_for_lunch,
    }
    return [remark for remark, holds in remarks.items() if holds]


def _km(metres: int) -> str:
    return gettext("%(km)s km") % {"km": km(metres)}
