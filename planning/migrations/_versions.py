"""For 0014: what a published version of release 0.2.0 asks for, read from its stored JSON and bytes."""

import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

Support = tuple[int, int]  # the pupil, and the support's number among his
_A_MONDAY = date(2026, 8, 31)
_WEDNESDAY = 2
_STEP_MINUTES = 5
# Driving times where a table has none: from and until how many metres, at how many km an hour.
_STRETCHES = ((0, 3_000, 30), (3_000, 15_000, 50), (15_000, math.inf, 70))


class Weekly(NamedTuple):
    """A slot without its support and dates, in the order in which the history stores it."""

    weekday: int
    start: int
    end: int
    minutes: int
    week: str
    assistant_id: int
    school_id: int
    is_agreed: bool


class Planned(NamedTuple):
    support: Support
    weekly: Weekly
    position: int  # in the route


class Stop(NamedTuple):
    """A visit to a pupil or a group, or a meeting."""

    school_id: int
    start: int
    end: int
    meeting_id: int | None = None


def support_of(id_: str) -> Support:
    pupil, _, number = id_.partition(".")
    return int(pupil), int(number or 0)


def id_of(support: Support) -> str:
    return f"{support[0]}.{support[1]}" if support[1] else str(support[0])


def minutes_in(text: str) -> int:
    return 60 * int(text[:2]) + int(text[3:5])


def members_by_id(terms: dict[str, Any]) -> dict[str, list[list[Any]]]:
    """The id and skill of each support that one of the solver's pupils stands for."""
    return {row["id"]: terms.get("groups", {}).get(row["id"]) or [[row["id"], row["skill"]]] for row in terms["pupils"]}


def table_reader(model: Any) -> Callable[[int], list[Any]]:
    """Gives the metres and the seconds (or None) of a table, which may hold only where it differs from its base."""
    last: dict[int, list[Any]] = {}  # the next table often builds on it

    @lru_cache(maxsize=8)
    def read(pk: int) -> list[Any]:
        chain = [model.objects.get(pk=pk)]
        while chain[-1].base_id not in (None, *last):
            chain.append(chain[-1].base)
        whole = last.get(chain[-1].base_id, [None, None])
        for table in reversed(chain):
            both = zip((table.metres, table.seconds), whole, strict=True)
            whole = [None if packed is None else _matrix(table, packed, base) for packed, base in both]
        last.clear()
        last[pk] = whole
        return whole

    return read


def _matrix(table: Any, packed: bytes, base: Any) -> Any:
    """On a base, a table holds the rows and then the columns of the places that have no row there."""
    held = np.frombuffer(zlib.decompress(packed), "<i4").reshape(-1, table.size or 1)
    if base is None:
        return held
    rows = np.frombuffer(zlib.decompress(table.base_rows), "<i4")
    cells, own = base[np.ix_(rows, rows)], np.flatnonzero(rows < 0)
    cells[own], cells[:, own] = held[: len(own)], held[len(own) :].T
    return cells


class Roads:
    """The homes, schools and distances of one snapshot."""

    def __init__(self, snapshot: Any, read_table: Callable[[int], list[Any]]) -> None:
        terms, self._read_table, self._table_id = snapshot.terms, read_table, snapshot.distances_id
        self.clock = terms.get("clock")
        self.staff = {int(row["id"]): (row["home"], row.get("mode"), row.get("lunch")) for row in terms["assistants"]}
        self._rows = {id_: row for row, (kind, id_, *_point) in enumerate(terms["places"]) if kind == "school"}
        # A snapshot does not say where each distance is from, so all get the least exact of its sources.
        names = {"estimate": "estimate", "roads": "roads", "imported": "sheet"}
        self._source = next((name for key, name in names.items() if snapshot.sources.get(key)), "estimate")

    def leg(self, assistant_id: int, origin: int | None, to: int | None) -> tuple[int, int]:
        """Metres and seconds between two schools. None is her home."""
        home, mode, _lunch = self.staff[assistant_id]
        cell = tuple(home if id_ is None else self._rows[id_] for id_ in (origin, to))
        all_metres, all_seconds = self._read_table(self._table_id)
        metres = all_metres.item(cell)
        if mode:
            seconds = -(-metres * self.clock["modes"][mode][0] // 1000)
        elif all_seconds is None:
            seconds = round(sum((min(max(metres, low), high) - low) * 3.6 / km_h for low, high, km_h in _STRETCHES))
        else:
            seconds = all_seconds.item(cell)
        return metres, seconds + (self.clock["change_s"] if self.clock and to not in (None, origin) else 0)

    def route(self, assistant_id: int, stops: tuple[Stop, ...]) -> dict[str, Any]:
        """The fields of a workday. A school that the snapshot lacks adds no km."""
        if not (known := [stop for stop in stops if stop.school_id in self._rows and assistant_id in self.staff]):
            return route_without_km(stops)
        _home, mode, lunch = self.staff[assistant_id]
        rows: list[list[Any]] = []
        breaks: list[list[int]] = []
        before, free_at = None, 0
        for stop in stops:
            if stop not in known:
                rows.append([*stop, 0, 0, "estimate", 0])
                continue
            metres, seconds = self.leg(assistant_id, before and before.school_id, stop.school_id)
            late = max(free_at + _minutes(seconds) - stop.start, 0) if before else 0
            source = "" if before and before.school_id == stop.school_id else self._source
            rows.append([*stop, metres, _minutes(seconds), source, late])
            if before and lunch:
                breaks += _breaks(lunch, 60 * before.end, 60 * stop.start, seconds)
            before, free_at = stop, max(free_at, stop.end)
        metres, seconds = self.leg(assistant_id, known[-1].school_id, None)
        back = max(stop.end for stop in stops) + _minutes(seconds)
        rows.append([None, back, back, None, metres, _minutes(seconds), self._source, 0])
        return {
            "stop_rows": rows,
            "lunch": breaks[0] if breaks else [],
            "distance_m": sum(row[4] for row in rows),
            "source": self._source if len(known) == len(stops) else "estimate",
            "transport": "bike" if mode else "car",
            "is_late": any(row[7] for row in rows),
        }


def route_without_km(stops: tuple[Stop, ...]) -> dict[str, Any]:
    if not stops:
        return {}
    back = max(stop.end for stop in stops)
    return {"stop_rows": [[*stop, 0, 0, "estimate", 0] for stop in (*stops, (None, back, back, None))]}


def _breaks(lunch: list[Any], free_s: int, until_s: int, drive_s: int) -> Iterator[list[int]]:
    """Her lunch before the drive, and after it, if it fits."""
    length_s, (opens_s, closes_s) = lunch
    for low_s, high_s in ((free_s, until_s - drive_s), (free_s + drive_s, until_s)):
        if (start_s := max(low_s, opens_s)) + length_s <= min(high_s, closes_s):
            yield [start_s // 60, (start_s + length_s) // 60]


class Fortnight:
    """A published plan: its visits and meetings by weekday, and the supports that it leaves without a place."""

    def __init__(self, plan: Any, snapshot: Any, roads: Roads, present_bells: list[int]) -> None:
        terms, self.roads = snapshot.terms, roads
        self._bells, self._parts = plan.published_bells or present_bells, terms.get("parts_per_hour", 1)
        self.period_minutes = self._bells[5]
        if roads.clock and terms["pupils"]:
            first = terms["pupils"][0]
            self.period_minutes = round(first["duration_s"] / 60 / (first["hours"] / self._parts))
        members, places = members_by_id(terms), terms["places"]
        pupils = {row["id"]: row | {"school": places[row["school"]][1]} for row in terms["pupils"]}
        self.needs = {
            support_of(id_): int(skill.partition("/")[2]) if skill else None
            for of_pupil in members.values()
            for id_, skill in of_pupil
        }

        self._visits: dict[tuple[str, int], dict[str, Planned]] = defaultdict(dict)
        self.weeks: dict[Support, list[Weekly]] = {}
        alternates = any(row.get("every_other_week") for row in pupils.values())
        for row in sorted(plan.route_rows, key=lambda row: int(row["ta"])):
            in_a = list(self._timed(row, "A", pupils, plan.fixed_starts))
            in_b = list(self._timed(row, "B", pupils, plan.fixed_starts)) if alternates else in_a
            for week, own, other in (("A", in_a, in_b), ("B", in_b, in_a)):
                for position, (id_, weekly) in enumerate(own):
                    weekly = weekly if (id_, weekly) in other else weekly._replace(week=week)
                    for member, _skill in members[id_]:
                        self._add(week, member, Planned(support_of(member), weekly, position))

        self.meetings: dict[int, dict[int, list[Stop]]] = defaultdict(dict)  # by weekday and assistant
        rows = sorted(roads.clock["meetings"] if roads.clock else [], key=lambda row: row[3])
        for id_, place, weekday, start_s, duration_s, present in rows:
            stop = Stop(places[place][1], start_s // 60, _minutes(start_s + duration_s), int(id_))
            for assistant in present:
                self.meetings[weekday].setdefault(int(assistant), []).append(stop)

        self.unplaced: dict[Support, tuple[int, float]] = {}  # the school, and the hours of a week
        for id_, row in pupils.items():
            parts = sum(length[0] for length in row.get("lengths", ())) or row["visits"] * row["hours"]
            owed = row["school"], parts / self._parts / (2 if row.get("every_other_week") else 1)
            self.unplaced |= {support_of(own): owed for own, _ in members[id_] if support_of(own) not in self.weeks}

    def on(self, day: date) -> dict[str, Planned]:
        """By the key under which cover and the register know a visit."""
        return self._visits["AB"[(day - _A_MONDAY).days // 7 % 2], day.weekday()]

    def _add(self, week: str, id_: str, visit: Planned) -> None:
        of_day, turn = self._visits[week, visit.weekly.weekday], 1
        while f"{id_}/{turn}" in of_day:
            turn += 1
        of_day[f"{id_}/{turn}"] = visit
        if week == visit.weekly.week[0]:
            self.weeks[visit.support] = sorted([*self.weeks.get(visit.support, ()), visit.weekly])

    def _timed(
        self, route: dict[str, Any], week: str, pupils: dict[str, Any], agreed: dict[str, dict[str, str]]
    ) -> Iterator[tuple[str, Weekly]]:
        """A plan by hours gets the times that its rosters suggested: each visit as early as it can be."""
        assistant_id, weekday, here, free_at = int(route["ta"]), route["day"], None, 0
        columns = (route.get(name, ()) for name in ("pupils", "starts_s", "weeks", "lengths"))
        for id_, start_s, weeks, index in zip_longest(*columns):
            if week not in (weeks or "AB"):
                continue
            pupil, fixed = pupils[id_], agreed.get(id_, {}).get(str(weekday))
            lengths = pupil.get("lengths", [])[index or 0 :] or [[pupil["hours"], pupil.get("duration_s")]]
            if self.roads.clock:
                start, end = (start_s or 0) // 60, _minutes((start_s or 0) + lengths[0][1])
                times = start, end, end - start
            else:
                drive = _minutes(self.roads.leg(assistant_id, here, pupil["school"])[1]) if here else 0
                arrival = math.ceil((free_at + drive) / _STEP_MINUTES) * _STEP_MINUTES if drive else free_at
                times = self._suggested(weekday, arrival, lengths[0][0] / self._parts, fixed)
                here, free_at = pupil["school"], max(free_at, times[1])
            yield id_, Weekly(weekday, *times, "AB", assistant_id, pupil["school"], bool(fixed))

    def _suggested(self, weekday: int, arrival: int, hours: float, agreed: str | None) -> tuple[int, int, int]:
        """Start, end and minutes of teaching. A period does not overlap the school's lunch."""
        opens, lunch_start, lunch_end, closes, wednesday_end, period = self._bells
        has_lunch = lunch_start < (wednesday_end if weekday == _WEDNESDAY else closes)

        def after_lunch(start: int, minutes: int) -> int:
            return lunch_end if has_lunch and max(start, lunch_start) < min(start + minutes, lunch_end) else start

        first, *others = (math.ceil(min(hours - done, 1) * period) for done in range(math.ceil(hours)))
        start = minutes_in(agreed) if agreed else after_lunch(max(arrival, opens), first)
        end = start + first
        for minutes in others:
            end = after_lunch(end, minutes) + minutes
        return start, end, round(hours * period) if end - start > first + sum(others) else end - start


def _minutes(seconds: int) -> int:
    return -(-seconds // 60)
