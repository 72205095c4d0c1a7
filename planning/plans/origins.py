"""Who made a plan and how, and where what she asked for had to give way."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext, ngettext

from planning.models import Action, AuditEntry, Need, Plan, PlanKind, RunKind, RunOptions, Team, User, routes_from_json
from planning.plans.accepted import SchoolToRing, pair_digests, schools_to_ring
from planning.plans.queries import plans_for
from planning.scenarios.names import Names
from planning.scenarios.snapshots import problem_of, thaw
from solver.plan import Route, placements
from solver.problem import Pupil
from solver.studies.figures import forced_moves


def need_of(pupil: Pupil) -> str:
    return (pupil.skill or "").rpartition("/")[2]


@dataclass(frozen=True)
class Origin:
    plan: Plan
    names: Names

    @property
    def max_moves(self) -> int | None:
        steps = self.plan.run.result.get("steps", ()) if self.plan.run else ()
        own = next((step for step in steps if step["plan"] == self.plan.pk), self._asked)
        return self._point["cap"] if self._point else own.get("max_moves")

    @property
    def team_ids(self) -> list[int]:
        return self._asked.get("teams", [])

    @cached_property
    def kept_needs(self) -> dict[str, Need]:
        return {str(need.pk): need for need in Need.objects.filter(pk__in=self._asked.get("keep_needs", ()))}

    @cached_property
    def kept(self) -> dict[str, str]:
        """The pupils who were to keep their assistant, and who that is."""
        chosen, frozen = set(self._asked.get("keep_pupils", ())), thaw(self.plan.snapshot)
        return {
            id_: self._assistants_before[id_]
            for id_ in (frozen.problem.pupil_by_id if chosen or self.kept_needs else ())
            if id_ in self._assistants_before
            and any(one.pupil_pk in chosen or str(one.need_pk) in self.kept_needs for one in frozen.members_of(id_))
        }

    @cached_property
    def by_hours_plan(self) -> Plan | None:
        """The plan that the scenario had when this one was made by turning on the clock."""
        id_ = self._asked.get("by_hours_plan")
        return plans_for(None).filter(pk=id_).first() if id_ else None

    def schools_to_ring(self) -> list[SchoolToRing]:
        id_ = self._asked.get("baseline", {}).get("agreements")
        before = plans_for(None).filter(pk=id_).first() if id_ else self.plan.based_on
        return schools_to_ring(before, self.plan, self.names)

    def sentences(self) -> Iterator[str]:
        plan, run = self.plan, self.plan.run
        when = {"user": self._maker, "date": date_format(timezone.localtime(plan.created_at), "SHORT_DATETIME_FORMAT")}
        yield (gettext("Made by %(user)s on %(date)s.") if self._maker else gettext("Made on %(date)s.")) % when
        if self._point:
            yield gettext("It is a point of the curve of km against changes.")
        elif run and run.kind == RunKind.STUDY:
            yield gettext("It is part of the answer to a question.")
        elif plan.based_on:
            yield self._link_to_source() % {"plan": plan.based_on}
        if self.max_moves == 0:
            yield gettext("Nobody gets another assistant.")
        elif self.max_moves is not None:
            limit = ngettext(
                "At most %(count)s pupil changes assistant.",
                "At most %(count)s pupils change assistant.",
                self.max_moves,
            )
            yield limit % {"count": self.max_moves}
        if needs := ", ".join(map(str, self.kept_needs.values())):
            yield gettext("Pupils with these needs keep their assistant: %(needs)s.") % {"needs": needs}
        if count := len(self._asked.get("keep_pupils", ())):
            kept = ngettext(
                "%(count)s chosen pupil keeps the same assistant.",
                "%(count)s chosen pupils keep the same assistant.",
                count,
            )
            yield kept % {"count": count}
        if plan.kind == PlanKind.SOLVED and pair_digests(plan):
            yield gettext("It keeps pairs of a pupil and an assistant that break a rule, but were accepted.")
        if self.team_ids:
            teams = ", ".join(map(str, Team.objects.filter(pk__in=self.team_ids)))
            yield gettext("Only the weeks of these teams were planned: %(teams)s.") % {"teams": teams}
        if self._asked.get("share_load"):
            yield gettext("It was asked to share the load evenly.")
        if self._asked.get("few_assistants"):
            yield gettext("It was asked to send fewer different assistants to one school.")
        if self._asked.get("method") == "paper":
            yield gettext("It was made with the paper's method.")
        if run and run.kind != RunKind.STUDY and (run.stop_requested or run.progress.get("timed_out")):
            yield gettext("The search was stopped early.")

    def concessions(self) -> list[str]:
        """Where the limit or a keep gave way, and why."""
        if self.max_moves is None and not self.kept:
            return []
        problem, before = problem_of(self.plan.snapshot).accepting(self.plan.routes), self._assistants_before
        forced = forced_moves(problem, self._routes_before) & placements(self.plan.routes).keys()
        left = {id_ for id_ in forced if before[id_] not in problem.assistant_by_id}
        found = []
        if self.max_moves is not None and (count := len(thaw(self.plan.snapshot).pupil_pks(left))):
            text = ngettext(
                "The limit of %(limit)s gave way for %(count)s pupil, whose assistant no longer takes part.",
                "The limit of %(limit)s gave way for %(count)s pupils, whose assistant no longer takes part.",
                count,
            )
            found.append(text % {"limit": self.max_moves, "count": count})
        for id_ in (id_ for id_ in self.kept if id_ in forced):
            text = (
                gettext("%(pupil)s could not be kept with %(assistant)s, who no longer takes part.")
                if id_ in left
                else gettext("%(pupil)s could not be kept with %(assistant)s, who may no longer teach this pupil.")
            )
            found.append(text % {"pupil": self.names.pupil(id_), "assistant": self.names.assistant(before[id_])})
        return found

    def _link_to_source(self) -> str:
        if self.plan.kind == PlanKind.SOLVED:
            return gettext("The search started from %(plan)s.")
        if not self.plan.run:
            return gettext("It is an edit of %(plan)s.")
        is_repair = self._asked.get("is_repair")
        return gettext("It is a repair of %(plan)s.") if is_repair else gettext("It is an improvement of %(plan)s.")

    @property
    def _asked(self) -> RunOptions:
        return self.plan.run.options if self.plan.run else {}

    @cached_property
    def _point(self) -> dict[str, Any] | None:
        rows = self.plan.run.result.get("rows", ()) if self.plan.run else ()
        return next((row["details"] for row in rows if row["plan"] == self.plan.pk and "cap" in row["details"]), None)

    @cached_property
    def _routes_before(self) -> tuple[Route, ...]:
        if baseline := self._asked.get("baseline"):
            return routes_from_json(baseline["routes"])
        return self.plan.based_on.routes if self.plan.based_on else ()

    @cached_property
    def _assistants_before(self) -> dict[str, str]:
        return {id_: place.assistant for id_, place in placements(self._routes_before).items()}

    @cached_property
    def _maker(self) -> User | None:
        """From the audit trail, so None for the command line and once the trail has been cleared."""
        kind, id_, action = ("run", self.plan.run_id, Action.STARTED)
        if id_ is None:
            kind, id_, action = "plan", self.plan.pk, Action.ADDED
        entries = AuditEntry.objects.filter(subject_type=kind, subject_id=id_, action=action)
        return User.objects.filter(pk__in=entries.values("user")).first()
