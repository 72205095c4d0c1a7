"""Improving the timetable in the background. The result is added to the planner's changes."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils.translation import gettext_noop

from planning.models import Run, RunKind, Scenario, User
from planning.plans.accepted import accepted_digests, at_agreed_starts
from planning.plans.current import Baseline, problem_from_baseline, without_agreements
from planning.plans.queries import agreed_starts_of, part_of_teams, routes_of_weeks
from planning.runs.jobs import Job
from planning.runs.services import queue_run
from planning.scenarios.limits import limit_of
from planning.scenarios.queries import own_team_ids
from planning.scenarios.snapshots import store_snapshot
from planning.timetable.changes import Desk, add_changes, last_version, may_change, open_desk
from solver.options import Options
from solver.plan import Route, placements, visits_to
from solver.revise import improve, pupils_in_faults
from solver.timetable import Timetable, added_faults

_NO_PLANNER = gettext_noop("The planner who asked for this no longer has an account.")


def queue_revision(user: User, year: Scenario, day: date, **options: Any) -> Run:
    """Queue a search of the planner's own teams. `options` has `seconds` or `iterations`, and maybe `max_moves`."""
    asked = {"user": user.pk, "day": day.isoformat(), "teams": sorted(own_team_ids(user))}
    return queue_run(user, RunKind.REVISION, year, **asked, **options)


def revise_timetable(job: Job) -> None:
    options, year, seen = job.run.options, job.run.scenario, last_version()
    user = User.objects.filter(pk=options["user"]).first()
    if user is None or year is None or not user.may_plan:
        raise ValidationError(_NO_PLANNER, "no_planner")
    job.snapshot()
    desk = Desk(user, year, date.fromisoformat(options["day"]))
    weeks, limit = desk.layout.weeks_of(_search(job, desk)), limit_of(user)
    with job.finishing():
        now = open_desk(user, year, desk.day)
        changed = {
            id_: week
            for id_, week in weeks.items()
            if id_ in now.terms.ids
            and week != desk.layout.weeks.get(id_, ())
            # Slots that can no longer take place stay until there are better ones, so that Today can say why.
            and (week or desk.terms.ids[id_] in desk.layout.timetable.teachers)
            and may_change(limit, now.terms, id_, now.live.get(id_, ()), week)
        }
        add_changes(now, changed, needed_on=desk.day, seen_version=seen)
        query = {"date": desk.day.isoformat(), "found": len(changed)}
        job.run.result["url"] = reverse("timetable", args=[year.pk], query=query)


def _search(job: Job, desk: Desk) -> tuple[Route, ...]:
    options, layout, snapshot = job.run.options, desk.layout, store_snapshot(desk.terms.present)
    # Whoever has a place keeps one before anyone else gets one.
    digests = accepted_digests(desk.year, desk.day)
    baseline = Baseline(None, tuple(routes_of_weeks(layout.frozen, layout.weeks)), True, accepted=tuple(digests))
    plain = problem_from_baseline(snapshot, baseline, options.get("max_moves"))
    whole = at_agreed_starts(plain, agreed_starts_of(layout.visited), layout.routes)
    split = layout.frozen.teams, options["teams"], layout.routes
    problem, others = part_of_teams(whole, *split)
    budget = Options(seconds=options.get("seconds"), iterations=options.get("iterations"))
    pinned = _pinned(desk, digests)
    routes = improve(Timetable(problem, layout.routes), pinned, budget, job.watch())
    # A pupil is sooner served at another time than not at all; publishing then says which school to ring.
    unserved = problem.pupil_by_id.keys() - placements(routes).keys()
    if not job.should_stop() and (freer := without_agreements(whole, snapshot, unserved)):
        routes = improve(Timetable(part_of_teams(freer, *split).problem, routes), pinned, budget, job.watch())
    return (*others, *routes)


def _pinned(desk: Desk, digests: set[str]) -> set[str]:
    """The pins, less those that break a rule that nobody has accepted, however the other pupils are planned."""
    layout = desk.layout
    accepted = [fault for fault in layout.faults if desk.terms.digest(fault) in digests]
    routes = visits_to(layout.routes, desk.pins)
    alone = Timetable(desk.terms.problem, routes)
    troubled = {fault.assistant for fault in added_faults(accepted, layout.faults)}
    broken = [fault for fault in added_faults(accepted, alone.faults()) if fault.assistant in troubled]
    return set(alone.teachers) - pupils_in_faults(broken, routes)
