"""Remedies that settle some of the timetable's problems with the fewest changes."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from planning import audit
from planning.formats.snapshots import pupil_pk_of
from planning.models import Action, Plan, PlanKind, Run, RunKind, RunStatus, Scenario
from planning.plans.accepted import accepted_digests, at_agreed_starts, digest_of, starts_of_visits
from planning.plans.current import Baseline, timetable_plan
from planning.plans.queries import agreed_starts_of
from planning.plans.services import store_plan
from planning.scenarios.limits import TeamLimit
from planning.timetable.changes import may_change, pinned_ids
from planning.timetable.layout import Layout, Weeks
from planning.timetable.problems import ProblemKind, TimetableProblem, misfit_on, staff_of
from solver.problem import Problem, SolverPupil
from solver.repair import Remedy, Repair, find_repairs
from solver.repair.days import Fixed
from solver.revise import pupils_in_faults
from solver.timetable import Timetable


class RepairOffer(NamedTuple):
    """A remedy, with the new slots of the supports that it changes."""

    remedy: Remedy
    weeks: Weeks

    @property
    def key(self) -> str:
        return digest_of(sorted(self.weeks.items()))


class Repairer:
    """Repairs the timetable of one date.

    With `teams` only their assistants' weeks change, and with `limit` only what a limited planner may change.
    `chosen` are keys of `problems`; by default those that nobody has accepted.
    """

    def __init__(
        self,
        year: Scenario,
        day: date,
        layout: Layout,
        teams: Collection[int] = (),
        limit: TeamLimit | None = None,
        chosen: Collection[str] | None = None,
    ) -> None:
        self.year, self.day, self.layout, self._teams, self._limit = year, day, layout, teams, limit
        self.accepted = accepted_digests(year, day)
        self.chosen = self.problems.keys() - self.accepted if chosen is None else self.problems.keys() & set(chosen)

    @cached_property
    def problems(self) -> dict[str, TimetableProblem]:
        """The date's problems, by the id of the support or the digest of the broken rule."""
        layout, terms, staff, found = self.layout, self.layout.terms, staff_of(self.year), {}
        for own, id_ in terms.ids.items():
            misfit = misfit_on(terms, staff, lambda support, _day: layout.weeks.get(support, ()), own, self.day)
            if misfit and self._is_in_teams(terms.problem.pupil_by_id[id_].school):
                found[own] = misfit
        for fault in layout.faults:
            if fault.assistant not in self._other_assistants:
                found[terms.digest(fault)] = TimetableProblem(
                    ProblemKind.BROKEN_RULE, self.day, fault.pupil or "", fault=fault, terms=terms
                )
        return found

    @cached_property
    def found(self) -> Repair:
        """The solver's answer. Pins and agreed starts yield only for pupils in trouble, and if that settles more."""
        pins, agreed = pinned_ids(self.year, self.layout.terms), agreed_starts_of(self.layout.visited)
        kept = self._search(pins, agreed)
        troubled = {*kept.remedies[0].left_out, *pupils_in_faults(kept.unmended, self.layout.routes)}
        if troubled.isdisjoint({*pins, *agreed}):
            return kept
        freer = self._search(pins - troubled, {id_: starts for id_, starts in agreed.items() if id_ not in troubled})
        return min(kept, freer, key=self._undone)

    @cached_property
    def offers(self) -> list[RepairOffer]:
        """The remedies that change something, best first."""
        layout, offers = self.layout, []
        # A visit that only needs another length, or its group's time, gets it where it is.
        refitted = [id_ for id_ in self._chosen_pupils if id_ in layout.timetable.teachers]
        for remedy in self.found.remedies if self.chosen else ():
            after = layout.weeks_after(remedy.weeks, refitted)
            weeks = {id_: week for id_, week in after.items() if week != layout.weeks.get(id_, ())}
            if weeks and all(
                may_change(self._limit, layout.terms, id_, layout.weeks.get(id_, ()), week)
                for id_, week in weeks.items()
            ):
                offers.append(RepairOffer(self._counted_from_slots(remedy, weeks), weeks))
        return offers

    @transaction.atomic
    def store_best(self) -> Plan:
        """The timetable after the best remedy, as a plan that can be published. For the command line."""
        before, routes = timetable_plan(self.year, self.day), self.layout.timetable.routes(self.found.remedies[0].weeks)
        options = {"is_repair": True, "day": self.day.isoformat(), "teams": list(self._teams)}
        run = Run.objects.create(
            kind=RunKind.REVISION,
            scenario=self.year,
            options=options | {"baseline": Baseline.of_plan(before).to_json()},
            status=RunStatus.DONE,
            finished_at=timezone.now(),
        )
        starts = starts_of_visits(before.fixed_starts, routes)
        plan = store_plan(
            self.year, before.snapshot, routes, PlanKind.EDITED, run=run, based_on=before, fixed_starts=starts
        )
        audit.record(None, Action.ADDED, plan)
        return plan

    def _search(self, pins: frozenset[str], agreed: dict[str, dict[str, str]]) -> Repair:
        layout = self.layout
        timetable = Timetable(at_agreed_starts(self._problem, agreed, layout.routes), layout.routes)
        staying = [fault for fault in layout.faults if layout.terms.digest(fault) not in self.chosen]
        fixed = Fixed(pins & layout.timetable.teachers.keys(), assistants=self._other_assistants)
        return find_repairs(timetable, place=self._chosen_pupils, accepted=staying, fixed=fixed)

    def _counted_from_slots(self, remedy: Remedy, weeks: Weeks) -> Remedy:
        """The solver does not see the slots of an assistant who has left or at a former school, but they change too."""
        before, ids = self.layout.weeks, self.layout.terms.ids
        moved = {
            pupil_pk_of(id_)
            for id_, week in weeks.items()
            if week and {one.assistant_id for one in before.get(id_, ())} - {one.assistant_id for one in week}
        }
        placed = {change.pupil for change in remedy.changes if not change.before}
        unseen = {ids[id_]: len(before[id_]) for id_ in weeks if id_ in before and ids[id_] in placed}
        return replace(remedy, moved_children=len(moved), changed_visits=remedy.changed_visits + sum(unseen.values()))

    def _undone(self, found: Repair) -> tuple[int, int, int]:
        left_out = found.remedies[0].left_out
        return sum(id_ in self.layout.timetable.teachers for id_ in left_out), len(left_out), len(found.unmended)

    @cached_property
    def _chosen_pupils(self) -> set[str]:
        return {self.layout.terms.ids[key] for key in self.chosen if not self.problems[key].fault}

    @cached_property
    def _other_assistants(self) -> frozenset[str]:
        return frozenset(one.id for one in self.layout.terms.problem.assistants if not self._is_in_teams(one.home))

    def _is_in_teams(self, place: int) -> bool:
        teams = self.layout.frozen.teams
        return not (self._teams and teams.of_places) or teams.of(place) in self._teams

    @cached_property
    def _problem(self) -> Problem:
        """The problem in which a pupil with void slots comes before a new one, and keeps the assistant if possible."""
        layout = self.layout

        def with_past(pupil: SolverPupil) -> SolverPupil:
            if pupil.id in layout.timetable.teachers or not (week := layout.weeks.get(pupil.id)):
                return pupil
            had = str(week[0].assistant_id)
            return replace(
                pupil,
                priority=pupil.id not in layout.frozen.no_priority,
                current_ta=had if had in layout.timetable.weeks else None,
            )

        return replace(layout.terms.problem, pupils=tuple(map(with_past, layout.terms.problem.pupils)))
