"""What the board shows: each assistant's days as blocks, and the pupils without a place.

The solver gives all times, hours and km. This only says what is drawn where.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from planning.formats.clock import DAY_MINUTES, clock, clock_span
from planning.formats.numbers import week_pattern
from planning.models import Assistant
from planning.plans.accepted import accepted_digests
from planning.plans.faults import describe_fault, fault_lines
from planning.scenarios.names import Names
from planning.timetable.changes import Desk
from solver.clock import Week
from solver.itinerary import Activity, Itinerary, TimedStop, itineraries, mean_m, route_hours
from solver.plan import Route
from solver.problem import Problem
from solver.studies.figures import Workload, workloads

# Nobody drags across hundreds of rows, so a larger plan is shown one neighbourhood at a time.
_MOST_SHOWN_WHOLE = 36
_NEIGHBOURHOOD = 24
_SCHOOL_DAY = 8 * 60 + 30, 15 * 60 + 30
_MARGIN_MINUTES = 30


class Block(NamedTuple):
    """Something that is drawn in a day. Times are minutes after midnight."""

    kind: str  # an Activity, "school" for the heading of a stay, or "away" outside the assistant's working times
    start: int
    end: int
    label: str = ""
    week: Week = Week.BOTH
    track: int = 0  # above 0 where it would cover another block
    distance_m: int = 0
    # The rest is for visits and meetings.
    when: str = ""
    school: str = ""
    has_heading: bool = False
    pupil: str = ""
    spot: str = ""  # as `BoardForm` reads it
    is_hidden: bool = False  # from a limited planner
    is_pinned: bool = False
    is_agreed: bool = False
    is_changed: bool = False  # and not yet published
    faults: str = ""

    @property
    def at(self) -> str:
        """The block's place, as board.js reads it."""
        return f"{self.start} {self.end} {self.week} {self.track}"


class BoardDay(NamedTuple):
    day: int
    blocks: list[Block]
    hours: float  # of the fuller week
    available_hours: float
    distance_m: int
    faults: str  # the broken rules that are about no one pupil


class BoardRow(NamedTuple):
    assistant: Assistant
    week: Workload
    available_hours: float
    is_by_bike: bool
    hidden_pupils: int  # of other teams than a limited planner's
    days: list[BoardDay]


class Board:
    """All assistants or, in a large institute, the neighbours of the assistant `near`."""

    def __init__(self, desk: Desk, near: int | None) -> None:
        layout, frozen, problem = desk.layout, desk.terms.frozen, desk.terms.problem
        self._desk, self._frozen, self._problem = desk, frozen, problem
        shown = shown_assistants(problem, near)
        self._routes = {route[:2]: route for route in layout.routes if route.assistant in shown}
        waiting = [id_ for id_ in problem.pupil_by_id if id_ not in layout.timetable.teachers]
        drawn = [*waiting, *(id_ for route in self._routes.values() for id_ in route.pupils)]
        self.names = names = self._names_for(drawn)

        accepted = accepted_digests(desk.year, desk.day)
        faults = [one for one in layout.faults if one.assistant in shown and desk.terms.digest(one) not in accepted]
        sentences = {fault: describe_fault(fault, names, frozen) for fault in faults}
        self.faults, self.fault_count = fault_lines(sentences, names), len(sentences)
        self._faults_of: dict[tuple[str, int | None], list[str]] = defaultdict(list)
        for fault, sentence in sentences.items():
            self._faults_of[fault.pupil or f"assistant {fault.assistant}", fault.day].append(sentence)

        loads = workloads(problem, self._routes.values())
        self.rows = [self._row(id_, loads[id_]) for id_ in shown]
        self.start, self.end = self._axis(drawn)
        # Everyone, to choose a neighbourhood from; empty if all are shown.
        self.choices = list(map(names.assistant, problem.assistant_by_id if len(shown) < len(loads) else ()))
        self.waiting = [describe_need(desk, id_, names) for id_ in waiting if not names.hides(id_)]
        self.waiting_elsewhere = sum(map(names.hides, frozen.pupil_pks(waiting)))
        self.waiting_count = len(frozen.pupil_pks(waiting)) - self.waiting_elsewhere

    @property
    def hours(self) -> list[Block]:
        return [Block("hour", at, at + 60, clock(at)) for at in range(self.start + -self.start % 60, self.end, 60)]

    def _names_for(self, drawn: list[str]) -> Names:
        """Read only the pupils and schools on the page, since reading all of a large institute's is slow."""
        desk, frozen, meetings = self._desk, self._frozen, self._problem.meetings_by_day.values()
        schools = {*map(frozen.school_of, drawn), *(frozen.places[one.place].id for day in meetings for one in day)}
        schools |= {one.school_id for id_, week in desk.new_weeks.items() for one in week + desk.live.get(id_, ())}
        return Names(None, [*frozen.pupil_pks(drawn), *desk.changes], schools)

    def _axis(self, drawn: list[str]) -> tuple[int, int]:
        """Wide enough for every visit and meeting, and for any time at which one of the pupils is free."""
        blocks = (block for row in self.rows for day in row.days for block in day.blocks if block.school)
        times = {time for block in blocks for time in (block.start, block.end)}
        days = {day for id_ in drawn for day in self._problem.pupil_by_id[id_].length().windows or ()}
        times |= {time_s // 60 for day in days for window in day for time_s in window} or set(_SCHOOL_DAY)
        start, end = min(times) - _MARGIN_MINUTES, max(times) + _MARGIN_MINUTES
        return start - start % 30, end + -end % 15

    def _row(self, id_: str, load: Workload) -> BoardRow:
        problem, terms = self._problem, self._problem.assistant_by_id[id_]
        return BoardRow(
            self.names.assistant(id_),
            load,
            problem.periods(problem.teaching_hours(terms)),
            terms.mode is not None,
            sum(map(self.names.hides, self._frozen.pupil_pks(load.pupils))),
            [self._day(self._routes.get((id_, day), Route(id_, day, ()))) for day in range(problem.days)],
        )

    def _day(self, route: Route) -> BoardDay:
        problem, weeks = self._problem, itineraries(self._problem, route)
        visits = {at.stop: at for week in weeks for at in week.appointments}
        stays = [self._visit(route, position, visits[stop]) for position, stop in enumerate(route.stops)]
        for at in weeks[0].appointments:
            if at.meeting:
                stays.append(self._stay(Activity.MEETING, at, self.names.meeting(at.meeting.id).name))
        blocks = [*_away(weeks[0]), *_drives_and_lunch(weeks), *_with_headings(_on_tracks(stays))]
        return BoardDay(
            route.day,
            sorted(blocks, key=lambda block: block.start),
            problem.periods(route_hours(problem, route)),
            problem.periods(weeks[0].assistant.hours[route.day]),
            mean_m(weeks),
            " ".join(self._faults_of[f"assistant {route.assistant}", route.day]),
        )

    def _visit(self, route: Route, position: int, at: TimedStop) -> Block:
        assert at.stop
        desk, id_ = self._desk, at.stop.pupil
        return self._stay(Activity.VISIT, at, self.names.label(self._frozen, id_))._replace(
            week=at.stop.week,
            pupil=id_,
            spot=f"{route.assistant}-{route.day}-{position}",
            is_hidden=all(map(self.names.hides, self._frozen.pupil_pks([id_]))),
            is_pinned=id_ in desk.pins,
            is_agreed=desk.layout.is_agreed(id_, route.day),
            is_changed=id_ in desk.changes,
            faults=" ".join(self._faults_of[id_, None] + self._faults_of[id_, route.day]),
        )

    def _stay(self, kind: Activity, at: TimedStop, label: str) -> Block:
        start, end, school = at.start_s // 60, at.end_s // 60, self.names.school(self._frozen.places[at.place].id)
        return Block(kind, start, end, label, when=clock_span(start, end), school=school.name)


def shown_assistants(problem: Problem, near: int | None) -> list[str]:
    if len(problem.assistants) <= _MOST_SHOWN_WHOLE:
        return list(problem.assistant_by_id)
    centre = problem.assistant_by_id.get(str(near), problem.assistants[0])
    nearest = sorted(
        problem.assistants, key=lambda one: (one is not centre, problem.distances_m[centre.home, one.home])
    )
    return [assistant.id for assistant in nearest[:_NEIGHBOURHOOD]]


def describe_need(desk: Desk, id_: str, names: Names) -> dict[str, object]:
    """A pupil's name, school and hours a week, for the pages that look for a place."""
    frozen, problem = desk.terms.frozen, desk.terms.problem
    pupil = problem.pupil_by_id[id_]
    return {
        "id": id_,
        "label": names.label(frozen, id_),
        "school": names.school(frozen.school_of(id_)),
        "pattern": week_pattern([problem.periods(pupil.length(index).hours) for index in range(pupil.visits)]),
        "is_fortnightly": pupil.every_other_week,
    }


def _away(day: Itinerary) -> list[Block]:
    shift = day.assistant.shift(day.day)
    spans = ((0, shift[0] // 60), (shift[1] // 60, DAY_MINUTES)) if shift else ()
    return [Block("away", start, end) for start, end in spans if start < end]


def _drives_and_lunch(days: Sequence[Itinerary]) -> Iterator[Block]:
    """What weeks A and B share is drawn once."""
    weeks: dict[Block, list[Week]] = defaultdict(list)
    for week, day in zip((Week.A, Week.B), days, strict=False):
        for activity, start_s, end_s, _to, distance_m in day.timeline():
            if activity in (Activity.DRIVE, Activity.LUNCH):
                weeks[Block(activity, start_s // 60, end_s // 60, distance_m=distance_m)].append(week)
    return (block if len(own) == len(days) else block._replace(week=own[0]) for block, own in weeks.items())


def _on_tracks(blocks: list[Block]) -> list[Block]:
    """Put each block on the first track that is free, so that none hides another where a rule is broken."""
    free_from: dict[tuple[int, str], int] = {}
    placed = []
    for block in sorted(blocks, key=lambda block: block.start):
        track = 0
        while any(free_from.get((track, week), 0) > block.start for week in block.week):
            track += 1
        free_from |= {(track, week): block.end for week in block.week}
        placed.append(block._replace(track=track))
    return placed


def _with_headings(blocks: list[Block]) -> Iterator[Block]:
    """A school's name stands once above the weekly visits of a stay, and may run on to the next stay."""
    school = None
    for index, block in enumerate(blocks):
        has_heading = block.week == Week.BOTH and not block.track
        if has_heading and block.school != school:
            others = (later.start for later in blocks[index:] if later.school != block.school and not later.track)
            yield Block("school", block.start, next(others, DAY_MINUTES), block.school)
            school = block.school
        elif block.school != school and not block.track:
            school = None
        yield block._replace(has_heading=has_heading)
