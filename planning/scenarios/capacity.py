"""Hours needed against hours available, before anyone solves."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from planning.formats.snapshots import Supports, pupil_pk_of
from planning.models.week import whole_if_possible
from planning.scenarios.names import Names
from solver.problem import Assistant, Problem, Pupil


@dataclass(frozen=True)
class Capacity:
    label: str
    pupils: int
    assistants: int
    needed_hours: float
    available_hours: float

    @property
    def spare_hours(self) -> float:
        return whole_if_possible(self.available_hours - self.needed_hours)


def mean_week_hours(problem: Problem, pupils: Iterable[Pupil]) -> float:
    """In periods, over two weeks. A group's visit counts once."""
    parts = sum(pupil.week_hours / (2 if pupil.every_other_week else 1) for pupil in pupils)
    return whole_if_possible(parts / problem.parts_per_hour)


def total_capacity(problem: Problem, supports: Supports | None = None, staff: Collection[int] = ()) -> Capacity:
    """`staff` are the teachers and teams who get a support. Their hours count, but they are no pupils."""
    return _capacity("", problem, problem.pupils, problem.assistants, supports, staff)


def capacity_by_skill(
    problem: Problem, names: Names, supports: Supports | None = None, staff: Collection[int] = ()
) -> list[Capacity]:
    """An assistant's hours count under every level and need that she may teach, so the rows do not add up."""
    pupils_of: dict[str, list[Pupil]] = defaultdict(list)
    for pupil in problem.pupils:
        pupils_of[pupil.skill or ""].append(pupil)
    rows = []
    for skill in sorted(pupils_of, key=lambda skill: [int(id_) for id_ in re.findall(r"\d+", skill)]):
        able = [assistant for assistant in problem.assistants if skill in assistant.skills]
        rows.append(_capacity(names.skill(skill), problem, pupils_of[skill], able, supports, staff))
    return rows


def _capacity(
    label: str,
    problem: Problem,
    pupils: Sequence[Pupil],
    assistants: Sequence[Assistant],
    supports: Supports | None,
    staff: Collection[int],
) -> Capacity:
    groups = supports.groups if supports else {}
    children = {pupil_pk_of(member.id) for pupil in pupils for member in groups.get(pupil.id, [pupil])}
    available = problem.periods(sum(map(problem.teaching_hours, assistants)))
    return Capacity(
        label, len(children.difference(staff)), len(assistants), mean_week_hours(problem, pupils), available
    )
