"""Hours needed against hours available, before anyone solves."""

from collections import defaultdict
from dataclasses import dataclass

from planning.scenarios.queries.names import Names
from solver.problem import Problem, Pupil


@dataclass(frozen=True)
class Capacity:
    label: str
    pupils: int
    assistants: int
    needed_hours: int
    available_hours: int

    @property
    def spare_hours(self) -> int:
        return self.available_hours - self.needed_hours


def total_capacity(problem: Problem) -> Capacity:
    return Capacity(
        "",
        len(problem.pupils),
        len(problem.assistants),
        sum(pupil.week_hours for pupil in problem.pupils),
        sum(sum(assistant.hours) for assistant in problem.assistants),
    )


def capacity_by_skill(problem: Problem, names: Names) -> list[Capacity]:
    """An assistant's hours count under every level and need that she may teach, so the rows do not add up."""
    pupils_of: dict[str, list[Pupil]] = defaultdict(list)
    for pupil in problem.pupils:
        pupils_of[pupil.skill or ""].append(pupil)
    rows = []
    for skill in sorted(pupils_of, key=lambda skill: [int(id_) for id_ in skill.split("/")]):
        hours = [sum(assistant.hours) for assistant in problem.assistants if skill in assistant.skills]
        needed_hours = sum(pupil.week_hours for pupil in pupils_of[skill])
        rows.append(Capacity(names.skill(skill), len(pupils_of[skill]), len(hours), needed_hours, sum(hours)))
    return rows
