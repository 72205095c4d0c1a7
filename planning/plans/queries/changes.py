"""What changes in each assistant's week from one plan to another. It says nothing about her colleagues."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import day_name
from planning.formats.snapshots import FrozenPlace
from planning.models import Assistant, Plan
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from solver.check import legs_m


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


class Change(NamedTuple):
    kind: Kind
    pupil: str | None = None
    days: tuple[int, ...] = ()
    old_days: tuple[int, ...] = ()
    school: int | None = None
    hours: int | None = None
    start: str | None = None


@dataclass(frozen=True)
class WeekChanges:
    assistant: Assistant
    changes: tuple[Change, ...]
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
}


@dataclass
class _Pupil:
    school: FrozenPlace
    hours: int
    starts: dict[str, str]
    days: tuple[int, ...] = ()


@dataclass
class _Week:
    pupils: dict[str, _Pupil] = field(default_factory=dict)
    order: dict[int, tuple[str, ...]] = field(default_factory=dict)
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
    for route in plan.routes:
        week = weeks[route.assistant]
        week.order[route.day] = route.pupils
        week.distance_m += sum(legs_m(frozen.problem, route))
        for id_ in route.pupils:
            terms = frozen.problem.pupil_by_id[id_]
            unvisited = _Pupil(frozen.places[terms.school], terms.hours, plan.fixed_starts.get(id_, {}))
            week.pupils.setdefault(id_, unvisited).days += (route.day,)
    return weeks


def _week_changes(assistant_id: str, old: _Week, new: _Week, names: Names) -> WeekChanges:
    changes = tuple(_compare(old, new))
    sentences = tuple(_describe(change, names) for change in changes)
    return WeekChanges(names.assistant(assistant_id), changes, sentences, old.distance_m, new.distance_m)


def _compare(old: _Week, new: _Week) -> Iterator[Change]:
    for id_, pupil in new.pupils.items():
        if id_ not in old.pupils:
            yield Change(Kind.GAINED, id_, pupil.days, school=pupil.school.id)
    for id_, pupil in old.pupils.items():
        if id_ in new.pupils:
            yield from _pupil_changes(id_, pupil, new.pupils[id_])
        else:
            yield Change(Kind.LOST, id_, old_days=pupil.days)
    for day, order in new.order.items():
        old_order = old.order.get(day, ())
        if [id_ for id_ in order if id_ in old_order] != [id_ for id_ in old_order if id_ in order]:
            yield Change(Kind.ORDER, days=(day,))


def _pupil_changes(id_: str, old: _Pupil, new: _Pupil) -> Iterator[Change]:
    if old.days != new.days:
        yield Change(Kind.DAYS, id_, new.days, old.days)
    if old.hours != new.hours:
        yield Change(Kind.HOURS, id_, hours=new.hours)
    if old.school != new.school:
        yield Change(Kind.SCHOOL_MOVED if old.school.id == new.school.id else Kind.SCHOOL, id_, school=new.school.id)
    for day in new.days:
        if (start := new.starts.get(str(day))) != old.starts.get(str(day)):
            yield Change(Kind.START_FIXED if start else Kind.START_FREED, id_, (day,), start=start)


def _describe(change: Change, names: Names) -> str:
    return _SENTENCES[change.kind] % {
        "pupil": change.pupil and names.pupil(change.pupil),
        "school": change.school and names.school(change.school),
        "days": day_names(change.days),
        "old_days": day_names(change.old_days),
        "hours": change.hours,
        "start": change.start,
    }
