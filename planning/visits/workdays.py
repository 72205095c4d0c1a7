"""The second half of `reconcile`: each assistant's route on a date, from her visits and meetings."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime
from hashlib import sha256
from typing import Any

from django.db.models import Q
from django.utils import timezone

from planning.formats.clock import minutes_of
from planning.models import Appointment, AssistantTerms, Cause, DayMeeting, DayStop, Meeting, School, Visit, Workday
from planning.places.sites import note_sites
from planning.visits.driving import Driving, route_values
from planning.visits.facts import Facts, Past
from planning.visits.rows import RowWriter, in_batches

# Pairs of an assistant and a date.
ChangedDays = set[tuple[int, date]]

# Sequences count seconds from here, so they also rise when a workday is removed and comes back.
_SEQUENCE_START = datetime(2020, 1, 1, tzinfo=UTC)
# So that a whole year is never in memory at once.
_ASSISTANTS_AT_ONCE = 20


def write_workdays(facts: Facts, past: Past, assistant_ids: set[int] | None, also: ChangedDays) -> ChangedDays:
    """Write all days of these assistants (None: of everyone), and the days in `also`.

    Returns the days whose meetings changed.
    """
    wanted, changed = {id_ for id_, _day in also}, ChangedDays()
    if assistant_ids is None:
        wanted |= {id_ for _year, id_ in facts.staff}
        for model in (Visit, Workday):
            dated = model.objects.filter(day__range=(facts.first, facts.last))
            wanted.update(dated.values_list("assistant", flat=True).distinct())
    for batch in in_batches(wanted.union(assistant_ids or ()), _ASSISTANTS_AT_ONCE):
        changed |= _write(facts, past, batch, assistant_ids, also)
    return changed


def _write(facts: Facts, past: Past, batch: set[int], assistant_ids: set[int] | None, also: ChangedDays) -> ChangedDays:
    within = Q(day__range=(facts.first, facts.last), assistant__in=batch)
    if assistant_ids == set():
        within &= Q(day__in={day for _id, day in also})
    stored = {(row.assistant_id, row.day): row for row in Workday.objects.filter(within)}
    visits = defaultdict(list)
    for visit in Visit.objects.filter(within):
        visits[visit.assistant_id, visit.day].append(visit)
    staff = AssistantTerms.objects.filter(scenario__in=set(facts.years.values())).select_related("assistant")
    terms = {(row.scenario_id, row.assistant_id): row for row in staff.filter(assistant__in=batch)}
    weekly, appointments = _weekly_meetings(facts, terms), defaultdict(list)
    for each in Appointment.objects.filter(within):
        appointments[each.assistant_id, each.day].append(each.as_meeting)
    keys = stored.keys() | visits.keys() | weekly.keys() | appointments.keys()
    if assistant_ids is not None:
        keys = {key for key in keys if key[0] in assistant_ids or key in also}

    school_ids = {visit.school_id for of_day in visits.values() for visit in of_day}
    school_ids |= {meeting.school_id for row in stored.values() for meeting in row.meetings}
    school_ids |= {meeting.school_id for of_day in (*weekly.values(), *appointments.values()) for meeting in of_day}
    schools = School.objects.order_by("pk").in_bulk(school_ids)
    driving = Driving(facts.institute, {id_ for id_, _day in keys}, list(schools.values()))
    note_sites(driving.places)
    rows, changed = RowWriter(Workday), ChangedDays()
    now_s = int((timezone.now() - _SEQUENCE_START).total_seconds())
    sequence = max([now_s, *(row.sequence + 1 for row in stored.values())])
    for id_, day in sorted(keys):
        old, own = stored.get((id_, day)), visits.get((id_, day), [])
        row, own_terms = old or Workday(assistant_id=id_, day=day), terms.get((facts.years.get(day, 0), id_))
        meetings = sorted(_meetings(facts, past, assistant_ids is None, row, weekly.get((id_, day), [])))
        if once := appointments.get((id_, day)):
            own_terms = own_terms or terms_on(id_, day)
            meetings[:0] = sorted(_appointments(facts, past, row, once, own_terms is not None))
        if meetings != sorted(row.meetings):
            changed.add((id_, day))
        if not (own or meetings):
            if old:
                rows.remove(old)
            continue
        values = _route(facts, driving, own_terms, row, own, meetings)
        has_unconfirmed = any(visit.takes_place and not visit.is_registered for visit in own)
        values |= {
            "meeting_rows": [list(meeting) for meeting in meetings],
            "has_unconfirmed": has_unconfirmed,
            "is_confirmed": not has_unconfirmed and any(visit.is_registered for visit in own),
            "events_digest": _events_digest(schools, own, meetings),
        }
        if row.events_digest != values["events_digest"]:
            values["sequence"] = sequence
        if old:
            rows.change(old, **values)
        else:
            vars(row).update(values)
            rows.add(row)
    rows.save()
    return changed


def terms_on(assistant_id: int, day: date) -> AssistantTerms | None:
    """The assistant's terms in the school year that holds that date, which may be a holiday."""
    terms = AssistantTerms.objects.filter(assistant=assistant_id)
    return terms.filter(scenario__starts_on__lte=day, scenario__ends_on__gte=day).first()


def _appointments(facts: Facts, past: Past, old: Workday, due: list[DayMeeting], works: bool) -> Iterator[DayMeeting]:
    """Attendance at an appointment that has begun changes only by a late absence, on a day that is open."""
    was = {meeting.stop: meeting for meeting in old.meetings}
    follows = past is Past.FOLLOWS_ABSENCES and works and not (old.is_confirmed or old.is_struck)
    for meeting in due:
        if meeting.stop in was and facts.has_begun(old.day, meeting.start) and not follows:
            yield was[meeting.stop]
        else:
            yield _with_attendance(facts, old, meeting) if works else meeting._replace(is_attended=False)


def _with_attendance(facts: Facts, workday: Workday, meeting: DayMeeting) -> DayMeeting:
    is_away = facts.is_away(Cause.ASSISTANT_AWAY, workday.assistant_id, workday.day, meeting)
    return meeting._replace(is_attended=not is_away)


def _weekly_meetings(facts: Facts, staff: dict[tuple[int, int], AssistantTerms]) -> dict[tuple[int, date], list]:
    """The weekly meetings that these assistants are expected at, by assistant and date."""
    found = defaultdict(list)
    for meeting in Meeting.objects.filter(scenario__in={year for year, _id in staff}).prefetch_related("assistants"):
        due = DayMeeting(meeting.pk, meeting.school_id, minutes_of(meeting.start), minutes_of(meeting.end))
        days = [day for day, year in facts.years.items() if (year, day.weekday()) == (meeting.scenario_id, meeting.day)]
        for (year, id_), terms in staff.items():
            if year == meeting.scenario_id and meeting.is_attended_by(terms):
                for day in filter(terms.works_on, days):
                    found[id_, day].append(due)
    return found


def _meetings(facts: Facts, past: Past, is_for_all: bool, old: Workday, due: list[DayMeeting]) -> Iterator[DayMeeting]:
    """Meetings that have begun stay as they were stored. The others follow today's data."""
    is_open = not (old.is_confirmed or old.is_struck)
    begun = [meeting for meeting in old.meetings if meeting.meeting_id >= 0 and facts.has_begun(old.day, meeting.start)]
    if is_open and past is Past.FOLLOWS_ABSENCES:
        yield from (_with_attendance(facts, old, meeting) for meeting in begun)
    elif not (is_open and past is Past.FOLLOWS_SLOTS and old.day not in facts.years):
        yield from begun
    is_new_school_day = past is Past.FOLLOWS_SLOTS and is_for_all and old.pk is None
    for meeting in due:
        is_held = any(meeting.meeting_id == other.meeting_id for other in begun)
        if not is_held and (is_new_school_day or not facts.has_begun(old.day, meeting.start)):
            yield _with_attendance(facts, old, meeting)


def _route(
    facts: Facts,
    driving: Driving,
    terms: AssistantTerms | None,
    old: Workday,
    visits: list[Visit],
    meetings: list[DayMeeting],
) -> dict[str, Any]:
    """The fields of the route that need writing. A day that has begun keeps its transport and the legs that it had."""
    ends: dict[tuple[int, int], int] = {}
    for visit in visits:
        if visit.is_driven_to:
            ends[visit.school_id, visit.start] = max(visit.end, ends.get((visit.school_id, visit.start), 0))
    stops = [DayStop(school_id, start, end) for (school_id, start), end in ends.items()]
    stops += [meeting.stop for meeting in meetings if meeting.is_attended]
    stops.sort(key=lambda stop: (stop.start, stop.end, stop.school_id))
    has_begun = old.day < facts.today or any(facts.has_begun(old.day, stop.start) for stop in old.stops)
    is_history = has_begun and old.pk is not None
    if old.is_struck or (is_history and {stop[:4] for stop in stops} == {stop[:4] for stop in old.stops[:-1]}):
        return {}
    transport = terms.transport if terms and not is_history else old.transport
    route = driving.route(old.assistant_id, terms, transport, tuple(stops), old.stops if is_history else (), old.day)
    return route_values(*route) | {"transport": transport}


def _events_digest(schools: dict[int, School], visits: list[Visit], meetings: list[DayMeeting]) -> str:
    """A digest of what the assistant's calendar shows of the day."""
    events = [(v.event, v.school_id, v.start, v.end, v.is_agreed, v.is_stand_in) for v in visits if v.is_driven_to]
    ids = {*(event[1] for event in events), *(meeting.school_id for meeting in meetings)}
    places = [(one.name, one.street, one.postcode, one.town) for one in map(schools.get, sorted(ids)) if one]
    return sha256(repr((sorted(events), meetings, places)).encode()).hexdigest()[:16]
