import shlex
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.core.management import BaseCommand, CommandError

from planning.formats.numbers import km, signed_km
from planning.management import options as dates
from planning.management.options import scenario_named, see_through
from planning.models import Plan, Run, RunStatus, Scenario, Team
from planning.places.distances import describe_sources
from planning.plans.comparisons import CostedPlan, compare
from planning.plans.current import standing_of
from planning.plans.summary import totals_of
from planning.runs.forms import PlanForm
from planning.runs.solving import queue_plan
from planning.scenarios.names import Names
from planning.scenarios.snapshots import problem_of
from planning.scenarios.terms import coming_monday
from planning.studies.queries import caveat_of
from planning.timetable.changes import start_in
from planning.timetable.layout import LiveSlots, lay_out, terms_on
from planning.timetable.problems import problems_of
from planning.timetable.repair import Repairer
from planning.timetable.wording import describe_remedy, describe_unmended
from solver.options import Method

_NOT_WITH_REPAIR = ("max_moves", "share_load", "few_assistants", "method")


class Command(BaseCommand):
    help = "Make and store a plan, or a repair of the timetable, and wait for it. No server need be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scenario", required=True, metavar="NAME")
        parser.add_argument("--repair", action="store_true", help="settle the timetable's new problems, and no more")
        parser.add_argument(
            "--from", dest="day", type=dates.day, metavar="DATE", help="the date from which it will hold"
        )
        parser.add_argument("--seconds", metavar="S", help="of search; by default 2 to 60, by the number of pupils")
        parser.add_argument(
            "--max-moves", metavar="N", help="at most N children change assistant, from the published or hand-made plan"
        )
        parser.add_argument(
            "--team", action="append", default=[], metavar="NAME", help="plan only this one; repeatable"
        )
        parser.add_argument("--share-load", action="store_true", help="give assistants an even share of their hours")
        parser.add_argument("--few-assistants", action="store_true", help="send fewer different ones to one school")
        parser.add_argument("--method", choices=[method.value for method in Method])
        parser.add_argument("--seed", metavar="N")

    def handle(self, *args: Any, **options: Any) -> None:
        teams = dict(Team.objects.values_list("name", "pk"))
        for name in set(options["team"]) - teams.keys():
            raise CommandError(f"--team: there is no team {name!r}. Teams: {', '.join(teams) or 'none'}")
        form = PlanForm(
            scenario_named(options["scenario"]),
            options | {"afresh": True, "teams": [teams[name] for name in options["team"]]},
        )
        for name, errors in form.errors.items():
            raise CommandError(f"{_option(name)}: {errors[0]}")
        if options["repair"]:
            for name in (name for name in _NOT_WITH_REPAIR if options[name] is not None and options[name] is not False):
                raise CommandError(f"{_option(name)} does not go with --repair")
            self.stdout.write("\n".join(_repair(form.scenario, form.cleaned_data["day"], form.options()["teams"])))
            return
        run = queue_plan(None, form.scenario, **form.options())
        if run.options["max_moves"] is not None and form.current_plan is None:
            self.stderr.write("There is no published or hand-made plan to count moves from, so none is limited.")
        see_through(run)
        if run.status == RunStatus.FAILED:
            if run.failure["code"] in ("interrupted", "stopped", "time_limit", "unexpected"):
                sys.exit(f"taarp: no plan was made. {run.cause}")
            raise CommandError(run.cause)
        for line in _summary(run):
            self.stdout.write(line)


def _option(field: str) -> str:
    return "--from" if field == "day" else f"--{field.replace('_', '-')}"


def _repair(scenario: Scenario, asked: date | None, teams: list[int]) -> Iterator[str]:
    if (standing := standing_of(scenario.on(asked))) is None:
        raise CommandError("this scenario has no timetable to repair; publish a plan with `taarp publish`")
    year = standing[0]
    for day in [standing[1]] if asked else _troubled_days(year):
        repairer = Repairer(year, day, lay_out(terms_on(year, day), LiveSlots(year, day).on(day)), teams)
        if repairer.chosen:
            break
    frozen, names = repairer.layout.frozen, Names()
    yield f"New problems on {day}: {len(repairer.chosen)}."
    if repairer.chosen:
        yield from describe_unmended(repairer.found, frozen, names)
    if not repairer.offers:
        yield "Nothing changes, so no plan was stored."
        return
    remedy, plan = repairer.offers[0].remedy, repairer.store_best()
    yield describe_remedy(remedy, frozen, names)
    yield f"{plan}: {km(plan.total_m, 3)} km a week ({signed_km(remedy.extra_m)})."
    yield f"To publish it: taarp publish --scenario {shlex.quote(year.name)} --from {day}"


def _troubled_days(year: Scenario) -> list[date]:
    """The dates, from the coming Monday on, on which problems begin. There is at least one."""
    days = {one.needed_on for one in problems_of(None, year)} or {year.slots.earliest("first_day").first_day}
    return sorted({start_in(year, max(day, coming_monday())) for day in days})


def _summary(run: Run) -> Iterator[str]:
    plan = Plan.objects.get(pk=run.result["plan"])
    totals = totals_of(plan, CostedPlan.of(plan.snapshot, plan.routes))
    pupils = totals.pupils
    yield f"{plan}: {km(plan.total_m, 3)} km a week, {totals.served_pupils} of {pupils} pupils served."
    if plan.based_on:
        comparison = compare(plan.based_on, plan)
        before_km = km(comparison.before.total_m, 3)
        yield f"{plan.based_on}: {before_km} km. Pupils who change assistant: {comparison.moves}."
        if comparison.same.is_recosted:
            yield f"Both on the same distances, the new plan is {km(comparison.after.total_m, 3)} km."
        yield from filter(None, [comparison.forced_note, caveat_of(plan.based_on)])
    problem = problem_of(plan.snapshot)
    for reason in dict.fromkeys(entry.reason for entry in plan.unserved):
        children = problem.count_children(entry.pupil for entry in plan.unserved if entry.reason == reason)
        yield f"Unserved, {reason}: {children}."
    if wider := run.result.get("wider"):
        served = pupils - wider["unserved_after"]
        yield f"--max-moves {wider['max_moves']} is the smallest cap found that serves {served} of {pupils}."
    yield describe_sources(plan.snapshot.sources)
