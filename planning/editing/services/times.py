from collections.abc import Mapping
from datetime import time

from django.db import transaction

from planning.formats.clock import parse_clock
from planning.models import Plan
from planning.permissions import Actor, require_planner
from planning.plans.services.drafts import editing, lock_unchanged
from planning.plans.services.plans import set_routes
from planning.scenarios.queries.snapshots import problem_of
from solver.plan import Route


@transaction.atomic
def fix_starts(actor: Actor, plan: Plan, revision: int, starts: Mapping[tuple[str, int], time | None]) -> Plan:
    """Fix starts by pupil and day; None frees one. Returns the draft that has them, or the plan if none changes."""
    require_planner(actor)
    stored = lock_unchanged(plan, revision).fixed_starts
    wanted = {(str(pupil), str(day)): start and f"{start:%H:%M}" for (pupil, day), start in starts.items()}
    if all(stored.get(pupil, {}).get(day) == start for (pupil, day), start in wanted.items()):
        return plan
    with editing(actor, plan, revision) as draft:
        for (pupil, day), start in wanted.items():
            by_day = draft.fixed_starts.setdefault(pupil, {})
            if start:
                by_day[day] = start
            else:
                by_day.pop(day, None)
        if problem_of(draft.snapshot).clock:
            set_routes(draft, [_at_agreed_starts(route, draft) for route in draft.routes])
    return draft


def _at_agreed_starts(route: Route, draft: Plan) -> Route:
    """The other visits stay where they are, so a clash shows as a broken rule."""
    agreed = ((stop, draft.fixed_starts.get(stop.pupil, {}).get(str(route.day))) for stop in route.stops)
    stops = (stop._replace(start_s=parse_clock(start) * 60) if start else stop for stop, start in agreed)
    return Route.of(route.assistant, route.day, stops)
