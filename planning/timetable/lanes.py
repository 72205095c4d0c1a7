"""One assistant's day as blocks on the board. The solver gives the times; this only says what is drawn where."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from planning.formats.clock import DAY_MINUTES, clock, clock_span
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen
from solver.clock import Week
from solver.itinerary import Activity, Itinerary
from solver.plan import Route
from solver.problem import Pupil

_SCHOOL_DAY = 8 * 60 + 30, 15 * 60 + 30
_MARGIN_MINUTES = 30


class Block(NamedTuple):
    """Times are minutes after midnight."""

    kind: str  # an Activity, "school" for the heading of a stay, or "away" for a time at which she does not work
    start: int = 0
    end: int = 0
    label: str = ""
    week: Week = Week.BOTH
    track: int = 0  # above 0 where it would cover another block
    distance_m: int = 0
    # The rest is for visits and meetings.
    when: str = ""
    school: str = ""
    has_heading: bool = False
    pupil: str = ""
    position: int = 0
    is_pinned: bool = False
    is_agreed: bool = False
    is_changed: bool = False  # and not yet published
    faults: str = ""

    @property
    def at(self) -> str:
        """As board.js reads it."""
        return f"{self.start} {self.end} {self.week} {self.track}"

    @property
    def starts(self) -> str:
        return clock(self.start)


class TimeAxis(NamedTuple):
    start: int
    end: int

    @property
    def hours(self) -> list[Block]:
        return [Block("hour", at, at + 60, clock(at)) for at in range(self.start + -self.start % 60, self.end, 60)]


def axis_of(pupils: Iterable[Pupil], blocks: Iterable[Block]) -> TimeAxis:
    """Wide enough for every visit and meeting, and for any time at which one of the pupils is free."""
    times = {time for block in blocks if block.school for time in (block.start, block.end)}
    windows = {window for pupil in pupils for day in pupil.length().windows or () for window in day}
    times |= {time_s // 60 for window in windows for time_s in window} or set(_SCHOOL_DAY)
    start, end = min(times) - _MARGIN_MINUTES, max(times) + _MARGIN_MINUTES
    return TimeAxis(start - start % 30, end + -end % 15)


@dataclass(frozen=True)
class DayLane:
    frozen: Frozen
    names: Names
    route: Route
    days: Sequence[Itinerary]  # of weeks A and B, or one for both
    pinned: Collection[str]
    agreed: Collection[str]
    faults: Mapping[str, str]  # by pupil
    changed: Collection[str]

    def blocks(self) -> list[Block]:
        stays = _with_headings(_on_tracks(sorted([*self._visits(), *self._meetings()], key=lambda block: block.start)))
        return sorted([*self._away(), *self._between(), *stays], key=lambda block: block.start)

    def _visits(self) -> Iterator[Block]:
        problem = self.frozen.problem
        for position, stop in enumerate(self.route.stops):
            pupil = problem.pupil_by_id[stop.pupil]
            duration_s = pupil.length(stop.length).duration_s
            start = (stop.start_s or 0) // 60
            end = start + duration_s // 60
            yield Block(
                Activity.VISIT,
                start,
                end,
                self.names.label(self.frozen, stop.pupil),
                stop.week,
                when=clock_span(start, end),
                school=self._school(pupil.school),
                pupil=stop.pupil,
                position=position,
                is_pinned=stop.pupil in self.pinned,
                is_agreed=stop.pupil in self.agreed,
                is_changed=stop.pupil in self.changed,
                faults=self.faults[stop.pupil],
            )

    def _meetings(self) -> Iterator[Block]:
        for at in self.days[0].appointments:
            if at.meeting:
                start, end, name = at.start_s // 60, at.end_s // 60, self.names.meeting(at.meeting.id).name
                yield Block(
                    Activity.MEETING, start, end, name, when=clock_span(start, end), school=self._school(at.place)
                )

    def _between(self) -> Iterator[Block]:
        """Drives and lunch. What both weeks share is drawn once."""
        weeks: dict[Block, list[Week]] = defaultdict(list)
        for week, day in zip((Week.A, Week.B), self.days, strict=False):
            for activity, start_s, end_s, _to, distance_m in day.timeline():
                if activity in (Activity.DRIVE, Activity.LUNCH):
                    weeks[Block(activity, start_s // 60, end_s // 60, distance_m=distance_m)].append(week)
        return (block if len(own) == len(self.days) else block._replace(week=own[0]) for block, own in weeks.items())

    def _away(self) -> list[Block]:
        shift = self.days[0].assistant.shift(self.route.day)
        spans = ((0, shift[0] // 60), (shift[1] // 60, DAY_MINUTES)) if shift else ()
        return [Block("away", start, end) for start, end in spans if start < end]

    def _school(self, place: int) -> str:
        return self.names.school(self.frozen.places[place].id).name


def _on_tracks(blocks: list[Block]) -> list[Block]:
    """Each on the first track that is free, so that no block hides another where a rule is broken."""
    free_from: dict[tuple[int, str], int] = {}
    placed = []
    for block in blocks:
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
