"""A study is a run that answers a question with several plans. This reads what the run has stored so far."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db import models
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from planning.models import Need, Plan, Run, RunKind, Scenario, routes_from_json
from planning.permissions import Actor
from planning.plans.queries.plans import plans_for
from planning.plans.queries.savings import Saving, Tariff
from planning.runs.queries import runs_for
from planning.scenarios.queries.names import Names
from solver.plan import Route
from solver.studies.figures import Figures
from solver.studies.findings import Kind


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

    kind: Kind
    figures: Figures
    details: dict[str, Any]
    driving_more: int  # assistants, against the current plan
    is_short: bool  # serves less than the study's best plan
    plan_id: int | None  # None if it was imagined, or has been removed
    url: str
    saving: Saving | None  # against the current plan
    price: Saving  # what the study's best plan saves against this one


@dataclass(frozen=True)
class Study:
    run: Run

    @property
    def question(self) -> Question:
        return Question(self.run.options["question"])

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff.today()

    @cached_property
    def names(self) -> Names:
        return Names()

    @cached_property
    def current_plan(self) -> Plan | None:
        return plans_for(None).filter(pk=self.run.options["baseline"]["plan"] or 0).first()

    @cached_property
    def now(self) -> Figures | None:
        """The current plan on the study's terms and distances."""
        stored = self.run.result.get("now")
        return Figures(**stored) if stored else None

    @property
    def routes_now(self) -> tuple[Route, ...]:
        """The current plan as it was when the question was asked, less whoever no longer took part."""
        return routes_from_json(self.run.result["routes_now"])

    @property
    def kept_needs(self) -> list[Need]:
        return list(Need.objects.filter(pk__in=self.run.options["keep_needs"]))

    @cached_property
    def answers(self) -> list[Answer]:
        rows = self.run.result.get("rows", [])
        if not rows:
            return []
        best = rows[-1] if self.question == Question.CURVE else rows[0]
        stored = set(self.run.plans.values_list("pk", flat=True))
        return [self._answer(row, best, row["plan"] if row["plan"] in stored else None) for row in rows]

    def of_kind(self, kind: Kind) -> list[Answer]:
        return [answer for answer in self.answers if answer.kind == kind]

    def _answer(self, row: dict[str, Any], best: dict[str, Any], plan_id: int | None) -> Answer:
        figures = Figures(**row["figures"])
        return Answer(
            kind=Kind(row["kind"]),
            figures=figures,
            details=row["details"],
            driving_more=row["driving_more"],
            is_short=row["unserved"] > best["unserved"],
            plan_id=plan_id,
            url=self._url(plan_id) if plan_id else "",
            saving=Saving(self.now, figures, self.tariff) if self.now else None,
            price=Saving(figures, Figures(**best["figures"]), self.tariff),
        )

    def _url(self, plan_id: int) -> str:
        if self.current_plan is None:
            return reverse("plan", args=[plan_id])
        return reverse("compare", args=[plan_id], query={"with": self.current_plan.pk})


def studies_for(actor: Actor) -> QuerySet[Run]:
    return runs_for(actor).filter(kind=RunKind.STUDY)


def studies_of(scenario: Scenario) -> QuerySet[Run]:
    """Newest first. A split belongs to its comparison and is not among them."""
    return studies_for(None).filter(scenario=scenario).exclude(options__question=Question.SPLIT.value)
