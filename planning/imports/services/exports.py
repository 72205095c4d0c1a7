"""A scenario as a workbook, and as the solver's files with codes for ids."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from planning.formats.sheets.records.contents import Distances
from planning.formats.sheets.writing import write_institute
from planning.imports.queries.contents import contents_of
from planning.models import Assistant, Level, Need, Plan, Pupil, Scenario, Snapshot, skill_of
from planning.plans.services.baselines import Baseline, problem_from_baseline
from planning.plans.services.plans import set_routes
from solver import plan as solver_plan
from solver.problem import Problem


def workbook_of(scenario: Scenario, plan: Plan | None = None) -> bytes:
    """With `plan` in its Plan sheet, else the hand-made one."""
    contents = contents_of(scenario, plan)
    if table := contents.distances:
        rows = [
            row
            for row, (kind, code) in enumerate(table.places)
            if kind == "school" or contents.assistants[code].takes_part
        ]
        kept = Distances(tuple(table.places[row] for row in rows), table.metres[np.ix_(rows, rows)])
        contents.distances = kept if len(rows) > 1 else None
    return write_institute(contents)


def coded_problem(scenario: Scenario, snapshot: Snapshot) -> Problem:
    """As a run would get it, with each pupil's current assistant and days."""
    problem = problem_from_baseline(snapshot, Baseline.of_scenario(scenario))
    assistants, pupils = _Codes(Assistant), _Codes(Pupil)
    needs = list(Need.objects.all())
    skills = {skill_of(a.pk, b.pk): f"{a.name}/{b.name}" for a in Level.objects.all() for b in needs}
    staff = (
        replace(one, id=assistants[one.id], skills=frozenset(skills[skill] for skill in one.skills))
        for one in problem.assistants
    )
    taught = (
        replace(
            one,
            id=pupils[one.id],
            skill=one.skill and skills[one.skill],
            pinned_ta=one.pinned_ta and assistants[one.pinned_ta],
            barred_tas=frozenset(assistants.of(one.barred_tas)),
            current_ta=one.current_ta and assistants[one.current_ta],
        )
        for one in problem.pupils
    )
    return replace(problem, name=scenario.name, assistants=tuple(staff), pupils=tuple(taught))


def coded_plan(plan: Plan, snapshot: Snapshot | None = None) -> solver_plan.Plan:
    """On its own terms and distances, or costed again on those of `snapshot`."""
    if snapshot and snapshot.pk != plan.snapshot_id:
        routes, plan = plan.routes, Plan(snapshot=snapshot)
        set_routes(plan, routes)
    assistants, pupils = _Codes(Assistant), _Codes(Pupil)
    return replace(
        plan.for_solver(),
        routes=tuple(
            one._replace(assistant=assistants[one.assistant], pupils=pupils.of(one.pupils)) for one in plan.routes
        ),
        unserved=tuple(one._replace(pupil=pupils[one.pupil]) for one in plan.unserved),
    )


class _Codes:
    def __init__(self, model: type[Assistant] | type[Pupil]) -> None:
        self._codes = {str(pk): code for pk, code in model.objects.values_list("pk", "code")}

    def __getitem__(self, id_: str) -> str:
        return self._codes.get(id_, f"erased-{id_}")

    def of(self, ids: Iterable[str]) -> tuple[str, ...]:
        return tuple(self[id_] for id_ in ids)
