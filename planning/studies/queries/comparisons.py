"""Two plans side by side, as in Table 5 of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from django.db.models import QuerySet

from planning.formats.sheets.messages.sentences import ASSUMPTIONS
from planning.models import Assistant, Plan, Pupil, School
from planning.plans.queries.plans import hand_plan_of, listed_plans, plans_for, published_plan_of
from planning.plans.queries.savings import Saving, Tariff
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from solver.plan import Route, placements
from solver.problem import Problem
from solver.studies.figures import Figures, Week, changed_assistant, drives_more, figures_of, weeks_of


class Side(NamedTuple):
    problem: Problem
    routes: Sequence[Route]


def label_of(assistant: Assistant) -> str:
    """With her code, as on the maps, because two assistants may have one name."""
    return f"{assistant.code} {assistant.name}".strip()


class AssistantRow(NamedTuple):
    assistant: Assistant
    before: Week
    after: Week

    @property
    def label(self) -> str:
        return label_of(self.assistant)

    @property
    def kept(self) -> int:
        return len(self.before.pupils & self.after.pupils)

    @property
    def extra_m(self) -> int:
        return self.after.distance_m - self.before.distance_m

    @property
    def extra_share(self) -> float | None:
        return self.extra_m / self.before.distance_m if self.before.distance_m else None

    @property
    def drives_more(self) -> bool:
        return drives_more(self.before, self.after)


class PupilChange(NamedTuple):
    """An assistant is None in the plan that does not visit the pupil."""

    pupil: Pupil
    school: School
    before: Assistant | None
    after: Assistant | None
    days_before: tuple[int, ...]
    days_after: tuple[int, ...]


@dataclass(frozen=True)
class Comparison:
    """Both sides must be on the same distances."""

    earlier: Side
    later: Side
    tariff: Tariff
    names: Names

    @cached_property
    def before(self) -> Figures:
        return figures_of(*self.earlier)

    @cached_property
    def after(self) -> Figures:
        return figures_of(*self.later)

    @property
    def saving(self) -> Saving:
        return Saving(self.before, self.after, self.tariff)

    @cached_property
    def rows(self) -> list[AssistantRow]:
        before, after = weeks_of(*self.earlier), weeks_of(*self.later)
        return [
            AssistantRow(self.names.assistant(id_), before.get(id_, Week()), after.get(id_, Week()))
            for id_ in after | before
        ]

    @cached_property
    def moves(self) -> int:
        return len(changed_assistant(self.earlier.routes, self.later.routes))

    @property
    def kept(self) -> int:
        return sum(row.kept for row in self.rows)

    @property
    def driving_more(self) -> int:
        return sum(row.drives_more for row in self.rows)

    @property
    def extra_m(self) -> int:
        return self.after.total_m - self.before.total_m

    @property
    def extra_share(self) -> float | None:
        return self.extra_m / self.before.total_m if self.before.total_m else None


def pupil_changes(before: Plan, after: Plan, names: Names) -> list[PupilChange]:
    """Every pupil whose assistant or days differ, by name."""
    earlier, later = placements(before.routes), placements(after.routes)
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
            changes.append(PupilChange(names.pupil(id_), school, old_assistant, new_assistant, old_days, new_days))
    return sorted(changes, key=lambda change: (change.pupil.name.casefold(), change.pupil.pk))


def caveat_of(before: Plan | None) -> str:
    """Against a plan whose days a search filled in, better days and order seem to save nothing."""
    return str(ASSUMPTIONS["assumed_days"]) if before and before.has_guessed_days else ""


def usual_counterpart(plan: Plan) -> Plan | None:
    """The published plan, else the hand-made one, else the newest other plan of the scenario."""
    published, hand_made = published_plan_of(plan.scenario), hand_plan_of(plan.scenario)
    others = listed_plans(plan.scenario).exclude(pk=plan.pk)
    return next((other for other in (published, hand_made) if other and other.pk != plan.pk), None) or others.first()


def counterparts(plan: Plan, chosen: Plan | None) -> QuerySet[Plan]:
    """The plans to offer, by scenario: every listed one, and the chosen one even if it is a study's."""
    offered = plans_for(None).filter(is_listed=True) | plans_for(None).filter(pk=chosen.pk if chosen else 0)
    light = offered.exclude(pk=plan.pk).defer("route_rows", "unserved_rows", "fault_rows", "fixed_starts")
    return light.prefetch_related("publications").order_by("-scenario_id", "-pk")
