"""Proving how much shorter a stored plan could be at most. It gives way to every search."""

from django.db.models import Q

from planning.models import Plan
from planning.runs.queries import is_searching
from planning.runs.services.jobs import Job, despite_outage
from planning.scenarios.queries.snapshots import problem_of
from solver.bound import BOUND_SECONDS, lower_bound


def bound_plan(job: Job) -> None:
    """The bound ignores the run's cap and kept pupils: it speaks of all plans for the same pupils."""
    plan = Plan.objects.filter(pk=job.run.options["plan"]).first()
    must_give_way = False

    def should_stop() -> bool:
        nonlocal must_give_way
        with despite_outage():
            must_give_way |= is_searching()
        return must_give_way or job.should_stop()

    job.report(phase="bounding")
    seconds = job.run.options.get("seconds", BOUND_SECONDS)
    bound_m = (
        plan
        and lower_bound(
            problem_of(plan.snapshot).accepting(plan.routes), plan.for_solver(), seconds, should_stop
        ).lower_bound_m
    )
    with job.saving() if must_give_way else job.finishing():
        if plan and bound_m is not None:
            is_weaker = Q(lower_bound_m=None) | Q(lower_bound_m__lt=bound_m)
            Plan.objects.filter(is_weaker, pk=plan.pk, revision=plan.revision).update(lower_bound_m=bound_m)
    if must_give_way:
        job.give_back()
