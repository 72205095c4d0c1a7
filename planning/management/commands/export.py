from argparse import ArgumentParser
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError
from django.utils import translation

from planning import audit
from planning.imports.exports import coded_plan, coded_problem, workbook_of
from planning.management.options import add_period, period_of, scenario_named
from planning.models import Action, Plan, Scenario, Snapshot
from planning.plans.queries import hand_plan_of, newest_plan_of
from planning.plans.roster_files import rosters_pdf
from planning.scenarios.snapshots import freeze
from planning.scenarios.years import year_of
from planning.visits.days import write_km, write_visits
from solver.files import write_plan, write_problem

_OUTPUTS = {
    "problem": ("F.json", "the problem file"),
    "hand_plan": ("F.json", "the hand-made plan"),
    "plan": ("F.json", "the newest plan"),
    "workbook": ("F.xlsx", "the data and the hand-made plan, as `taarp load` reads them"),
    "rosters": ("F.pdf", "all rosters of the newest plan"),
    "visits": ("F.csv", "the dated visits, with --from and --to"),
    "km": ("F.csv", "each assistant's km on each date, with --from and --to"),
}
_DATED = {"visits": write_visits, "km": write_km}


class Command(BaseCommand):
    help = "Write a scenario's problem, plans, workbook, rosters, visits or km. Ids are the codes from the workbook."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scenario", required=True, metavar="NAME")
        for name, (metavar, meaning) in _OUTPUTS.items():
            parser.add_argument(_option(name), type=Path, metavar=metavar, help=meaning)
        add_period(parser, required=False)

    def handle(self, *args: Any, **options: Any) -> None:
        paths = {name: options[name] for name in _OUTPUTS if options[name]}
        if not paths:
            raise CommandError(f"say what to write: {', '.join(map(_option, _OUTPUTS))}", returncode=2)
        if len({path.resolve() for path in paths.values()}) < len(paths):
            raise CommandError("two options name the same file; give each its own", returncode=2)
        scenario = scenario_named(options["scenario"])
        try:
            snapshot = freeze(scenario, fetch=True) if "problem" in paths else None
            writers = {name: self._writer(name, scenario, snapshot) for name in paths if name not in _DATED}
            writers |= {
                name: self._dated_writer(name, scenario, *period_of(options)) for name in paths if name in _DATED
            }
        except ValidationError as error:
            raise CommandError(" ".join(error.messages), returncode=2) from None
        for name, path in paths.items():
            try:
                writers[name](path)
            except OSError as error:
                raise CommandError(f"cannot write {path}: {error.strerror}", returncode=2) from None
            audit.record(None, Action.EXPORTED, scenario, format=name)

    def _writer(self, name: str, scenario: Scenario, snapshot: Snapshot | None) -> Callable[[Path], object]:
        """A function that writes one output. Refusals are raised here, before the first file is written."""
        if name == "workbook":
            # Scripts read its headers, so they do not follow the installation's language.
            with translation.override("en"):
                workbook = workbook_of(scenario)
            return lambda path: path.write_bytes(workbook)
        if name == "problem" and snapshot:
            return lambda path: write_problem(coded_problem(scenario, snapshot), path)
        plan = _plan(scenario, is_hand_made=name == "hand_plan")
        if name == "rosters":
            return lambda path: path.write_bytes(rosters_pdf(plan))
        if snapshot and snapshot.pk != plan.snapshot_id:
            self.stderr.write(f"The scenario has changed since “{plan}” was made: it is costed on today's problem.")
        return lambda path: write_plan(coded_plan(plan, snapshot), path)

    def _dated_writer(self, name: str, scenario: Scenario, first: date, last: date) -> Callable[[Path], object]:
        """A function that writes the visits or km of these dates, as far as they are in the scenario's school year."""
        if (year := year_of(scenario)) is None:
            raise CommandError("this scenario has no published plan; publish one with `taarp publish`", returncode=2)
        first, last = max(first, year.starts_on or first), min(last, year.ends_on or last)
        if last < first:
            self.stderr.write(f"{_option(name)} has no rows: the school year is {year.starts_on} to {year.ends_on}.")

        def write(path: Path) -> None:
            with path.open("w", encoding="utf-8", newline="") as file:
                _DATED[name](first, last, file)

        return write


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _plan(scenario: Scenario, is_hand_made: bool) -> Plan:
    if plan := hand_plan_of(scenario) if is_hand_made else newest_plan_of(scenario):
        return plan
    advice = "hand-made plan; load a Plan sheet" if is_hand_made else "plan; make one with `taarp plan`"
    raise CommandError(f"this scenario has no {advice}", returncode=2)
