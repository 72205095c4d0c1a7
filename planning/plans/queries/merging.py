"""A draft against the version that a colleague published after it was begun: a three-way merge of weeks."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from planning.models import Plan, PlanKind, Team
from planning.plans.queries.agreed_starts import AgreedStarts
from planning.plans.queries.plans import plans_for, routes_by_support
from planning.plans.queries.published import Timeline, Version
from planning.scenarios.queries.snapshots import thaw
from solver.plan import Route

# One assistant's routes by day, and the agreed starts of her pupils.
_Work = tuple[dict[int, Route], AgreedStarts]
_NO_WORK: _Work = ({}, {})


@dataclass
class Merge:
    base: Plan | None  # from which both stem
    mine: Plan
    theirs: Plan
    version: int

    @cached_property
    def clashes(self) -> list[list[str]]:
        """The ids of assistants who must take their weeks from one side, because both changed one of them.

        A pupil who changes assistant ties the two, or he would end with both or with neither.
        """
        base, mine, theirs = self._works
        return [
            ids
            for ids in self._tied
            if all(
                any(one[id_] != other[id_] for id_ in ids)
                for one, other in ((base, mine), (base, theirs), (mine, theirs))
            )
        ]

    def result(self, theirs_for: Collection[str] = ()) -> tuple[list[Route], AgreedStarts]:
        """Mine wins a clash, unless its first assistant is in `theirs_for`."""
        base, mine, theirs = self._works
        routes: list[Route] = []
        starts: AgreedStarts = {}
        for ids in self._tied:
            is_theirs = ids[0] in theirs_for if ids in self.clashes else all(base[id_] == mine[id_] for id_ in ids)
            for days, agreed in ((theirs if is_theirs else mine)[id_] for id_ in ids):
                routes += days.values()
                starts |= agreed
        return routes, starts

    @cached_property
    def _works(self) -> list[dict[str, _Work]]:
        found = [_work_by_assistant(plan) for plan in (self.base, self.mine, self.theirs)]
        return [dict.fromkeys(set().union(*found), _NO_WORK) | works for works in found]

    @cached_property
    def _tied(self) -> list[list[str]]:
        teachers = defaultdict(set)
        for works in self._works:
            for id_, (days, _agreed) in works.items():
                for pupil in (pupil for route in days.values() for pupil in route.pupils):
                    teachers[pupil].add(id_)
        tied = {id_: frozenset([id_]) for id_ in self._works[0]}
        for ids in teachers.values():
            together = frozenset[str]().union(*(tied[id_] for id_ in ids))
            tied |= dict.fromkeys(together, together)
        return sorted(sorted(ids, key=int) for ids in set(tied.values()))


def missed_version(plan: Plan) -> Version | None:
    """The last version, if it follows the one from which the plan stems, or came after its first draft was begun."""
    versions = Timeline().versions
    published = {version.plan_id for version in versions}
    if not versions or plan.pk in published:
        return None
    latest, line = versions[0], _line_of(plan)
    for step in line:
        if step.based_on_id in published:
            return latest if step.based_on_id != latest.plan_id else None
    # Without teams a solved plan is meant whole. With them it may be one coordinator's part.
    begun = (PlanKind.EDITED, PlanKind.SOLVED) if Team.objects.exists() else (PlanKind.EDITED,)
    return latest if any(step.kind in begun and step.created_at < latest.published_at for step in line) else None


def merge_for(plan: Plan) -> Merge | None:
    """None if nothing was missed, or the version is of another scenario, or itself stems from this plan."""
    version = missed_version(plan)
    if version is None or version.scenario_id != plan.scenario_id:
        return None
    theirs = plans_for(None).get(pk=version.plan_id)
    origins = {id_ for step in _line_of(theirs) for id_ in (step.pk, step.based_on_id)}
    if plan.pk in origins:
        return None
    published = {each.plan_id for each in Timeline().versions}
    base_id = next((step.based_on_id for step in _line_of(plan) if step.based_on_id in origins | published), None)
    return Merge(plans_for(None).filter(pk=base_id or 0).first(), plan, theirs, version.number)


def _line_of(plan: Plan) -> list[Plan]:
    """The plan and those of its scenario from which it stems, nearest first."""
    family = Plan.objects.filter(scenario=plan.scenario_id).only("kind", "based_on", "created_at").in_bulk()
    line = [plan]
    while line[-1].based_on_id in family:
        line.append(family[line[-1].based_on_id])
    return line


def _work_by_assistant(plan: Plan | None) -> dict[str, _Work]:
    works: dict[str, _Work] = {}
    for route in routes_by_support(plan) if plan else ():
        assert plan is not None
        days, agreed = works.setdefault(route.assistant, ({}, {}))
        days[route.day], frozen = route, thaw(plan.snapshot)
        for pupil in route.pupils:
            if starts := plan.fixed_starts.get(frozen.id_of(pupil)):
                agreed[pupil] = starts
    return works
