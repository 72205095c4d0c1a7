"""A problem or a plan from JSON. What is wrong is refused by the name of its field."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from solver.clock import Clock, FixedStop, Lunch, Span, TravelMode, Week, Windows
from solver.files import fields
from solver.files.fields import Field
from solver.files.places import read_matrix, read_place, read_places
from solver.plan import Reason, Route, SolverPlan, Unserved
from solver.problem import Problem, SolverAssistant, SolverPupil, VisitLength, clock_fields

_NEED_A_CLOCK = {
    "top": ("max_leg_m", "modes", "change_s", "start_step_s", "meetings"),
    "tas": clock_fields(SolverAssistant),
    "pupils": clock_fields(SolverPupil),
}


def problem_from_json(data: Any) -> Problem:
    top = Field(data)
    version = top["format"].one_of([fields.PROBLEM_FORMAT, fields.CLOCK_PROBLEM_FORMAT, fields.WEEK_PROBLEM_FORMAT])
    pupils, assistants = top["pupils"].items(most=fields.MAX_PUPILS), top["tas"].items(most=fields.MAX_ASSISTANTS)
    days = top["days"].whole(1, fields.MAX_DAYS)
    assistant_ids = _unique_ids(assistants)
    _unique_ids(pupils)
    locations, distances_m = read_places(top)
    reader = _ProblemReader(days, len(distances_m), assistant_ids)
    clock = None
    if version != fields.PROBLEM_FORMAT:
        if top.get("durations_s") or top.get("seconds_per_km"):
            clock = reader.clock(top)
        else:
            _refuse_clock_fields({"top": [top], "tas": assistants, "pupils": pupils})
    return Problem(
        days=days,
        min_day_gap=top["min_day_gap"].whole(1, fields.MAX_VISITS),
        distances_m=distances_m,
        assistants=tuple(reader.assistant(field, clock) for field in assistants),
        pupils=tuple(reader.timed_pupil(field) if clock else reader.pupil(field, field) for field in pupils),
        max_moves=top.optional("max_moves", Field.count),
        name=top.optional("name", Field.text) or "",
        locations=locations,
        clock=clock,
    )


def _refuse_clock_fields(objects: dict[str, list[Field]]) -> None:
    for kind, keys in _NEED_A_CLOCK.items():
        for field in filter(None, (parent.get(key) for parent in objects[kind] for key in keys)):
            field.refuse("needs a clock: give durations_s or seconds_per_km")


def _unique_ids(entries: list[Field]) -> Collection[str]:
    first_use: dict[str, str] = {}
    for entry in entries:
        field = entry["id"]
        if not field.text():
            field.refuse("is empty")
        if first_use.setdefault(field.value, entry.name) != entry.name:
            field.refuse(f"is a duplicate: {first_use[field.value]} has the id {field.value!r} too")
    return first_use


def _seconds(field: Field) -> int:
    return field.whole(0, fields.MAX_TIME_S)


def _hours(field: Field) -> int:
    return field.whole(1, fields.MAX_HOURS)


def _span(field: Field) -> Span:
    from_s, until_s = map(_seconds, field.items(exactly=2))
    if until_s < from_s:
        field.refuse(f"ends at {until_s}, before it begins at {from_s}")
    return from_s, until_s


def _lunch(field: Field) -> Lunch:
    duration_s, (opens_s, closes_s) = lunch = Lunch(_seconds(field["duration_s"]), _span(field["window"]))
    if duration_s > closes_s - opens_s:
        field["window"].refuse(f"lasts {closes_s - opens_s} s, too short for a break of {duration_s} s")
    return lunch


@dataclass(frozen=True)
class _ProblemReader:
    """Reads the objects whose limits depend on the rest of the file."""

    days: int
    places: int
    assistant_ids: Collection[str]

    def clock(self, top: Field) -> Clock:
        modes = top.optional("modes", lambda modes: modes.members(fields.MAX_MODES)) or {}
        meetings = top.listed("meetings", fields.MAX_MEETINGS)
        _unique_ids(meetings)
        return Clock(
            travel=self._mode(top),
            modes={name: self._mode(field) for name, field in modes.items()},
            change_s=top.optional("change_s", _seconds) or 0,
            start_step_s=top.optional("start_step_s", lambda step: step.whole(1, fields.MAX_TIME_S)) or 1,
            meetings=tuple(map(self._meeting, meetings)),
        )

    def assistant(self, field: Field, clock: Clock | None) -> SolverAssistant:
        assistant = SolverAssistant(
            id=field["id"].text(),
            home=read_place(field["home"], self.places),
            hours=tuple(day.whole(0, fields.MAX_HOURS) for day in field["hours"].items(exactly=self.days)),
            skills=frozenset(skill.text() for skill in field.listed("skills")),
            max_week_m=field.optional("max_week_m", Field.count),
            week_hours=field.optional("week_hours", Field.count),
        )
        if not clock:
            return assistant
        if (mode := field.get("mode")) and mode.text() not in clock.modes:
            mode.expected("the name of one of the modes")
        return replace(
            assistant,
            shifts=field.optional("shifts", self._shifts),
            max_day_s=field.optional("max_day_s", _seconds),
            lunch=field.optional("lunch", _lunch),
            mode=mode.value if mode else None,
        )

    def pupil(self, field: Field, longest_visit: Field) -> SolverPupil:
        return SolverPupil(
            id=field["id"].text(),
            school=read_place(field["school"], self.places),
            visits=field["visits"].whole(1, fields.MAX_VISITS),
            hours=_hours(longest_visit["hours"]),
            skill=field.optional("skill", Field.text),
            days=field.optional("days", self._weekdays),
            pinned_ta=field.optional("pinned_ta", self._assistant_id),
            barred_tas=frozenset(map(self._assistant_id, field.listed("barred_tas"))),
            accepted_tas=frozenset(map(self._assistant_id, field.listed("accepted_tas"))),
            current_ta=field.optional("current_ta", self._assistant_id),
            current_days=field.optional("current_days", self._weekdays),
            priority=field.optional("priority", Field.flag) or False,
        )

    def timed_pupil(self, field: Field) -> SolverPupil:
        visits = field["visits"].whole(1, fields.MAX_VISITS)
        uneven = field.optional("lengths", lambda listed: listed.items(exactly=visits)) or []
        lengths = tuple(map(self._length, uneven))
        every_other_week = field.optional("every_other_week", Field.flag) or False
        if every_other_week and visits != 1:
            field["every_other_week"].refuse(f"needs 1 visit, not {visits}")
        return replace(
            self.pupil(field, max(uneven, key=lambda length: length["hours"].value, default=field)),
            duration_s=max(length.duration_s for length in lengths) if lengths else _seconds(field["duration_s"]),
            windows=field.optional("windows", self._windows),
            lengths=lengths,
            every_other_week=every_other_week,
            persons=frozenset(person.text() for person in field.listed("persons", fields.MAX_PUPILS)),
            current_week=field.optional("current_week", lambda week: Week(week.one_of([Week.A, Week.B]))),
            current_starts_s=self._by_current_day(field, "current_starts_s", _seconds),
            current_lengths=self._by_current_day(field, "current_lengths", lambda index: index.whole(0, visits - 1)),
        )

    def _by_current_day(self, pupil: Field, key: str, read: Callable[[Field], int]) -> tuple[int, ...] | None:
        """A list with an entry for each of `current_days`, put in the order of the days."""
        if not (listed := pupil.get(key)):
            return None
        days = [self._day(day) for day in pupil["current_days"].items()]
        by_day = dict(zip(days, map(read, listed.items(exactly=len(days))), strict=True))
        return tuple(by_day[day] for day in sorted(by_day))

    def _mode(self, field: Field) -> TravelMode:
        table = field.optional("durations_s", lambda rows: read_matrix(rows, self.places, fields.MAX_TIME_S))
        pace = field["seconds_per_km"] if table is None else field.get("seconds_per_km")
        seconds_per_km = pace.whole(0, fields.MAX_SECONDS_PER_KM) if pace else 0
        return TravelMode(seconds_per_km, table, field.optional("max_leg_m", Field.count))

    def _meeting(self, field: Field) -> FixedStop:
        return FixedStop(
            id=field["id"].text(),
            place=read_place(field["place"], self.places),
            day=self._day(field["day"]),
            start_s=_seconds(field["start_s"]),
            duration_s=_seconds(field["duration_s"]),
            assistants=frozenset(map(self._assistant_id, field["tas"].items(most=fields.MAX_ASSISTANTS))),
            hours=field.optional("hours", lambda hours: hours.whole(0, fields.MAX_HOURS)) or 0,
        )

    def _length(self, field: Field) -> VisitLength:
        windows = field.optional("windows", self._windows)
        return VisitLength(_hours(field["hours"]), _seconds(field["duration_s"]), windows)

    def _windows(self, field: Field) -> Windows:
        return tuple(tuple(map(_span, day.items(most=fields.MAX_WINDOWS))) for day in field.items(exactly=self.days))

    def _shifts(self, field: Field) -> tuple[Span | None, ...]:
        return tuple(None if day.value is None else _span(day) for day in field.items(exactly=self.days))

    def _day(self, field: Field) -> int:
        return field.whole(0, self.days - 1)

    def _weekdays(self, field: Field) -> tuple[int, ...]:
        return tuple(sorted(set(map(self._day, field.items()))))

    def _assistant_id(self, field: Field) -> str:
        if field.text() not in self.assistant_ids:
            field.expected("the id of one of the tas")
        return field.value


_Read = TypeVar("_Read")


def plan_from_json(data: Any) -> SolverPlan:
    """A plan of the right form. Unknown ids and days, and missing starts, are broken rules for the checker."""
    top = Field(data)
    top["format"].one_of([fields.PLAN_FORMAT])
    return SolverPlan(
        routes=tuple(_route(field) for field in top["routes"].items(most=fields.MAX_PUPILS * fields.MAX_DAYS)),
        unserved=tuple(_unserved(field) for field in top.listed("unserved")),
        total_m=top["total_m"].count(),
        lower_bound_m=top.optional("lower_bound_m", Field.count),
    )


def _route(field: Field) -> Route:
    pupils = tuple(pupil.text() for pupil in field["pupils"].items(most=fields.MAX_PUPILS))

    def for_each_pupil(key: str, read: Callable[[Field], _Read]) -> tuple[_Read, ...]:
        return field.optional(key, lambda listed: tuple(map(read, listed.items(exactly=len(pupils))))) or ()

    return Route(
        field["ta"].text(),
        _any_whole(field["day"]),
        pupils,
        tuple(
            None if start.value is None else _any_whole(start) for start in field.listed("starts_s", fields.MAX_PUPILS)
        ),
        for_each_pupil("weeks", lambda week: Week(week.one_of(list(Week)))),
        for_each_pupil("lengths", lambda length: length.whole(0, fields.MAX_VISITS)),
    )


def _any_whole(field: Field) -> int:
    return field.whole(-fields.MAX_WHOLE, fields.MAX_WHOLE)


def _unserved(field: Field) -> Unserved:
    reason = field.optional("reason", lambda reason: Reason(reason.one_of(list(Reason))))
    return Unserved(field["pupil"].text(), reason or Reason.NOT_PLACED)
