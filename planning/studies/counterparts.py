"""The plans that one plan can be compared with, and the pupils for whom two plans differ."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext

from planning.formats.numbers import short_day_name
from planning.models import Assistant, Plan, Pupil, School
from planning.plans.comparisons import Comparison, CostedPlan
from planning.plans.faults import describe_visits
from planning.plans.queries import plans_for
from planning.scenarios.names import Names
from solver.plan import Stop


class SupportWeek(NamedTuple):
    """Who visits one support, and when."""

    assistant: str
    days: tuple[int, ...]
    visits: tuple[tuple[str, int, Stop], ...]
    school: int


class PupilChange(NamedTuple):
    """Of one support. An assistant is None in the plan that does not visit it."""

    pupil: Pupil
    school: School
    before: Assistant | None
    after: Assistant | None
    when_before: str
    when_after: str
    has_other_days: bool
    is_forced: bool


class ChangeTable(NamedTuple):
    """A limited planner gets her own pupils' rows, and the number of the other teams' pupils."""

    hers: list[PupilChange]
    others: int

    @classmethod
    def of(cls, changes: list[PupilChange], names: Names) -> "ChangeTable":
        hidden = {one.pupil.pk for one in changes if names.hides(one.pupil.pk)}
        return cls([one for one in changes if one.pupil.pk not in hidden], len(hidden))

    def __bool__(self) -> bool:
        return bool(self.hers or self.others)


def pupil_changes(comparison: Comparison) -> list[PupilChange]:
    """Every support whose assistant, days or times differ, by name. Times count if both plans have them."""
    earlier, later, names = _by_support(comparison.earlier), _by_support(comparison.later), comparison.names
    has_times = bool(comparison.earlier.problem.clock and comparison.later.problem.clock)
    when = cache(lambda week: describe_visits(week, short_day_name))
    changes = []
    for id_, known in (earlier | later).items():
        old, new = earlier.get(id_), later.get(id_)
        if old and new and old[: 2 + has_times] == new[: 2 + has_times]:
            continue
        changes.append(
            PupilChange(
                names.pupil(id_),
                names.school(known.school),
                old and names.assistant(old.assistant),
                new and names.assistant(new.assistant),
                when(old.visits) if old else "",
                when(new.visits) if new else "",
                not (old and new and old.days == new.days),
                id_ in comparison.forced,
            )
        )
    return sorted(changes, key=lambda change: (change.pupil.name.casefold(), change.pupil.pk))


def caveat_of(before: Plan | None) -> str:
    """Against a plan whose days a search filled in, better days and order seem to save nothing."""
    caveat = gettext(
        "The file says who teaches whom, but not all days and their order. The best ones for that assignment stand "
        "in, so a saving counts only what changing assistants saves."
    )
    return caveat if before and before.has_guessed_days else ""


def counterparts(plan: Plan, chosen: Plan | None) -> QuerySet[Plan]:
    """The plans to offer, by scenario: every listed one, and the chosen one even if it is a study's."""
    offered = plans_for(None).filter(is_listed=True) | plans_for(None).filter(pk=chosen.pk if chosen else 0)
    light = offered.exclude(pk=plan.pk).defer("route_rows", "unserved_rows", "fault_rows", "fixed_starts")
    return light.order_by("-scenario_id", "-pk")


def _by_support(plan: CostedPlan) -> dict[str, SupportWeek]:
    visits = defaultdict(list)
    for route in sorted(plan.routes, key=lambda route: route.day):
        for stop in route.stops:
            visits[stop.pupil].append(("", route.day, Stop("", stop.start_s, stop.week)))
    return {
        member.id: SupportWeek(
            plan.assistants[id_], tuple(day for _, day, _ in own), tuple(own), plan.frozen.school_of(id_)
        )
        for id_, own in visits.items()
        for member in plan.frozen.members_of(id_)
    }
