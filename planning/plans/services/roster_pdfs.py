"""Rosters to print. They hang on walls, so they show no need and no home address."""

from collections.abc import Sequence
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext, ngettext

from planning.formats.colours import colour_of
from planning.formats.numbers import day_name, km
from planning.formats.pdf import join_pdfs, render_pdf
from planning.formats.sketch import sketch_route
from planning.formats.snapshots import FrozenPlace
from planning.models import Institute, Plan
from planning.places.services.distances import describe_sources
from planning.plans.queries.published import Timeline
from planning.plans.queries.rosters import Roster, rosters_of
from planning.plans.queries.times import TimedDay, TimedVisit, describe_driving_times, times_of
from planning.scenarios.queries.snapshots import thaw

# Typst holds about 3 MB a roster until a document is done, so many rosters are set a few at a time.
_MOST_SET_WHOLE, _PART = 40, 4


def rosters_pdf(plan: Plan, rosters: Sequence[Roster] | None = None) -> bytes:
    """These rosters of the plan, else all of them, each from a new page."""
    rosters, institute = rosters or rosters_of(plan), Institute.load()
    legend = gettext("Bold times are agreed with the school; the others are suggestions.")
    shared = {
        "title": gettext("Rosters"),
        "institute": institute.name,
        "version": _version(plan),
        "printed": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
        "home": gettext("Back home"),
        "sketch": gettext("Sketch of the route"),
        "legend": f"{legend} {describe_sources(plan.snapshot.sources)} {describe_driving_times(plan)}",
    }

    def render(part: Sequence[Roster]) -> bytes:
        return render_pdf("rosters", shared | {"rosters": [_week(plan, roster, institute) for roster in part]})

    if len(rosters) <= _MOST_SET_WHOLE:
        return render(rosters)
    return join_pdfs(shared["title"], (render(rosters[at : at + _PART]) for at in range(0, len(rosters), _PART)))


def _version(plan: Plan) -> str:
    versions = (
        gettext("Version %(number)s, from %(date)s") % {"number": each.number, "date": date_format(each.starts_on)}
        for each in Timeline().of_plan(plan.pk, timezone.localdate())
    )
    return " · ".join(versions) or gettext("Draft, not published")


def _week(plan: Plan, roster: Roster, institute: Institute) -> dict[str, Any]:
    places, colour = thaw(plan.snapshot).places, colour_of(roster.assistant.pk)
    totals = (
        ngettext("%(count)s pupil", "%(count)s pupils", roster.pupil_count) % {"count": roster.pupil_count},
        ngettext("%(count)s hour", "%(count)s hours", roster.hours) % {"count": roster.hours},
        gettext("%(km)s km a week") % {"km": km(roster.distance_m)},
    )
    return {
        "name": roster.assistant.name,
        "colour": colour,
        "totals": " · ".join(totals),
        "days": [_day(day, places, roster.home, colour) for day in times_of(plan, roster, institute)],
    }


def _day(day: TimedDay, places: Sequence[FrozenPlace], home: int, colour: str) -> dict[str, Any]:
    name = capfirst(day_name(day.route.day))
    if not day.visits:
        return {"name": name, "summary": gettext("No visits"), "km": "", "stops": []}
    values = {"leaves": day.leaves_at, "returns": day.home_at}
    return {
        "name": name,
        "summary": gettext("Leave at about %(leaves)s, home at about %(returns)s") % values,
        "km": _km(day.route.distance_m),
        "home_km": _km(day.route.home_leg_m),
        "stops": [_stop(visits) for visits in day.stops],
        "sketch": _sketch([places[home], *(places[visits[0].visit.place] for visits in day.stops)], colour),
    }


def _stop(visits: Sequence[TimedVisit]) -> dict[str, Any]:
    school = visits[0].visit.school
    return {
        "school": school.name,
        "address": school.address,
        "km": _km(visits[0].visit.leg_m),
        "visits": [
            {
                "span": timed.span,
                "is_fixed": timed.is_fixed,
                "pupil": timed.visit.pupil.name,
                "remarks": [gettext("with the lunch break in between")] if timed.pauses_for_lunch else [],
            }
            for timed in visits
        ],
    }


def _sketch(places: Sequence[FrozenPlace], colour: str) -> str | None:
    """None where a place has no position, as with km from a table or an erased home."""
    positions = [(place.lat, place.lon) for place in places if place.lat is not None and place.lon is not None]
    return sketch_route(positions[0], positions[1:], colour) if len(positions) == len(places) else None


def _km(metres: int) -> str:
    return gettext("%(km)s km") % {"km": km(metres)}
