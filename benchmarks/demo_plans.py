"""Writes the demo's two timetables. Run it after a change to the demo's terms.

python -m benchmarks.demo_plans
"""

import os
import tempfile

import django

_folder = tempfile.TemporaryDirectory()
for _name in [name for name in os.environ if name.startswith("TAARP_")]:
    del os.environ[_name]
os.environ |= {"TAARP_DATA_DIR": _folder.name, "DJANGO_SETTINGS_MODULE": "taarp_site.settings"}
django.setup()

from django.core.management import call_command  # noqa: E402

from planning.imports.exports import coded_plan  # noqa: E402
from planning.models import PlanKind  # noqa: E402
from planning.operation.demo import PLAN_FILES, add_plan_by_hours, add_timetable_terms  # noqa: E402
from planning.plans.current import Baseline, problem_from_baseline  # noqa: E402
from planning.plans.services import store_plan  # noqa: E402
from planning.scenarios.snapshots import freeze  # noqa: E402
from solver.files import write_plan  # noqa: E402
from solver.options import Options, Prices  # noqa: E402
from solver.solve import solve  # noqa: E402

_SECONDS = 15
# The hand-made timetable is the plan by hours, changed only where the clock demands it.
_PRICES = {"hand": Prices(changed_assistant_m=300_000, changed_days_m=100_000), "solved": Prices(uneven_load_m=2000)}


def main() -> None:
    call_command("migrate", verbosity=0)
    plan = add_plan_by_hours(2026)
    scenario = add_timetable_terms(plan.scenario)
    snapshot = freeze(scenario)
    for name, prices in _PRICES.items():
        problem = problem_from_baseline(snapshot, Baseline.of_plan(plan))
        routes = solve(problem, Options(_SECONDS, start=plan.routes, prices=prices)).plan.routes
        plan = store_plan(scenario, snapshot, routes, PlanKind.SOLVED)
        write_plan(coded_plan(plan), PLAN_FILES / f"{name}.json")
        print(f"{name}: {plan.total_m} m, {len(plan.unserved)} not served, {len(plan.faults)} broken rules")


if __name__ == "__main__":
    main()
