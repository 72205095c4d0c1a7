"""A scenario and its plans as the solver's files with codes for ids."""

from dataclasses import replace

from planning.models import Assistant, Level, Need, Plan, Pupil, Scenario, Snapshot, skill_of
from planning.plans.accepted import pair_digests
from planning.plans.current import Baseline, problem_from_baseline
from planning.plans.queries import newest_plan_of, routes_by_support
from planning.plans.services import set_routes
from planning.scenarios.snapshots import Frozen, thaw
from solver import plan as solver_plan
from solver.problem import Problem


def coded_problem(scenario: Scenario, snapshot: Snapshot) -> Problem:
    """As a run would get it, with each pupil's current assistant, days and starts."""
    # The newest plan must pass `taarp verify`, also if it kept pairs of the hand-made one.
    newest = newest_plan_of(scenario)
    limits_changes = bool(newest and newest.run and pair_digests(newest))
    problem = problem_from_baseline(snapshot, Baseline.of_scenario(scenario, limits_changes))
    codes = _Codes(thaw(snapshot))
    staff = (
        replace(one, id=codes.assistant(one.id), skills=frozenset(map(codes.skill, one.skills)))
        for one in problem.assistants
    )
    taught = (
        replace(
            one,
            id=codes.pupil(one.id),
            skill=one.skill and codes.skill(one.skill),
            pinned_ta=one.pinned_ta and codes.assistant(one.pinned_ta),
            barred_tas=frozenset(map(codes.assistant, one.barred_tas)),
            accepted_tas=frozenset(map(codes.assistant, one.accepted_tas)),
            current_ta=one.current_ta and codes.assistant(one.current_ta),
            persons=frozenset(map(codes.person, one.persons)),
        )
        for one in problem.pupils
    )
    problem = replace(problem, name=scenario.name, assistants=tuple(staff), pupils=tuple(taught))
    if not (clock := problem.clock):
        return problem.without_clock()
    meetings = (replace(one, assistants=frozenset(map(codes.assistant, one.assistants))) for one in clock.meetings)
    return replace(problem, clock=replace(clock, meetings=tuple(meetings)))


def coded_plan(plan: Plan, snapshot: Snapshot | None = None) -> solver_plan.Plan:
    """On its own terms and distances, or costed again on those of `snapshot`."""
    if snapshot and snapshot.pk != plan.snapshot_id:
        routes, plan = routes_by_support(plan), Plan(snapshot=snapshot)
        set_routes(plan, routes)
    codes = _Codes(thaw(plan.snapshot))
    return replace(
        plan.for_solver(),
        routes=tuple(
            one._replace(assistant=codes.assistant(one.assistant), pupils=tuple(map(codes.pupil, one.pupils)))
            for one in plan.routes
        ),
        unserved=tuple(one._replace(pupil=codes.pupil(one.pupil)) for one in plan.unserved),
    )


class _Codes:
    def __init__(self, frozen: Frozen) -> None:
        self._frozen = frozen
        self._assistants, self._pupils = (dict(model.objects.values_list("pk", "code")) for model in (Assistant, Pupil))
        needs = list(Need.objects.all())
        self._skills = {skill_of(a.pk, b.pk): f"{a.name}/{b.name}" for a in Level.objects.all() for b in needs}

    def assistant(self, id_: str) -> str:
        return self._assistants.get(int(id_), f"erased-{id_}")

    def person(self, id_: int | str) -> str:
        return self._pupils.get(int(id_), f"erased-{id_}")

    def pupil(self, id_: str) -> str:
        """A further support is P001#2, and a group P001+P002."""
        members = self._frozen.members_of(id_)
        return "+".join(self.person(one.pupil_pk) + (f"#{one.number + 1}" if one.number else "") for one in members)

    def skill(self, skill: str) -> str:
        return "+".join(self._skills[part] for part in skill.split("+"))
