from collections.abc import Mapping
from datetime import time

from django.db import transaction

from planning.models import Plan
from planning.permissions import Actor, require_planner
from planning.plans.services.drafts import editing, lock_unchanged


@transaction.atomic
def fix_starts(actor: Actor, plan: Plan, revision: int, starts: Mapping[tuple[int, int], time | None]) -> Plan:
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
    return draft
