"""The plans that one plan can be compared with, and the pupils for whom two plans differ."""

from typing import NamedTuple

from django.db.models import QuerySet

from planning.formats.sheets.messages.sentences import ASSUMPTIONS
from planning.models import Assistant, Plan, Pupil, School
from planning.plans.queries.comparisons import Comparison
from planning.plans.queries.plans import counterpart_of, listed_plans, plans_for
from planning.scenarios.queries.snapshots import thaw
from solver.plan import placements


class PupilChange(NamedTuple):
    """An assistant is None in the plan that does not visit the pupil."""

    pupil: Pupil
    school: School
    before: Assistant | None
    after: Assistant | None
    days_before: tuple[int, ...]
    days_after: tuple[int, ...]
    is_forced: bool


def pupil_changes(before: Plan, after: Plan, comparison: Comparison) -> list[PupilChange]:
    """Every pupil whose assistant or days differ, by name."""
    earlier, later = placements(comparison.earlier.routes), placements(comparison.later.routes)
    names = comparison.names
    schools = {
        pupil.id: frozen.places[pupil.school].id
        for frozen in (thaw(before.snapshot), thaw(after.snapshot))
        for pupil in frozen.problem.pupils
    }
    changes = []
    for id_ in earlier | later:
        if (old := earlier.get(id_)) != (new := later.get(id_)):
            old_assistant, new_assistant = (place and names.assistant(place.assistant) for place in (old, new))
            old_days, new_days = (place.days if place else () for place in (old, new))
            school = names.school(schools[id_])
            places = old_assistant, new_assistant, old_days, new_days
            changes.append(PupilChange(names.pupil(id_), school, *places, id_ in comparison.forced))
    return sorted(changes, key=lambda change: (change.pupil.name.casefold(), change.pupil.pk))


def caveat_of(before: Plan | None) -> str:
    """Against a plan whose days a search filled in, better days and order seem to save nothing."""
    return str(ASSUMPTIONS["assumed_days"]) if before and before.has_guessed_days else ""


def usual_counterpart(plan: Plan) -> Plan | None:
    """The plan that its figures are set against, else the newest other plan of the scenario."""
    return counterpart_of(plan) or listed_plans(plan.scenario).exclude(pk=plan.pk).first()


def counterparts(plan: Plan, chosen: Plan | None) -> QuerySet[Plan]:
    """The plans to offer, by scenario: every listed one, and the chosen one even if it is a study's."""
    offered = plans_for(None).filter(is_listed=True) | plans_for(None).filter(pk=chosen.pk if chosen else 0)
    light = offered.exclude(pk=plan.pk).defer("route_rows", "unserved_rows", "fault_rows", "fixed_starts")
    return light.order_by("-scenario_id", "-pk")
