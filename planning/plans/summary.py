"""What a plan's own page says: its figures, who made it and how, and where the planner's wishes gave way."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext, ngettext

from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Need,
    Plan,
    PlanKind,
    Run,
    RunKind,
    RunOptions,
    RunStatus,
    Team,
    User,
    routes_from_json,
)
from planning.plans.accepted import SchoolToRing, pair_digests, schools_to_ring, with_pairs_of
from planning.plans.comparisons import CostedPlan, DrivingCost, Tariff
from planning.plans.queries import plan_or_none
from planning.scenarios.names import Names
from planning.scenarios.snapshots import thaw
from solver.plan import Route, placements
from solver.studies.figures import Figures, Workload, forced_moves

# A wider gap says more about the proof than about the plan.
_WIDEST_TELLING_GAP = 0.1
_UNEVEN_SHARE = 0.5


class PlanTotals(NamedTuple):
    figures: Figures
    cost: DrivingCost
    pupils: int
    served_pupils: int  # who get all their supports
    available_hours: float


class AssistantTotals(NamedTuple):
    assistant: Assistant
    week: Workload
    available_hours: float


class ProvenGap(NamedTuple):
    # The share by which any plan can be shorter at most, rounded up so that it stays true. None if it says nothing.
    gap: float | None
    is_coming: bool


class FreerPlan(NamedTuple):
    """A plan that was made along with another, and in which a few more pupils may change assistant."""

    plan: Plan
    max_moves: int
    saved_m: int
    year_eur: Decimal | None
    more_served: int


def count_unserved(plan: Plan) -> int:
    """How many children lack visits. A group is several children, and one with two supports counts once."""
    ids = [entry.pupil for entry in plan.unserved]
    return len(thaw(plan.snapshot).pupil_pks(ids)) if ids else 0


def steps_of(plan: Plan) -> list[FreerPlan]:
    if not (plan.run and plan.run.result.get("plan") == plan.pk and plan.run.result.get("steps")):
        return []
    others, tariff, steps = plan.run.plans.in_bulk(), Tariff.today(), []
    for row in plan.run.result["steps"]:
        if other := others.get(row["plan"]):
            saved_m, more_served = plan.total_m - other.total_m, count_unserved(plan) - count_unserved(other)
            steps.append(FreerPlan(other, row["max_moves"], saved_m, tariff.year_eur(saved_m), more_served))
    return steps


def bound_of(plan: Plan) -> ProvenGap:
    if plan.lower_bound_m is None:
        proofs = Run.objects.filter(kind=RunKind.BOUND, options__plan=plan.pk)
        return ProvenGap(None, proofs.filter(status__in=[RunStatus.QUEUED, RunStatus.RUNNING]).exists())
    gap = ceil(Fraction(1000 * (plan.total_m - plan.lower_bound_m), plan.total_m or 1)) / 1000
    return ProvenGap(gap if gap <= _WIDEST_TELLING_GAP else None, False)


def totals_of(plan: Plan, costed: CostedPlan) -> PlanTotals:
    problem, pupils = costed.problem, len(costed.frozen.pupil_pks())
    hours = problem.periods(sum(map(problem.teaching_hours, problem.assistants)))
    cost = Tariff.today().cost(costed.figures.total_m)
    return PlanTotals(costed.figures, cost, pupils, pupils - count_unserved(plan), hours)


def totals_by_assistant(costed: CostedPlan, names: Names) -> list[AssistantTotals]:
    problem = costed.problem
    return [
        AssistantTotals(names.assistant(id_), costed.workloads[id_], problem.periods(problem.teaching_hours(terms)))
        for id_, terms in problem.assistant_by_id.items()
    ]


def uneven_load(weeks: Iterable[AssistantTotals]) -> tuple[AssistantTotals, AssistantTotals] | None:
    """The emptiest and the fullest week, if the shares of their hours that they teach differ much."""

    def share(one: AssistantTotals) -> float:
        return one.week.hours / one.available_hours

    ranked = sorted((one for one in weeks if one.available_hours), key=share)
    return (ranked[0], ranked[-1]) if ranked and share(ranked[-1]) - share(ranked[0]) >= _UNEVEN_SHARE else None


@dataclass(frozen=True)
class Origin:
    """How a plan was asked for."""

    plan: Plan
    names: Names

    @property
    def max_moves(self) -> int | None:
        steps = self.plan.run.result.get("steps", ()) if self.plan.run else ()
        own = next((step for step in steps if step["plan"] == self.plan.pk), self._asked)
        return self._point["cap"] if self._point else own.get("max_moves")

    @property
    def team_ids(self) -> list[int]:
        return self._asked.get("teams", [])

    @cached_property
    def kept_needs(self) -> dict[str, Need]:
        return {str(need.pk): need for need in Need.objects.filter(pk__in=self._asked.get("keep_needs", ()))}

    @cached_property
    def kept(self) -> dict[str, str]:
        """The pupils who were to keep their assistant, and who that is."""
        chosen, frozen = set(self._asked.get("keep_pupils", ())), thaw(self.plan.snapshot)
        return {
            id_: self._assistants_before[id_]
            for id_ in (frozen.problem.pupil_by_id if chosen or self.kept_needs else ())
            if id_ in self._assistants_before
            and any(one.pupil_pk in chosen or str(one.need_pk) in self.kept_needs for one in frozen.members_of(id_))
        }

    @cached_property
    def by_hours_plan(self) -> Plan | None:
        """The plan that the scenario had when this one was made by turning on the clock."""
        return plan_or_none(self._asked.get("by_hours_plan"))

    def schools_to_ring(self) -> list[SchoolToRing]:
        id_ = self._asked.get("baseline", {}).get("agreements")
        before = plan_or_none(id_) if id_ else self.plan.based_on
        return schools_to_ring(before, self.plan, self.names)

    def sentences(self) -> Iterator[str]:
        plan, run = self.plan, self.plan.run
        when = {"user": self._maker, "date": date_format(timezone.localtime(plan.created_at), "SHORT_DATETIME_FORMAT")}
        yield (gettext("Made by %(user)s on %(date)s.") if self._maker else gettext("Made on %(date)s.")) % when
        if self._point:
            yield gettext("It is a point of the curve of km against changes.")
        elif run and run.kind == RunKind.STUDY:
            yield gettext("It is part of the answer to a question.")
        elif plan.based_on:
            yield self._link_to_source() % {"plan": plan.based_on}
        if self.max_moves == 0:
            yield gettext("Nobody gets another assistant.")
        elif self.max_moves is not None:
            limit = ngettext(
                "At most %(count)s pupil changes assistant.",
                "At most %(count)s pupils change assistant.",
                self.max_moves,
            )
            yield limit % {"count": self.max_moves}
        if needs := ", ".join(map(str, self.kept_needs.values())):
            yield gettext("Pupils with these needs keep their assistant: %(needs)s.") % {"needs": needs}
        if count := len(self._asked.get("keep_pupils", ())):
            kept = ngettext(
                "%(count)s chosen pupil keeps the same assistant.",
                "%(count)s chosen pupils keep the same assistant.",
                count,
            )
            yield kept % {"count": count}
        if plan.kind == PlanKind.SOLVED and pair_digests(plan):
            yield gettext("It keeps pairs of a pupil and an assistant that break a rule, but were accepted.")
        if self.team_ids:
            teams = ", ".join(map(str, Team.objects.filter(pk__in=self.team_ids)))
            yield gettext("Only the weeks of these teams were planned: %(teams)s.") % {"teams": teams}
        if self._asked.get("share_load"):
            yield gettext("It was asked to share the load evenly.")
        if self._asked.get("few_assistants"):
            yield gettext("It was asked to send fewer different assistants to one school.")
        if self._asked.get("method") == "paper":
            yield gettext("It was made with the paper's method.")
        if run and run.kind != RunKind.STUDY and (run.stop_requested or run.progress.get("timed_out")):
            yield gettext("The search was stopped early.")

    def concessions(self) -> list[str]:
        """Where the limit on changes gave way, or a pupil could not keep an assistant, and why."""
        if self.max_moves is None and not self.kept:
            return []
        problem = with_pairs_of(thaw(self.plan.snapshot), self.plan.routes, self.plan.run)
        before = self._assistants_before
        forced = forced_moves(problem, self._routes_before) & placements(self.plan.routes).keys()
        left = {id_ for id_ in forced if before[id_] not in problem.assistant_by_id}
        found = []
        if self.max_moves is not None and (count := len(thaw(self.plan.snapshot).pupil_pks(left))):
            text = ngettext(
                "The limit of %(limit)s gave way for %(count)s pupil, whose assistant no longer takes part.",
                "The limit of %(limit)s gave way for %(count)s pupils, whose assistant no longer takes part.",
                count,
            )
            found.append(text % {"limit": self.max_moves, "count": count})
        for id_ in (id_ for id_ in self.kept if id_ in forced):
            text = (
                gettext("%(pupil)s could not be kept with %(assistant)s, who no longer takes part.")
                if id_ in left
                else gettext("%(pupil)s could not be kept with %(assistant)s, who may no longer teach this pupil.")
            )
            found.append(text % {"pupil": self.names.pupil(id_), "assistant": self.names.assistant(before[id_])})
        return found

    def _link_to_source(self) -> str:
        if self.plan.kind == PlanKind.SOLVED:
            return gettext("The search started from %(plan)s.")
        if not self.plan.run:
            return gettext("It is an edit of %(plan)s.")
        is_repair = self._asked.get("is_repair")
        return gettext("It is a repair of %(plan)s.") if is_repair else gettext("It is an improvement of %(plan)s.")

    @property
    def _asked(self) -> RunOptions:
        return self.plan.run.options if self.plan.run else {}

    @cached_property
    def _point(self) -> dict[str, Any] | None:
        rows = self.plan.run.result.get("rows", ()) if self.plan.run else ()
        return next((row["details"] for row in rows if row["plan"] == self.plan.pk and "cap" in row["details"]), None)

    @cached_property
    def _routes_before(self) -> tuple[Route, ...]:
        if baseline := self._asked.get("baseline"):
            return routes_from_json(baseline["routes"])
        return self.plan.based_on.routes if self.plan.based_on else ()

    @cached_property
    def _assistants_before(self) -> dict[str, str]:
        return {id_: place.assistant for id_, place in placements(self._routes_before).items()}

    @cached_property
    def _maker(self) -> User | None:
        """The user whom the audit trail names. None for the command line, and once the trail is cleared."""
        kind, id_, action = ("run", self.plan.run_id, Action.STARTED)
        if id_ is None:
            kind, id_, action = "plan", self.plan.pk, Action.ADDED
        entries = AuditEntry.objects.filter(subject_type=kind, subject_id=id_, action=action)
        return User.objects.filter(pk__in=entries.values("user")).first()
