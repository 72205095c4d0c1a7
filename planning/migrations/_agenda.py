"""For 0014: the visits and workdays of each date, as release 0.2.0 worked them out from versions and dated facts."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from typing import Any

from django.utils import timezone

from planning.migrations._versions import Fortnight, Planned, Roads, Stop, Support, id_of, route_without_km

# Half days met here in 0.2.0, so the hours and km that were paid rest on it.
_NOON, _MIDNIGHT = 12 * 60 + 30, 24 * 60
_DAYS = 5
_CATCH_UP, _ADDED = "catch-up/", "added/"
_REGISTERED, _OFF = ("given", "missed", "extra"), ("cancelled", "missed")
_DRIVEN_IN_VAIN = ("pupil_not_there", "school_could_not")
_STORED = ("assistant_id", "pupil_id", "support", "school_id", "start", "end", "minutes")


@dataclass
class OldVisit:
    assistant_id: int
    pupil_id: Any  # None for a teacher or a team
    support: int
    school_id: int
    start: int
    end: int
    minutes: int
    own_assistant_id: int
    owed_minutes: int = 0
    kind: str = "regular"
    status: str = "planned"
    cause: str = ""
    audience: str = "pupil"
    is_agreed: bool = False
    is_decided: bool = False
    event: str = ""
    position: int | None = None  # None once it has left its route

    @property
    def is_driven_to(self) -> bool:
        return self.status not in _OFF or self.cause in _DRIVEN_IN_VAIN


class Agenda:
    """Ask it for each date in order: the ids of calendar events count through the week."""

    def __init__(self, model: Callable[[str], Any], roads_of: Callable[[int], Roads]) -> None:
        self._model, self._roads_of, self._route = model, roads_of, cache(Roads.route)
        self._holidays = list(model("Holiday").objects.values_list("first_day", "last_day"))
        self._struck = set(model("StruckDay").objects.values_list("assistant", "day"))
        self.erased = dict(model("ErasedPupil").objects.values_list("pupil_id", "day"))
        erasures = model("AuditEntry").objects.filter(action="erased", subject_type="assistant")
        self._unpaid_from = {id_: timezone.localdate(at) for id_, at in erasures.values_list("subject_id", "at")}
        dated = model("PupilTerms").objects.exclude(starts_on=None, ends_on=None, enrolment__moves_on=None)
        self._terms = {(row.scenario_id, row.pupil_id, row.number): row for row in dated.select_related("enrolment")}
        self._events: Counter[tuple[int, str]] = Counter()
        # An event's SEQUENCE was its version's number, or what its feed last said.
        feeds = model("FeedState").objects.values_list("events", flat=True)
        told = (entry[2] for events in feeds for entry in events.values())
        self._sequence = 1 + max([*told, *model("Publication").objects.values_list("version", flat=True)])

    def turn_to(self, day: date, fortnight: Fortnight | None, scenario_id: int | None) -> None:
        """With the version that counts on that day, if any, and the scenario of its plan."""
        self._day, self._fortnight, self._scenario_id = day, fortnight, scenario_id
        is_free = day.weekday() >= _DAYS or any(first <= day <= last for first, last in self._holidays)
        self._school_day = None if is_free else fortnight
        self.planned = self._school_day.on(day) if self._school_day else {}
        self._covers = {row.key: row for row in self._rows("Cover", "key", "snapshot_id", "absence__assistant_id")}
        self._away = defaultdict(list)
        for row in self._model("Absence").objects.filter(first_day__lte=day, last_day__gte=day):
            cause = "school_away" if row.school_id else "pupil_away" if row.pupil_id else "assistant_away"
            low = _NOON if row.from_noon and day == row.first_day else 0
            high = _NOON if row.until_noon and day == row.last_day else _MIDNIGHT
            self._away[cause, row.school_id or row.pupil_id or row.assistant_id].append((low, high))

    def visits(self) -> dict[str, OldVisit]:
        """By key, in order of time. The register wins over all else, and cover over the plan."""
        visits = {key: _as_planned(planned) for key, planned in self.planned.items()}
        if self._school_day:
            visits |= {f"{_CATCH_UP}{row.pk}": _as_stored(row, "catch_up") for row in self._rows("CatchUp", "pk")}
            visits |= {
                key: _covered(key, row, visits.get(key)) for key, row in self._covers.items() if row.assistant_id
            }
        visits = {key: visit for key, visit in visits.items() if self._runs((visit.pupil_id, visit.support))}
        for key, visit in visits.items():
            if cause := self._hindrance(visit):
                is_decided = key in self._covers and not self._covers[key].assistant_id
                visit.status, visit.cause, visit.is_decided = "cancelled", cause, is_decided
        for row in self._rows("RegisteredVisit", "key", "owed_minutes", "status", "cause", "audience"):
            visits[row.key] = _registered(row, self.planned.get(row.key))
        visits = dict(sorted(visits.items(), key=lambda item: (item[1].start, item[1].assistant_id, item[0])))
        self._give_events(visits)
        return visits

    def workdays(self, visits: dict[str, OldVisit]) -> Iterator[dict[str, Any]]:
        meetings = self._school_day.meetings[self._day.weekday()] if self._school_day else {}
        by_assistant: dict[int, list[Any]] = defaultdict(list, {id_: [] for id_ in meetings})
        for visit in visits.values():
            by_assistant[visit.assistant_id].append(visit)
        for id_, own in by_assistant.items():
            due = meetings.get(id_, [])
            attended = [one for one in due if not self._is_away("assistant_away", id_, one.start, one.end)]
            stops, roads = _stops(own, attended), self._roads_for(id_)
            has_unconfirmed = any(visit.status not in (*_OFF, *_REGISTERED) for visit in own)
            yield (self._route(roads, id_, stops) if roads else route_without_km(stops)) | {
                "assistant_id": id_,
                "meeting_rows": sorted([one.meeting_id, *one[:3], one in attended] for one in due),
                "has_unconfirmed": has_unconfirmed,
                "is_confirmed": not has_unconfirmed and any(visit.status in _REGISTERED for visit in own),
                "is_struck": (id_, self._day) in self._struck,
                "sequence": self._sequence,
            }

    def unplaced(self) -> Iterator[dict[str, Any]]:
        for (pupil, number), (school, hours) in self._school_day.unplaced.items() if self._school_day else ():
            if self._runs((pupil, number)):
                yield {"pupil_id": pupil, "support": number, "school_id": school, "owed_hours": hours / _DAYS}

    def _rows(self, table: str, *fields: str) -> Any:
        return self._model(table).objects.filter(day=self._day).values_list(*_STORED, *fields, named=True)

    def _runs(self, support: Support) -> bool:
        terms = self._terms.get((self._scenario_id, *support))
        is_within = terms is None or (terms.starts_on or date.min) <= self._day <= (terms.ends_on or date.max)
        return is_within and self._day < self.erased.get(support[0], date.max)

    def _hindrance(self, visit: OldVisit) -> str:
        terms = self._terms.get((self._scenario_id, visit.pupil_id, visit.support))
        if terms and (moves_on := terms.enrolment.moves_on) and (next_school_id := terms.enrolment.next_school_id):
            has_moved = self._day >= moves_on
            if has_moved != (visit.school_id == next_school_id):
                return "other_school"
        whose = {"school_away": visit.school_id, "pupil_away": visit.pupil_id, "assistant_away": visit.assistant_id}
        return next((cause for cause, id_ in whose.items() if self._is_away(cause, id_, visit.start, visit.end)), "")

    def _is_away(self, cause: str, id_: int, start: int, end: int) -> bool:
        return any(low < end and start < high for low, high in self._away.get((cause, id_), ()))

    def _roads_for(self, assistant_id: int) -> Roads | None:
        """Those of the version or, for a replacement who is not in it, of her cover. None where no km were paid."""
        if self._fortnight is None or self._day >= self._unpaid_from.get(assistant_id, date.max):
            return None
        if assistant_id in self._fortnight.roads.staff:
            return self._fortnight.roads
        hers = [row.snapshot_id for row in self._covers.values() if row.assistant_id == assistant_id]
        return self._roads_of(max(filter(None, hers))) if any(hers) else None

    def _give_events(self, visits: dict[str, OldVisit]) -> None:
        """An id stood for "her first visit of this week to this pupil", also counting what did not take place."""
        if self._day.weekday() == 0:
            self._events.clear()
        monday, labels = self._day - timedelta(self._day.weekday()), {}
        for key, planned in self._fortnight.on(self._day).items() if self._fortnight else ():
            hers = planned.weekly.assistant_id, f"{id_of(planned.support)}/{monday}"
            self._events[hers] += 1
            labels[hers[0], key] = f"{hers[1]}/{self._events[hers]}"
        groups = defaultdict(list)
        for key, visit in visits.items():
            visit.event = labels.get((visit.assistant_id, key)) or f"{self._day}/{key}"
            if visit.is_driven_to:
                groups[visit.assistant_id, visit.school_id, visit.start].append(visit)
        # A group had the event of the member whose key came first as text. Now it has that of the lowest number.
        for members in groups.values():
            lowest = min(members, key=lambda visit: (visit.pupil_id or 0, visit.support))
            lowest.event, members[0].event = members[0].event, lowest.event


def _as_planned(planned: Planned) -> OldVisit:
    _weekday, start, end, minutes, _week, assistant_id, school_id, is_agreed = planned.weekly
    visit = OldVisit(assistant_id, *planned.support, school_id, start, end, minutes, assistant_id, minutes)
    visit.is_agreed, visit.position = is_agreed, planned.position
    return visit


def _as_stored(row: Any, kind: str) -> OldVisit:
    start, end = (60 * moment.hour + moment.minute for moment in (row.start, row.end))
    return OldVisit(
        row.assistant_id, row.pupil_id, row.support, row.school_id, start, end, row.minutes, row.assistant_id, kind=kind
    )


def _covered(key: str, cover: Any, usual: OldVisit | None) -> OldVisit:
    visit = replace(_as_stored(cover, "catch_up" if key.startswith(_CATCH_UP) else "cover"), status="covered")
    if usual is None:
        return replace(visit, own_assistant_id=cover.absence__assistant_id or visit.assistant_id)
    if (usual.assistant_id, usual.school_id, usual.start) == (visit.assistant_id, visit.school_id, visit.start):
        # A later version has made the visit the stand-in's own.
        visit.kind = usual.kind
    return replace(visit, own_assistant_id=usual.assistant_id, owed_minutes=usual.owed_minutes)


def _registered(entry: Any, planned: Planned | None) -> OldVisit:
    kind = "catch_up" if entry.key.startswith(_CATCH_UP) else "added" if entry.key.startswith(_ADDED) else "regular"
    visit = _as_stored(entry, kind)
    visit.owed_minutes, visit.audience = entry.owed_minutes, entry.audience
    visit.status, visit.cause = entry.status, entry.cause
    if planned:
        visit.own_assistant_id = planned.weekly.assistant_id
        if visit.assistant_id != visit.own_assistant_id:
            visit.kind = "cover"
        elif visit.start == planned.weekly.start:
            visit.position, visit.is_agreed = planned.position, planned.weekly.is_agreed
    return visit


def _stops(visits: list[OldVisit], meetings: list[Stop]) -> tuple[Stop, ...]:
    """The plan's order stands, even where its times do not, and the rest goes in by its start."""
    ends: dict[tuple[Any, int, int], int] = {}
    for visit in visits:
        if visit.is_driven_to:
            together = visit.position, visit.school_id, visit.start
            ends[together] = max(visit.end, ends.get(together, 0))
    stops = [Stop(*key[1:], ends[key]) for key in sorted(key for key in ends if key[0] is not None)]
    for stop in (*(Stop(*key[1:], end) for key, end in ends.items() if key[0] is None), *meetings):
        stops.insert(next((at for at, later in enumerate(stops) if later.start > stop.start), len(stops)), stop)
    return tuple(stops)
