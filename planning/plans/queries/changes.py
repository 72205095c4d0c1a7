"""What changes in each assistant's week from one plan to another. It says nothing about her colleagues."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock, clock_span
from planning.formats.numbers import day_name
from planning.formats.periods import periods
from planning.formats.snapshots import FrozenPlace
from planning.models import Assistant, Plan
from planning.plans.queries.faults import day_in_week
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import Frozen, thaw
from solver.clock import Week
from solver.itinerary import metres_by_assistant


class Kind(StrEnum):
    GAINED = "gained"
    LOST = "lost"
    DAYS = "days"
    HOURS = "hours"
    SCHOOL = "school"
    SCHOOL_MOVED = "school_moved"
    START_FIXED = "start_fixed"
    START_FREED = "start_freed"
    ORDER = "order"
    TIMES = "times"
    MEETING_ADDED = "meeting_added"
    MEETING_GONE = "meeting_gone"


class RosterChange(NamedTuple):
    kind: Kind
    pupil: str | None = None
    days: tuple[int, ...] = ()
    old_days: tuple[int, ...] = ()
    school: int | None = None
    hours: float | None = None
    start: str | None = None
    # With a clock: the day, start and weeks of each visit.
    times: tuple[tuple[int, int, Week], ...] = ()
    old_times: tuple[tuple[int, int, Week], ...] = ()


@dataclass(frozen=True)
class WeekChanges:
    assistant: Assistant
    changes: tuple[RosterChange, ...]
    sentences: tuple[str, ...]  # one for each change
    before_m: int
    after_m: int

    @property
    def extra_m(self) -> int:
        return self.after_m - self.before_m


_SENTENCES = {
    Kind.GAINED: _("New: %(pupil)s at %(school)s, on %(days)s."),
    Kind.LOST: _("No more visits to %(pupil)s (they were on %(old_days)s)."),
    Kind.DAYS: _("%(pupil)s moves from %(old_days)s to %(days)s."),
    Kind.HOURS: _("A visit to %(pupil)s now takes %(hours)s h."),
    Kind.SCHOOL: _("%(pupil)s now goes to %(school)s."),
    Kind.SCHOOL_MOVED: _("%(school)s, where %(pupil)s goes, has a new position on the map."),
    Kind.START_FIXED: _("The visit to %(pupil)s on %(days)s starts at %(start)s."),
    Kind.START_FREED: _("The visit to %(pupil)s on %(days)s no longer has a fixed start."),
    Kind.ORDER: _("The visits on %(days)s are in another order."),
    Kind.TIMES: _("%(pupil)s moves from %(old_days)s to %(days)s."),
    Kind.MEETING_ADDED: _("New: a meeting at %(school)s, on %(days)s %(start)s."),
    Kind.MEETING_GONE: _("No more meeting at %(school)s on %(days)s %(start)s."),
}


@dataclass
class _Pupil:
    school: FrozenPlace
    hours: float
    starts: dict[str, str]
    days: tuple[int, ...] = ()
    times: tuple[tuple[int, int, Week], ...] = ()


@dataclass
class _Week:
    pupils: dict[str, _Pupil] = field(default_factory=dict)
    order: dict[int, tuple[str, ...]] = field(default_factory=dict)
    meetings: list[tuple[int, str, int]] = field(default_factory=list)  # day, times and school
    distance_m: int = 0


def changes_between(before: Plan | None, after: Plan, names: Names | None = None) -> list[WeekChanges]:
    """For each assistant whose visits or km differ, by code. Without `before`, every pupil is new."""
    names, old, new = names or Names(), _weeks(before), _weeks(after)
    found = (_week_changes(id_, old[id_], new[id_], names) for id_ in {*old, *new} if old[id_] != new[id_])
    return sorted(
        (week for week in found if week.changes or week.extra_m),
        key=lambda week: (week.assistant.code, week.assistant.pk),
    )


def day_names(days: Iterable[int]) -> str:
    return ", ".join(map(day_name, days))


def _weeks(plan: Plan | None) -> dict[str, _Week]:
    weeks: dict[str, _Week] = defaultdict(_Week)
    if plan is None:
        return weeks
    frozen = thaw(plan.snapshot)
    for id_, metres in metres_by_assistant(frozen.problem, plan.routes).items():
        weeks[id_].distance_m = metres
    for (id_, day), meetings in frozen.problem.meetings_by_day.items():
        for one in meetings:
            span = clock_span(one.start_s // 60, (one.start_s + one.duration_s) // 60)
            weeks[id_].meetings.append((day, span, frozen.places[one.place].id))
    for route in plan.routes:
        week = weeks[route.assistant]
        week.order[route.day] = () if frozen.problem.clock else route.pupils
        for stop in route.stops:
            for member in frozen.members_of(stop.pupil):
                pupil = week.pupils.setdefault(member.id, _unvisited(frozen, stop.pupil, plan))
                pupil.days += (route.day,)
                if stop.start_s is not None:
                    pupil.times += ((route.day, stop.start_s // 60, stop.week),)
    return weeks


def _unvisited(frozen: Frozen, id_: str, plan: Plan) -> _Pupil:
    terms = frozen.problem.pupil_by_id[id_]
    return _Pupil(frozen.places[terms.school], frozen.problem.periods(terms.hours), plan.fixed_starts.get(id_, {}))


def _week_changes(assistant_id: str, old: _Week, new: _Week, names: Names) -> WeekChanges:
    changes = tuple(_compare(old, new))
    sentences = tuple(_describe(change, names) for change in changes)
    return WeekChanges(names.assistant(assistant_id), changes, sentences, old.distance_m, new.distance_m)


def _compare(old: _Week, new: _Week) -> Iterator[RosterChange]:
    for id_, pupil in new.pupils.items():
        if id_ not in old.pupils:
            yield RosterChange(Kind.GAINED, id_, pupil.days, school=pupil.school.id, times=pupil.times)
    for id_, pupil in old.pupils.items():
        if id_ in new.pupils:
            yield from _pupil_changes(id_, pupil, new.pupils[id_])
        else:
            yield RosterChange(Kind.LOST, id_, old_days=pupil.days)
    for day, order in new.order.items():
        old_order = old.order.get(day, ())
        if [id_ for id_ in order if id_ in old_order] != [id_ for id_ in old_order if id_ in order]:
            yield RosterChange(Kind.ORDER, days=(day,))
    for kind, own, other in ((Kind.MEETING_GONE, old, new), (Kind.MEETING_ADDED, new, old)):
        for day, span, school in sorted(set(own.meetings) - set(other.meetings)):
            yield RosterChange(kind, days=(day,), school=school, start=span)


def _pupil_changes(id_: str, old: _Pupil, new: _Pupil) -> Iterator[RosterChange]:
    if new.times and old.times != new.times:
        yield RosterChange(Kind.TIMES, id_, new.days, old.days, times=new.times, old_times=old.times)
    elif old.days != new.days:
        yield RosterChange(Kind.DAYS, id_, new.days, old.days)
    if old.hours != new.hours:
        yield RosterChange(Kind.HOURS, id_, hours=new.hours)
    if old.school != new.school:
        yield RosterChange(
            Kind.SCHOOL_MOVED if old.school.id == new.school.id else Kind.SCHOOL, id_, school=new.school.id
        )
    for day in new.days:
        if (start := new.starts.get(str(day))) != old.starts.get(str(day)) and not new.times:
            yield RosterChange(Kind.START_FIXED if start else Kind.START_FREED, id_, (day,), start=start)


def _describe(change: RosterChange, names: Names) -> str:
    return _SENTENCES[change.kind] % {
        "pupil": change.pupil and names.pupil(change.pupil),
        "school": change.school and names.school(change.school),
        "days": _times(change.times) or day_names(change.days),
        "old_days": _times(change.old_times) or day_names(change.old_days),
        "hours": change.hours and periods(change.hours),
        "start": change.start,
    }


def _times(times: Iterable[tuple[int, int, Week]]) -> str:
    return ", ".join(
        day_in_week(f"{day_name(day)} {clock(start)}", "" if week == Week.BOTH else week) for day, start, week in times
    )
