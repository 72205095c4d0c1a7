"""Splitting the saving between two plans. It takes a few searches, so it is a run, made once for each pair."""

from dataclasses import dataclass
from functools import cached_property

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.models import Plan, Run, RunKind
from planning.permissions import Actor
from planning.plans.queries.plans import plans_for
from planning.plans.services.plans import fit_routes
from planning.plans.services.same_distances import SameDistances, on_same_distances
from planning.runs.services.jobs import Job
from planning.runs.services.runs import queue_run
from planning.studies.queries.studies import Question, studies_for
from solver.options import Options
from solver.studies.figures import total_m
from solver.studies.split import breaks_day_gap, day_gap_cost, split_saving, take_steps
from solver.studies.trials import Trials

# A count and not a time, so that the same two plans always get the same split.
_ITERATIONS_A_PUPIL = 8000
_STEPS_SHARE = 0.25


@dataclass(frozen=True)
class PlanPair:
    before: Plan
    after: Plan

    @cached_property
    def same(self) -> SameDistances:
        return on_same_distances(self.before, self.after)

    @cached_property
    def before_m(self) -> int:
        return total_m(self.same.first, self.before.routes)

    @cached_property
    def key(self) -> str:
        """Changes when either plan is edited or gets other km."""
        after_m = total_m(self.same.second, self.after.routes)
        sides = ((self.before, self.before_m), (self.after, after_m))
        return "/".join(f"{plan.pk}:{plan.revision}:{metres}" for plan, metres in sides)


def split_of(pair: PlanPair) -> Run | None:
    """The newest run for the pair as it is now, however far it got."""
    return studies_for(None).filter(scenario=pair.after.scenario_id, options__pair=pair.key).first()


def ask_split(actor: Actor, pair: PlanPair) -> Run | None:
    """A run to dispatch, or None if the split is known or under way."""
    known = split_of(pair)
    if known and (not known.is_finished or "parts" in known.result):
        return None
    ids = {"before": pair.before.pk, "after": pair.after.pk}
    return queue_run(actor, RunKind.STUDY, pair.after.scenario, question=Question.SPLIT.value, pair=pair.key, **ids)


def work_out_split(job: Job) -> None:
    options = job.run.options
    plans = plans_for(None).in_bulk([options["before"], options["after"]])
    pair = PlanPair(plans[options["before"]], plans[options["after"]]) if len(plans) == 2 else None
    if pair is None or pair.key != options["pair"]:
        raise ValidationError(_("One of the plans was changed or removed in the meantime."), "plan_changed")
    problem = pair.same.second
    before, after = fit_routes(problem, pair.before.routes), pair.after.routes
    trials = Trials(Options(iterations=_ITERATIONS_A_PUPIL * len(problem.pupils)), job.watch())
    steps = take_steps(problem, before, after, trials, _STEPS_SHARE)
    with job.saving():
        job.run.result["parts"] = split_saving(problem, steps, pair.before_m, after)
    if breaks_day_gap(problem, before):
        cost = day_gap_cost(problem, before, after, trials, 1 - _STEPS_SHARE)
        job.run.result["day_gap"] = cost and cost._asdict()
