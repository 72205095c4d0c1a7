"""An assistant's week on its dates, to print. Like a roster, it shows no need and no home address."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext

from planning.formats.charts import colour_of, sketch_route
from planning.formats.numbers import km
from planning.formats.pdf import render_pdf
from planning.models import Assistant, DayStop, Institute, Visit, VisitStatus
from planning.models.week import DAYS
from planning.scenarios.names import Names
from planning.visits.days import Lesson, ShownDay, label_of_visit, names_in, shown_days


def week_pdf(assistant: Assistant, monday: date) -> bytes:
    days, colour = shown_days(assistant.pk, monday, monday + timedelta(days=DAYS - 1)), colour_of(assistant.pk)
    names = names_in(days)
    week = gettext("Week of %(date)s") % {"date": date_format(monday)}
    roster = {
        "name": assistant.name,
        "colour": colour,
        "totals": _km(sum(day.distance_m for day in days)),
        "days": [_day(day, assistant, names) for day in days],
    }
    return render_pdf(
        "rosters",
        {
            "title": week,
            "institute": Institute.load().name,
            "version": week,
            "printed": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
            "home": gettext("Back home"),
            "sketch": gettext("Sketch of the route"),
            "legend": gettext("Bold times are agreed with the school. Absences and cover are as known when printed."),
            "rosters": [roster],
        },
    )


def _day(day: ShownDay, assistant: Assistant, names: Names) -> dict[str, Any]:
    name = capfirst(date_format(day.date, "l j F"))
    if not day.stops:
        why = day.holiday or (gettext("You are away") if day.is_away else gettext("No visits"))
        return {"name": name, "summary": str(why), "km": "", "stops": []}
    times = {"leaves": day.leaves_at, "returns": day.home_at}
    points = [assistant.point, *(names.school(call[0][0].school_id or 0).point for call in day.calls)]
    known = [point for point in points if point]
    return {
        "name": name,
        "summary": gettext("Leave at about %(leaves)s, home at about %(returns)s") % times,
        "km": _km(day.distance_m),
        "home_km": _km(day.home_leg_m),
        "stops": [_call(day, call, names) for call in day.calls],
        "sketch": sketch_route(known[0], known[1:], colour_of(assistant.pk)) if known == points else None,
    }


def _call(day: ShownDay, stops: Sequence[tuple[DayStop, Lesson]], names: Names) -> dict[str, Any]:
    school = names.school(stops[0][0].school_id or 0)
    visits = [
        {
            "span": stop.span,
            "is_fixed": any(visit.is_agreed for visit in lesson),
            "pupil": ", ".join(label_of_visit(visit, names) for visit in lesson) or _meeting(day, stop, names),
            "remarks": list(dict.fromkeys(remark for visit in lesson for remark in _remarks(visit))),
        }
        for stop, lesson in stops
    ]
    return {"school": school.name, "address": school.address, "km": _km(stops[0][0].leg_m), "visits": visits}


def _meeting(day: ShownDay, stop: DayStop, names: Names) -> str:
    if (appointment := day.appointment_at(stop)) is None:
        return str(names.meeting(stop.meeting_id or 0))
    about = f": {names.pupil(appointment.pupil_id)}" if appointment.pupil_id else ""
    return f"{appointment.get_purpose_display()}{about}"


def _remarks(visit: Visit) -> list[str]:
    remarks = {
        gettext("stand-in"): visit.is_stand_in,
        gettext("moved"): visit.moved_from is not None,
        gettext("catch-up"): visit.is_catch_up,
        visit.status_label: visit.status == VisitStatus.MISSED,
        gettext("with the lunch break in between"): visit.pauses_for_lunch,
    }
    return [remark for remark, holds in remarks.items() if holds]


def _km(metres: int) -> str:
    return gettext("%(km)s km") % {"km": km(metres)}
