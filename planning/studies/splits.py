"""Splitting the saving between two plans. It takes a few searches, so it is a run, made once for each pair."""

from dataclasses import dataclass
from functools import cached_property

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.models import Plan, Run, RunKind
from planning.permissions import Actor
from planning.plans.comparisons import Comparison, compare
from planning.plans.queries import plans_for
from planning.runs.jobs import Job
from planning.runs.services import queue_run
from planning.studies.queries import Question, studies_for, was_asked_from
from solver.check import Rule
from solver.options import Options
from solver.starts import fit_routes
from solver.studies import Trials
from solver.studies.split import breaks_day_gap, day_gap_cost, split_saving, take_steps

# A count and not a time, so that the same two plans always get the same split.
_ITERATIONS_A_PUPIL = 8000
_STEPS_SHARE = 0.25


@dataclass(frozen=True)
class PlanPair:
    before: Plan
    after: Plan

    @cached_property
    def comparison(self) -> Comparison:
        return compare(self.before, self.after)

    @cached_property
    def key(self) -> str:
        """A text that changes when either plan is edited or gets other km."""
        sides = ((self.before, self.comparison.before), (self.after, self.comparison.after))
        return "/".join(f"{plan.pk}:{plan.revision}:{figures.total_m}" for plan, figures in sides)

    @cached_property
    def run(self) -> Run | None:
        """The newest run that splits the pair as it is now, however far it got."""
        return studies_for(None).filter(scenario=self.after.scenario_id, options__pair=self.key).first()

    @property
    def parts(self) -> dict[str, int]:
        """The metres saved by each part, or empty while unknown. A curve's own split of its points comes first."""
        return self._parts_by_curve or (self.run.result.get("parts") if self.run else None) or {}

    @property
    def needs_run(self) -> bool:
        if self.run and not self.run.is_finished:
            return False
        is_gap_unpriced = not self.run and any(fault.rule == Rule.DAYS_TOO_CLOSE for fault in self.before.faults)
        return not self.parts or is_gap_unpriced

    @cached_property
    def _parts_by_curve(self) -> dict[str, int]:
        study = self.after.run
        if study is None or not was_asked_from(study, self.before):
            return {}
        rows = (row for row in study.result.get("rows", ()) if row["plan"] == self.after.pk)
        parts = next((row["details"].get("parts") for row in rows), None) or {}
        return parts if sum(parts.values()) == self.comparison.before.total_m - self.comparison.after.total_m else {}


def ask_split(actor: Actor, pair: PlanPair) -> Run | None:
    """A run to dispatch, or None if the split is known or under way."""
    if not pair.needs_run:
        return None
    ids = {"before": pair.before.pk, "after": pair.after.pk}
    return queue_run(actor, RunKind.STUDY, pair.after.scenario, question=Question.SPLIT.value, pair=pair.key, **ids)


def work_out_split(job: Job) -> None:
    options = job.run.options
    plans = plans_for(None).in_bulk([options["before"], options["after"]])
    pair = PlanPair(plans[options["before"]], plans[options["after"]]) if len(plans) == 2 else None
    if pair is None or pair.key != options["pair"]:
        raise ValidationError(_("One of the plans was changed or removed in the meantime."), "plan_changed")
    earlier, problem = pair.comparison.same.first, pair.comparison.allowed
    before, after = fit_routes(problem, pair.before.routes), pair.after.routes
    trials = Trials(Options(iterations=_ITERATIONS_A_PUPIL * len(problem.pupils)), job.watch())
    if not pair.parts:
        steps = take_steps(problem, earlier, pair.before.routes, after, trials, _STEPS_SHARE)
        with job.saving():
            job.run.result["parts"] = split_saving(problem, steps, after)
    if breaks_day_gap(problem, before):
        cost = day_gap_cost(problem, before, after, trials, 1 - _STEPS_SHARE)
        job.run.result["day_gap"] = cost and cost._asdict()
