"""The published plans as the agenda needs them. No other module of the agenda reads a plan's routes."""

from collections import Counter, defaultdict
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from planning.agenda.queries.visits import DatedVisit
from planning.formats.fortnight import week_of
from planning.formats.supports import pupil_pk_of, support_id
from planning.models import Bells
from planning.plans.queries.days import PlannedDay, bells_of, planned_days
from planning.plans.queries.published import Version
from planning.scenarios.queries.snapshots import thaw
from solver.clock import Week


class PlannedMeeting(NamedTuple):
    meeting_id: int
    school_id: int
    start: int
    end: int


class PlannedDate:
    """What a plan has on one weekday of week A or B. The visits' `day` means nothing yet."""

    def __init__(self) -> None:
        self.visits: dict[str, DatedVisit] = {}
        self.meetings: dict[int, list[PlannedMeeting]] = {}
        self.by_assistant: dict[int, list[DatedVisit]] = {}
        self.by_pupil: dict[int | None, list[DatedVisit]] = {}
        self.by_school: dict[int, list[DatedVisit]] = {}


class OwedSupport(NamedTuple):
    solver_id: str  # its own or its group's
    pupil_id: int
    support: int
    need_id: int | None
    school_id: int
    visit_minutes: int  # of its longest visit
    week_minutes: float  # the mean of two weeks

    @property
    def support_id(self) -> str:
        return support_id(self.pupil_id, self.support)


class Fortnight:
    """A published plan, indexed. Shared between threads: read it, never change it."""

    def __init__(self, version: Version, bells: Bells) -> None:
        plan = version.plan
        frozen = thaw(plan.snapshot)
        self.frozen = frozen._replace(problem=frozen.across_teams)  # a stand-in may come from any team
        self.bells = bells_of(plan, bells) or bells  # they count only without a clock
        self.period_minutes = self._period_minutes()
        self.has_clock = self.frozen.problem.clock is not None
        self.alternates = any(pupil.every_other_week for pupil in self.frozen.problem.pupils)
        self._served: set[str] = set()
        self._dates = {(week, day): PlannedDate() for week in (Week.A, Week.B) for day in range(7)}
        for week in (Week.A, Week.B) if self.alternates else (Week.A,):
            turns: Counter[tuple[int, str]] = Counter()
            for planned in planned_days(plan, week, bells=bells):
                self._add(self._dates[week, planned.day], planned, turns)
        if not self.alternates:
            self._dates |= {(Week.B, day): self._dates[Week.A, day] for day in range(7)}
        self.supports = self._supports()
        self.unserved = {id_: support for id_, support in self.supports.items() if id_ not in self._served}

    def on(self, day: date) -> PlannedDate:
        return self._dates[week_of(day), day.weekday()]

    def has_assistant(self, assistant_id: int) -> bool:
        return str(assistant_id) in self.frozen.problem.assistant_by_id

    def _period_minutes(self) -> int:
        problem = self.frozen.problem
        if problem.clock and problem.pupils:
            return round(problem.pupils[0].duration_s / 60 / problem.periods(problem.pupils[0].hours))
        return self.bells.period

    def _add(self, into: PlannedDate, planned: PlannedDay, turns: Counter[tuple[int, str]]) -> None:
        hers = planned.assistant_id
        for position, stop in enumerate(planned.stops):
            if stop.meeting_id is not None:
                meeting = PlannedMeeting(stop.meeting_id, stop.school_id, stop.start, stop.end)
                into.meetings.setdefault(hers, []).append(meeting)
            minutes = round(stop.hours * self.period_minutes) if stop.pauses_for_lunch else stop.end - stop.start
            for member in stop.members:
                # A hand-made plan may visit a pupil twice in a day.
                turns[planned.day, member.id] += 1
                visit = DatedVisit(
                    day=date.min,
                    key=f"{member.id}/{turns[planned.day, member.id]}",
                    assistant_id=hers,
                    pupil_id=member.pupil_pk,
                    support=member.number,
                    need_id=member.need_pk,
                    school_id=stop.school_id,
                    start=stop.start,
                    end=stop.end,
                    minutes=minutes,
                    owed_minutes=minutes,
                    own_assistant_id=hers,
                    position=position,
                    is_agreed=stop.is_agreed,
                )
                into.visits[visit.key] = visit
                into.by_assistant.setdefault(hers, []).append(visit)
                into.by_pupil.setdefault(visit.pupil_id, []).append(visit)
                into.by_school.setdefault(visit.school_id, []).append(visit)
                self._served.add(member.id)

    def _supports(self) -> dict[str, OwedSupport]:
        problem, found = self.frozen.problem, {}
        for terms in problem.pupils:
            visit_minutes = round(problem.periods(terms.hours) * self.period_minutes)
            week_minutes = problem.periods(terms.week_hours) * self.period_minutes / (1 + terms.every_other_week)
            school_id = self.frozen.places[terms.school].id
            for member in self.frozen.members_of(terms.id):
                found[member.id] = OwedSupport(
                    *(terms.id, member.pupil_pk, member.number, member.need_pk, school_id),
                    *(visit_minutes, week_minutes),
                )
        return found


def fortnight_of(version: Version, bells: Bells) -> Fortnight:
    """`bells` are the institute's, for a plan by hours that has none of its own."""
    return _fortnight(version._replace(ends_on=None), bells)


@lru_cache(maxsize=64)
def _fortnight(version: Version, bells: Bells) -> Fortnight:
    return Fortnight(version, bells)


@lru_cache(maxsize=256)
def teachers_in(version: Version) -> dict[int, set[int]]:
    """Each pupil's assistants. It spares reading the snapshot, so of a group it has only the first member."""
    teachers = defaultdict(set)
    for route in version.plan.routes:
        for id_ in route.pupils:
            teachers[pupil_pk_of(id_)].add(int(route.assistant))
    return dict(teachers)
