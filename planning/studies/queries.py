"""A study is a run that answers a question with several plans. This reads what the run has stored so far."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from django.db import models
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.models import Need, Plan, Run, RunKind, Scenario, routes_to_json
from planning.permissions import Actor
from planning.plans.comparisons import Comparison, CostedPlan, SameDistances, Saving, Tariff, known_routes
from planning.plans.queries import routes_by_support
from planning.runs.services import runs_for
from planning.scenarios.names import Names
from solver.studies import FindingKind
from solver.studies.figures import Figures


class Question(models.TextChoices):
    CURVE = "curve", _("What does each change save?")
    FAIRNESS = "fairness", _("Can the driving be shared more fairly?")
    STAFFING = "staffing", _("How many assistants does it take?")
    HIRE = "hire", _("What would a new assistant bring?")
    ALTERNATIVES = "alternatives", _("Which other plans are nearly as good?")
    SPLIT = "split", _("Where does the saving come from?")


@dataclass(frozen=True)
class Answer:
    """One plan of a study."""

    kind: FindingKind
    figures: Figures
    details: dict[str, Any]
    driving_more: int  # assistants, against the current plan
    is_short: bool  # serves less than the study's best plan
    plan_id: int | None  # None if it was imagined, or has been removed
    url: str
    saving: Saving | None  # against the current plan
    price: Saving  # what the study's best plan saves against this one
    comparison: Comparison | None  # with the current plan, if both are there


@dataclass(frozen=True)
class Study:
    """A study's answers, set against the current plan. `read_study` makes one."""

    run: Run
    current_plan: Plan | None = None
    same: SameDistances | None = None  # the current plan's terms and the study's
    current: CostedPlan | None = None

    @property
    def question(self) -> Question:
        return Question(self.run.options["question"])

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff.today()

    @cached_property
    def names(self) -> Names:
        return Names()

    @property
    def now(self) -> Figures | None:
        return self.current.figures if self.current else None

    @property
    def kept_needs(self) -> list[Need]:
        return list(Need.objects.filter(pk__in=self.run.options["keep_needs"]))

    @cached_property
    def answers(self) -> list[Answer]:
        rows = self.run.result.get("rows", [])
        plans = [self._plans.get(row["plan"] or 0) for row in rows]
        comparisons = list(map(self._comparison, plans))
        figures = [
            replace(comparison.after, moves=comparison.moves) if comparison else Figures(**row["figures"])
            for row, comparison in zip(rows, comparisons, strict=True)
        ]
        best = -1 if self.question == Question.CURVE else 0
        return [
            Answer(
                kind=FindingKind(row["kind"]),
                figures=own,
                details=row["details"],
                driving_more=comparison.driving_more if comparison else row["driving_more"],
                is_short=row["unserved"] > rows[best]["unserved"],
                plan_id=plan.pk if plan else None,
                url=self._url(plan.pk) if plan else "",
                saving=Saving(comparison.before if comparison else self.now, own, self.tariff) if self.now else None,
                price=Saving(own, figures[best], self.tariff),
                comparison=comparison,
            )
            for row, plan, own, comparison in zip(rows, plans, figures, comparisons, strict=True)
        ]

    def of_kind(self, kind: FindingKind) -> list[Answer]:
        return [answer for answer in self.answers if answer.kind == kind]

    def costed(self, plan_id: int) -> CostedPlan:
        assert self.same
        assert self.run.snapshot
        return CostedPlan.of(self.run.snapshot, self._plans[plan_id].routes, self.same.second)

    @cached_property
    def _plans(self) -> dict[int, Plan]:
        return self.run.plans.only("route_rows", "run").in_bulk()

    def _comparison(self, plan: Plan | None) -> Comparison | None:
        # A staffing study has a plan for each assistant, and sets them against each other alone.
        if not (plan and self.current and self.same) or self.question == Question.STAFFING:
            return None
        earlier, start = self.current, self.current_plan
        if start and start.has_guessed_days and start.snapshot_id == self.run.snapshot_id:
            earlier = replace(earlier, routes=known_routes(earlier.routes, plan.routes))
        return Comparison(earlier, self.costed(plan.pk), self.same, self.tariff, self.names, self.run)

    def _url(self, plan_id: int) -> str:
        if self.current_plan is None:
            return reverse("plan", args=[plan_id])
        return reverse("compare", args=[plan_id], query={"with": self.current_plan.pk})


def was_asked_from(run: Run, plan: Plan) -> bool:
    """Whether the study started from the routes that this plan has now."""
    return "baseline" in run.options and run.options["baseline"]["routes"] == routes_to_json(routes_by_support(plan))


def studies_for(actor: Actor) -> QuerySet[Run]:
    return runs_for(actor).filter(kind=RunKind.STUDY)


def studies_of(scenario: Scenario) -> QuerySet[Run]:
    """A scenario's studies, newest first. A split belongs to its comparison and is not among them."""
    return studies_for(None).filter(scenario=scenario).exclude(options__question=Question.SPLIT.value)


def caveat_of(before: Plan | None) -> str:
    """A warning if a search filled in the days of the earlier plan, so that better days seem to save nothing."""
    caveat = gettext(
        "The file says who teaches whom, but not all days and their order. The best ones for that assignment stand "
        "in, so a saving counts only what changing assistants saves."
    )
    return caveat if before and before.has_guessed_days else ""
