"""iCalendar files. Times are written in UTC, which every calendar app reads the same way."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import icalendar

from planning.formats.text import printable

CONTENT_TYPE = "text/calendar; charset=utf-8"
_REFRESH = timedelta(hours=6)


class Event(NamedTuple):
    uid: str
    sequence: int
    start: datetime
    end: datetime
    summary: str
    place: str  # the name of the place, which the summary has too
    location: str
    description: str
    is_confirmed: bool


def write_calendar(name: str, events: Iterable[Event], now: datetime) -> bytes:
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//TAARP//Rosters//EN")
    calendar.add("version", "2.0")
    calendar.add("method", "PUBLISH")
    calendar.add("x-wr-calname", name)
    calendar.add("refresh-interval", icalendar.vDuration(_REFRESH), {"VALUE": "DURATION"})
    # A calendar must hold a component, also when it has no events (RFC 5545, section 3.6).
    calendar.add_component(_utc())
    for event in events:
        calendar.add_component(_component(event, now))
    return calendar.to_ical()


def _utc() -> icalendar.Timezone:
    zone, rule = icalendar.Timezone(), icalendar.TimezoneStandard()
    zone.add("tzid", "UTC")
    rule.add("dtstart", datetime(1970, 1, 1))  # noqa: DTZ001 (a time zone rule is in local time)
    for name in ("tzoffsetfrom", "tzoffsetto"):
        rule.add(name, timedelta(0))
    zone.add_component(rule)
    return zone


def _component(event: Event, now: datetime) -> icalendar.Event:
    component = icalendar.Event()
    component.add("uid", event.uid)
    component.add("sequence", event.sequence)
    for name, moment in (("dtstamp", now), ("dtstart", event.start), ("dtend", event.end)):
        component.add(name, moment.astimezone(UTC))
    for name in ("summary", "location", "description"):
        # icalendar takes a backslash before N for a line break; an invisible word joiner parts the two.
        component.add(name, printable(getattr(event, name)).replace("\\N", "\\\u2060N"))
    component.add("status", "CONFIRMED" if event.is_confirmed else "TENTATIVE")
    return component
