"""The current plan as a run sees it: moves count from it, and pupils can be kept where they are."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from planning.models import Plan, PlanKind, Scenario, Snapshot, StoredBaseline, routes_from_json, routes_to_json
from planning.plans.accepted import (
    AgreedStarts,
    accepted_digests,
    at_agreed_starts,
    pair_digests,
    starts_at_same_school,
    starts_of_visits,
    with_accepted_pairs,
)
from planning.plans.current import current_plan_of, plan_with_agreements, routes_left_out
from planning.plans.queries import plans_for, routes_by_support
from planning.scenarios.snapshots import problem_of, thaw
from planning.scenarios.terms import planning_day
from planning.scenarios.years import year_of
from solver.clock import Week
from solver.plan import Route, Stop, placements
from solver.problem import Problem, Pupil


@dataclass(frozen=True)
class Baseline:
    """Copied into a run's options, because a hand-made plan can change while the run waits."""

    plan_id: int | None = None
    routes: tuple[Route, ...] = ()
    is_published: bool = False
    agreements_id: int | None = None  # of the plan whose agreed starts must be kept
    accepted: tuple[str, ...] = ()  # the digests of broken rules

    @classmethod
    def of_plan(cls, plan: Plan, limits_changes: bool = False) -> "Baseline":
        """The pairs of a plan that is not published count as accepted only for a run that `limits_changes`."""
        is_published = plan.kind == PlanKind.TIMETABLE or plan.is_published
        if is_published and (year := year_of(plan.scenario)):
            accepted = accepted_digests(year, planning_day(year))
        else:
            accepted = pair_digests(plan) if limits_changes else set()
        agreements_id = plan.pk if plan.fixed_starts else None
        return cls(plan.pk, routes_by_support(plan), is_published, agreements_id, tuple(sorted(accepted)))

    @classmethod
    def of_scenario(cls, scenario: Scenario, limits_changes: bool = False) -> "Baseline":
        plan = current_plan_of(scenario)
        agreed, baseline = plan_with_agreements(scenario, plan), cls.of_plan(plan, limits_changes) if plan else cls()
        agreements_id = agreed.pk if agreed and agreed.fixed_starts else None
        routes = (*baseline.routes, *(routes_left_out(scenario, plan) if plan else ()))
        return replace(baseline, routes=routes, agreements_id=agreements_id)

    @classmethod
    def from_json(cls, stored: StoredBaseline) -> "Baseline":
        routes, accepted = routes_from_json(stored["routes"]), tuple(stored["accepted"])
        return cls(stored["plan"], routes, stored["is_published"], stored["agreements"], accepted)

    def to_json(self) -> StoredBaseline:
        return {
            "plan": self.plan_id,
            "routes": routes_to_json(self.routes),
            "is_published": self.is_published,
            "agreements": self.agreements_id,
            "accepted": list(self.accepted),
        }

    @cached_property
    def agreements(self) -> Plan | None:
        return plans_for(None).filter(pk=self.agreements_id).first() if self.agreements_id else None

    def starts_kept(self, snapshot: Snapshot, routes: Iterable[Route]) -> AgreedStarts:
        return starts_of_visits(starts_at_same_school(self.agreements, snapshot), routes) if self.agreements else {}


def problem_from_baseline(
    snapshot: Snapshot,
    baseline: Baseline,
    max_moves: int | None = None,
    keep_pupils: Collection[int] = (),
    keep_needs: Collection[int] = (),
) -> Problem:
    """The snapshot's problem with each pupil's current assistant, days and starts, and the default priorities.

    `max_moves` counts children. One whose assistant has left must move, which does not count against it.
    With a clock, an agreed start is the only time left for that visit. An accepted pair is allowed.
    """
    frozen = thaw(snapshot)
    now = placements(baseline.routes)
    kept_pupils, kept_needs = set(map(int, keep_pupils)), set(map(int, keep_needs))
    stops: dict[str, dict[int, Stop]] = defaultdict(dict)
    for route in baseline.routes if frozen.problem.clock else ():
        for stop in route.stops:
            stops[stop.pupil][route.day] = stop

    def placed(pupil: Pupil) -> Pupil:
        if pupil.id not in now:
            return pupil
        if baseline.is_published and pupil.id not in frozen.no_priority:
            pupil = replace(pupil, priority=True)
        assistant_id, days = now[pupil.id]
        assistant = frozen.problem.assistant_by_id.get(assistant_id)
        if assistant is None:
            return pupil
        is_kept = any(one.pupil_pk in kept_pupils or one.need_pk in kept_needs for one in frozen.members_of(pupil.id))
        pin = assistant_id if is_kept and pupil.allows(assistant) else pupil.pinned_ta
        pupil = replace(pupil, current_ta=assistant_id, current_days=tuple(sorted(set(days))), pinned_ta=pin)
        return _with_current_times(pupil, [stop for _day, stop in sorted(stops[pupil.id].items())])

    def with_members(pupil: Pupil) -> Pupil:
        """The children of a group that has changed can have had different assistants, or none."""
        had = ((str(one.pupil_pk), now[one.id].assistant) for one in frozen.groups.get(pupil.id, ()) if one.id in now)
        ties = tuple(sorted({tie for tie in had if tie[1] in frozen.problem.assistant_by_id}))
        return replace(pupil, mixed_current_tas=ties) if ties and ties != pupil.current_tas else pupil

    accepting = with_accepted_pairs(frozen, baseline.routes, baseline.accepted)
    pupils = tuple(with_members(placed(pupil)) for pupil in accepting.pupils)
    problem = replace(frozen.problem, pupils=pupils, max_moves=max_moves)
    if not (problem.clock and (plan := baseline.agreements)):
        return problem
    return at_agreed_starts(problem, starts_at_same_school(plan, snapshot), routes_by_support(plan))


def without_agreements(problem: Problem, snapshot: Snapshot, ids: Collection[str]) -> Problem | None:
    """For a second try, where these pupils found no place at their agreed starts. None if they had none."""
    plain = problem_of(snapshot).pupil_by_id
    pupils = tuple(
        replace(one, days=plain[one.id].days, windows=plain[one.id].windows, lengths=plain[one.id].lengths)
        if one.id in ids
        else one
        for one in problem.pupils
    )
    return None if pupils == problem.pupils else replace(problem, pupils=pupils)


def _with_current_times(pupil: Pupil, stops: list[Stop]) -> Pupil:
    starts_s = tuple(stop.start_s for stop in stops if stop.start_s is not None)
    if not stops or len(starts_s) < len(stops):
        return pupil
    lengths = tuple(stop.length for stop in stops)
    return replace(
        pupil,
        current_starts_s=starts_s,
        current_week=stops[0].week if pupil.every_other_week and stops[0].week != Week.BOTH else None,
        current_lengths=lengths if sorted(lengths) == list(range(len(pupil.lengths))) else None,
    )
