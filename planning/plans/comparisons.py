"""Two plans side by side, as in Table 5 of the paper, and the difference in km, percent and euros.

Both are put on one set of distances. Every page, report and command takes its figures from here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.functional import Promise
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import apportion, euros, rounded
from planning.formats.snapshots import count_children
from planning.models import Assistant, Institute, Plan, Rate, Run, Snapshot
from planning.places.distances import measure
from planning.places.positions import all_places
from planning.plans.accepted import with_pairs_of
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen, problem_of, thaw
from solver.plan import Route, placements
from solver.problem import Matrix, Problem
from solver.studies.figures import Figures, Workload, drives_more, figures_of, must_move, workloads
from solver.studies.split import SavingPart

PRINTED_M, _PRINTED_SHARE = 100, Decimal("0.001")

_PARTS = {
    SavingPart.ORDER: (_("Better order"), _("The same visits on the same days, driven in the shortest order.")),
    SavingPart.DAYS: (
        _("Better days"),
        _("Every pupil keeps the same assistant, on the best days that keep the rules."),
    ),
    SavingPart.DAYS_AND_TIMES: (
        _("Better days and times"),
        _("Every pupil keeps the same assistant, at the best times that keep the rules."),
    ),
    SavingPart.ASSISTANTS: (_("Other assistants"), _("What is gained on top of that by pupils who change assistant.")),
    SavingPart.DAYS_AND_ASSISTANTS: (
        _("Better days and other assistants"),
        _("These count as one, because the rules cannot be kept unless some pupils change assistant."),
    ),
    SavingPart.FORCED: (_("Forced moves"), _("Pupils whose assistant has left or may no longer teach them.")),
    SavingPart.UNUSED: (
        _("Left unused"),
        _("This plan is longer than the best one in which nobody changes assistant."),
    ),
    SavingPart.OTHER_VISITS: (
        _("Other visits"),
        _("Pupils, visits or assistants that are not the same in both plans."),
    ),
}


class DrivingCost(NamedTuple):
    """A week's driving, with each figure rounded as it is printed."""

    week_m: int
    year_m: int
    year_eur: Decimal | None
    budget_share: Decimal | None


@dataclass(frozen=True)
class Tariff:
    """What turns a week's metres into a year's euros. Without a rate there are no euros."""

    rate: Rate | None
    weeks: int
    budget_eur: Decimal | None

    @classmethod
    def today(cls) -> "Tariff":
        institute = Institute.load()
        return cls(Rate.latest_on(timezone.localdate()), institute.school_weeks, institute.budget_eur)

    def year_eur(self, week_m: int) -> Decimal | None:
        return self.rate.eur_per_km * week_m * self.weeks / 1000 if self.rate else None

    def cost(self, week_m: int) -> DrivingCost:
        week_m = int(rounded(week_m, PRINTED_M))
        exact_eur = self.year_eur(week_m)
        year_eur = None if exact_eur is None else rounded(exact_eur)
        share = None if year_eur is None or not self.budget_eur else rounded(year_eur / self.budget_eur, _PRINTED_SHARE)
        return DrivingCost(week_m, int(rounded(week_m * self.weeks, 1000)), year_eur, share)

    def describe(self) -> str:
        if self.rate is None:
            return gettext("No rate per km applies today, so there are no euros. An admin can set one under Manage.")
        text = gettext("A year is %(weeks)s school weeks at %(rate)s a km, the rate since %(date)s.")
        day = self.rate.starts_on
        if self.rate.ends_on < timezone.localdate():
            text = gettext(
                "A year is %(weeks)s school weeks at %(rate)s a km, the latest rate. It ran out on %(date)s."
            )
            day = self.rate.ends_on
        return text % {"weeks": self.weeks, "rate": euros(self.rate.eur_per_km, 4), "date": date_format(day)}


class SavedPart(NamedTuple):
    """One cause of a saving. The parts are rounded so that they add up to the rounded whole."""

    name: Promise
    meaning: Promise
    metres: Decimal
    share: Decimal | None
    year_eur: Decimal | None


@dataclass(frozen=True)
class Saving:
    """The difference between two plans' printed costs, so that it adds up. Negative where the later one drives more."""

    before: Figures
    after: Figures
    tariff: Tariff
    sign: int = 1

    @cached_property
    def cost(self) -> DrivingCost:
        costs = zip(self.tariff.cost(self.before.total_m), self.tariff.cost(self.after.total_m), strict=True)
        saved: list[Any] = [None if old is None or new is None else self.sign * (old - new) for old, new in costs]
        return DrivingCost(*saved)

    @property
    def metres(self) -> int:
        return self.cost.week_m

    @property
    def share(self) -> Decimal | None:
        return Decimal(self.metres) / self.before.total_m if self.before.total_m else None

    @property
    def year_m(self) -> int:
        return self.cost.year_m

    @property
    def year_eur(self) -> Decimal | None:
        return self.cost.year_eur

    @property
    def budget_share(self) -> Decimal | None:
        return self.cost.budget_share

    @property
    def hours_lost(self) -> float:
        """The teaching hours that the later plan drops. While there are any, fewer km are no saving."""
        return max(self.before.hours - self.after.hours, 0)

    @property
    def hours_gained(self) -> float:
        return max(self.after.hours - self.before.hours, 0)

    @property
    def size(self) -> "Saving":
        """The saving without its sign, for sentences that say "more" or "less". A share is still of `before`."""
        return self if self.metres >= 0 else replace(self, sign=-self.sign)

    def parts(self, metres_by_part: Mapping[str, int]) -> list[SavedPart]:
        present = [part for part in SavingPart if part in metres_by_part]
        shown_m = apportion([metres_by_part[part] for part in present], PRINTED_M, self.metres)
        shares: Sequence[Decimal | None] = [None] * len(present)
        amounts = shares
        if self.share is not None:
            shares = apportion([metres / self.before.total_m for metres in shown_m], _PRINTED_SHARE, self.share)
        if self.year_eur is not None:
            amounts = apportion([self.tariff.year_eur(int(metres)) or 0 for metres in shown_m], 1, self.year_eur)
        return [SavedPart(*_PARTS[part], shown_m[row], shares[row], amounts[row]) for row, part in enumerate(present)]


class SameDistances(NamedTuple):
    """Two snapshots' problems, each with its own terms and rows, on one set of distances."""

    first: Problem
    second: Problem
    sources: dict[str, Any]
    # Whether a plan's km here differ from those on its own page, which the reader must be told.
    is_recosted: bool


@dataclass(frozen=True)
class CostedPlan:
    """Routes on the terms for which they were made. It counts children: a group is several, two supports are one."""

    frozen: Frozen
    routes: Sequence[Route]

    @classmethod
    def of(cls, snapshot: Snapshot, routes: Sequence[Route], recosted: Problem | None = None) -> "CostedPlan":
        frozen = thaw(snapshot)
        return cls(frozen._replace(problem=recosted or frozen.problem), routes)

    @property
    def problem(self) -> Problem:
        return self.frozen.problem

    @cached_property
    def assistants(self) -> dict[str, str]:
        """The assistant of each support that is served, alone or in a group."""
        found = {id_: place.assistant for id_, place in placements(self.routes).items()}
        groups = self.frozen.groups.items()
        return found | {member.id: found[id_] for id_, members in groups if id_ in found for member in members}

    @cached_property
    def figures(self) -> Figures:
        return replace(figures_of(self.problem, self.routes, self._workloads), pupils=count_children(self.assistants))

    @cached_property
    def workloads(self) -> dict[str, Workload]:
        """Each assistant's week, with the metres rounded so that the printed lines add up to the printed total."""
        shown_m = apportion([load.distance_m for load in self._workloads.values()], PRINTED_M)
        return {
            id_: load._replace(distance_m=int(metres), pupils=frozenset(map(str, self.frozen.pupil_pks(load.pupils))))
            for (id_, load), metres in zip(self._workloads.items(), shown_m, strict=True)
        }

    def drives_more_than(self, earlier: "CostedPlan", assistant: str) -> bool:
        return drives_more(*(plan._workloads.get(assistant, Workload()) for plan in (earlier, self)))

    @cached_property
    def _workloads(self) -> dict[str, Workload]:
        return workloads(self.problem, self.routes)


def known_routes(guessed: Sequence[Route], other: Sequence[Route]) -> tuple[Route, ...]:
    """The `guessed` routes, with the other plan's week for each assistant who has the same pupils in both.

    Better days are no saving against days that were made up.
    """
    old, new = ({(one.assistant, pupil) for one in routes for pupil in one.pupils} for routes in (guessed, other))
    changed = {assistant for assistant, _pupil in old ^ new}
    kept = (route for route in other if route.assistant not in changed)
    return (*(route for route in guessed if route.assistant in changed), *kept)


def label_of(assistant: Assistant) -> str:
    """The code and the name, as on the maps, because two assistants may have one name."""
    return f"{assistant.code} {assistant.name}".strip()


class AssistantRow(NamedTuple):
    assistant: Assistant
    before: Workload
    after: Workload
    drives_more: bool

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


@dataclass(frozen=True)
class Comparison:
    """Two plans on the same distances. `compare` makes one."""

    earlier: CostedPlan
    later: CostedPlan
    same: SameDistances
    tariff: Tariff
    names: Names
    run: Run | None  # that made the later plan

    @property
    def before(self) -> Figures:
        return self.earlier.figures

    @property
    def after(self) -> Figures:
        return self.later.figures

    @cached_property
    def saving(self) -> Saving:
        return Saving(self.before, self.after, self.tariff)

    @cached_property
    def rows(self) -> list[AssistantRow]:
        before, after = self.earlier.workloads, self.later.workloads
        return [
            AssistantRow(
                self.names.assistant(id_),
                before.get(id_, Workload()),
                after.get(id_, Workload()),
                self.later.drives_more_than(self.earlier, id_),
            )
            for id_ in after | before
        ]

    @cached_property
    def moved(self) -> set[str]:
        """The ids of the supports that change assistant."""
        before = self.earlier.assistants
        return {id_ for id_, assistant in self.later.assistants.items() if before.get(id_, assistant) != assistant}

    @cached_property
    def allowed(self) -> Problem:
        """The later plan's problem, in which nobody has to leave an accepted pair."""
        return with_pairs_of(self.later.frozen, self.later.routes, self.run)

    @cached_property
    def forced(self) -> set[str]:
        """The ids of the supports that had to change assistant."""
        before, id_of = self.earlier.assistants, self.later.frozen.id_of
        return {id_ for id_ in self.moved if must_move(self.allowed, id_of(id_), before[id_])}

    @property
    def moves(self) -> int:
        return count_children(self.moved)

    @property
    def forced_note(self) -> str:
        count = count_children(self.forced)
        text = ngettext(
            "%(count)s pupil has to change, because the assistant has left or may no longer teach the pupil.",
            "%(count)s pupils have to change, because their assistant has left or may no longer teach them.",
            count,
        )
        return text % {"count": count} if count else ""

    @property
    def kept(self) -> int:
        return len(set[str]().union(*(row.before.pupils & row.after.pupils for row in self.rows)))

    @property
    def driving_more(self) -> int:
        return sum(self.later.drives_more_than(self.earlier, id_) for id_ in self.later.problem.assistant_by_id)

    @property
    def extra_share(self) -> float | None:
        return None if self.saving.share is None else -float(self.saving.share)


def compare(before: Plan, after: Plan, names: Names | None = None) -> Comparison:
    same = on_same_distances(before.snapshot, after.snapshot)
    is_alike = before.snapshot_id == after.snapshot_id
    old, new = (
        known_routes(one.routes, other.routes) if is_alike and one.has_guessed_days else one.routes
        for one, other in ((before, after), (after, before))
    )
    plans = CostedPlan.of(before.snapshot, old, same.first), CostedPlan.of(after.snapshot, new, same.second)
    return Comparison(*plans, same, Tariff.today(), names or Names(), after.run)


def on_same_distances(first: Snapshot, second: Snapshot) -> SameDistances:
    """Use the snapshots' own distances if they agree, else the newer one's if it has every place, else today's."""
    # Distances that an outage left half estimated count as the older ones.
    older, newer = sorted((first, second), key=lambda snapshot: (not snapshot.sources.get("incomplete"), snapshot.pk))
    rows, metres, sources = _rows_of(newer), problem_of(newer).distances_m, newer.sources
    if first.distances_id == second.distances_id or _on_distances(older, rows, metres) is problem_of(older):
        return SameDistances(problem_of(first), problem_of(second), sources, is_recosted=False)
    if (keys := _rows_of(older).keys() | rows.keys()) != rows.keys():
        places = [place for place in all_places() if (place.kind, place.pk) in keys and place.point]
        rows = {(place.kind, place.pk): row for row, place in enumerate(places)}
        metres, _seconds, sources = measure(places)
    problems = _on_distances(first, rows, metres), _on_distances(second, rows, metres)
    return SameDistances(*problems, sources, is_recosted=True)


def _rows_of(snapshot: Snapshot) -> dict[tuple[str, int], int]:
    return {(place.kind, place.id): row for row, place in enumerate(thaw(snapshot).places)}


def _on_distances(snapshot: Snapshot, rows: dict[tuple[str, int], int], table_m: Matrix) -> Problem:
    """A place that the table lacks, such as an erased home, keeps the snapshot's own distances."""
    problem = problem_of(snapshot)
    shared = {row: rows[key] for key, row in _rows_of(snapshot).items() if key in rows}
    here, there = np.array(list(shared), int), np.array(list(shared.values()), int)
    metres = problem.distances_m.copy()
    metres[np.ix_(here, here)] = table_m[np.ix_(there, there)]
    return problem if np.array_equal(metres, problem.distances_m) else replace(problem, distances_m=metres)
