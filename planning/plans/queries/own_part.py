"""What a limited planner may publish: the weeks of her own assistants, beside the others' as they are in force."""

from datetime import date

from planning.formats.supports import pupil_pk_of
from planning.models import Assistant, Plan, Pupil
from planning.plans.queries.agreed_starts import AgreedStarts
from planning.plans.queries.plans import plans_for, routes_by_support
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.limits import TeamLimit
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.queries.supports import planning_day
from solver.plan import Route


class OwnPart:
    def __init__(self, limit: TeamLimit, plan: Plan, starts_on: date) -> None:
        self._plan, self._assistants, self._pupils = plan, set(map(str, limit.ids(Assistant))), limit.ids(Pupil)
        versions = Timeline().since(starts_on)
        plans = plans_for(None).in_bulk([version.plan_id for version in versions])
        self._replaced: list[Plan | None] = [plans[version.plan_id] for version in versions]
        if not versions or versions[0].starts_on > starts_on:
            self._replaced.insert(0, None)
        self.in_force = self._replaced[-1]
        supports = plan.scenario.pupil_terms.exclude(ends_on__lt=planning_day(plan.scenario))
        self._running = {terms.support_id for terms in supports.only("scenario", "pupil", "number")}

    @property
    def is_of_other_scenario(self) -> bool:
        return any(old and old.scenario_id != self._plan.scenario_id for old in self._replaced)

    @property
    def overrules_others(self) -> bool:
        """Whether the other teams have several weeks from that date on, which one version cannot keep."""
        return bool(self._replaced[1:]) and not self.keeps_others(self.in_force)

    def keeps_others(self, plan: Plan | None) -> bool:
        visits = self._of_others(plan)
        return all(self._of_others(old) == visits for old in self._replaced)

    def result(self) -> tuple[list[Route], AgreedStarts]:
        """By support. No pupil changes from one team's assistant to another's."""
        before = routes_by_support(self.in_force) if self.in_force else ()
        theirs = [route for route in before if route.assistant not in self._assistants]
        taken = {id_ for route in theirs for id_ in route.pupils}
        pairs = {(route.assistant, id_) for route in before for id_ in route.pupils}

        def stays(assistant: str, id_: str) -> bool:
            return id_ not in taken and (pupil_pk_of(id_) in self._pupils or (assistant, id_) in pairs)

        hers = [
            Route.of(*route[:2], (stop for stop in route.stops if stays(route.assistant, stop.pupil)))
            for route in routes_by_support(self._plan)
            if route.assistant in self._assistants
        ]
        return [*hers, *theirs], _agreed(self._plan, hers) | _agreed(self.in_force, theirs)

    def _of_others(self, plan: Plan | None) -> set[tuple]:
        """The visits of other teams' assistants, and the days of their pupils with hers.

        A support that has ended or was removed from the scenario is in no new plan, and does not count.
        """
        routes = routes_by_support(plan) if plan else ()
        agreed, found = _agreed(plan, list(routes)), set[tuple]()
        for route in routes:
            for stop in (stop for stop in route.stops if stop.pupil in self._running):
                if route.assistant not in self._assistants:
                    found.add((*route[:2], stop, agreed.get(stop.pupil, {}).get(str(route.day))))
                elif pupil_pk_of(stop.pupil) not in self._pupils:
                    found.add((*route[:2], stop.pupil))
        return found


def _agreed(plan: Plan | None, routes: list[Route]) -> AgreedStarts:
    if plan is None or not plan.fixed_starts:
        return {}
    frozen, supports = thaw(plan.snapshot), {id_ for route in routes for id_ in route.pupils}
    return {id_: starts for id_ in supports if (starts := plan.fixed_starts.get(frozen.id_of(id_)))}
