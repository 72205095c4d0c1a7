"""The current plan as a run sees it: moves count from it, and pupils can be kept where they are."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from planning.models import Plan, Scenario, Snapshot, routes_from_json, routes_to_json
from planning.plans.queries.origins import need_of
from planning.plans.queries.plans import current_plan_of
from planning.scenarios.queries.snapshots import thaw
from solver.plan import Route, placements
from solver.problem import Problem, Pupil


@dataclass(frozen=True)
class Baseline:
    """Copied into a run's options, because a hand-made plan can change while the run waits."""

    plan_id: int | None = None
    routes: tuple[Route, ...] = ()
    is_published: bool = False

    @classmethod
    def of_plan(cls, plan: Plan) -> "Baseline":
        return cls(plan.pk, plan.routes, plan.is_published)

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> "Baseline":
        plan = current_plan_of(scenario)
        return cls.of_plan(plan) if plan else cls()

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Baseline":
        return cls(stored["plan"], routes_from_json(stored["routes"]), stored["is_published"])

    def to_json(self) -> dict[str, Any]:
        return {"plan": self.plan_id, "routes": routes_to_json(self.routes), "is_published": self.is_published}


def problem_from_baseline(
    snapshot: Snapshot,
    baseline: Baseline,
    max_moves: int | None = None,
    keep_pupils: Collection[int] = (),
    keep_needs: Collection[int] = (),
) -> Problem:
    """The snapshot's problem with each pupil's current assistant and days, and the default priorities.

    A pupil whose assistant has left must move, which does not count against `max_moves`.
    """
    frozen = thaw(snapshot)
    now = placements(baseline.routes)
    kept_pupils, kept_needs = {str(id_) for id_ in keep_pupils}, {str(id_) for id_ in keep_needs}

    def placed(pupil: Pupil) -> Pupil:
        if pupil.id not in now:
            return pupil
        if baseline.is_published and pupil.id not in frozen.no_priority:
            pupil = replace(pupil, priority=True)
        assistant_id, days = now[pupil.id]
        assistant = frozen.problem.assistant_by_id.get(assistant_id)
        if assistant is None:
            return pupil
        is_kept = pupil.id in kept_pupils or need_of(pupil) in kept_needs
        pin = assistant_id if is_kept and pupil.allows(assistant) else pupil.pinned_ta
        return replace(pupil, current_ta=assistant_id, current_days=tuple(sorted(set(days))), pinned_ta=pin)

    return replace(frozen.problem, pupils=tuple(map(placed, frozen.problem.pupils)), max_moves=max_moves)
