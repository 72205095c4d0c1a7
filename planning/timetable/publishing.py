"""Publishing changes from a date: what the planner must know first, and the one write of slots."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from planning import audit
from planning.formats.clock import week_of
from planning.formats.numbers import date_text
from planning.formats.snapshots import pupil_pk_of
from planning.models import (
    AcceptedRule,
    Action,
    Claim,
    ClaimState,
    Plan,
    Publication,
    Pupil,
    Scenario,
    User,
    Visit,
    VisitKind,
    VisitStatus,
)
from planning.models.week import DAYS
from planning.permissions import Actor, require_planner
from planning.plans.accepted import SchoolToRing, accepted_digests, digest_of
from planning.plans.faults import describe_fault
from planning.scenarios.names import Names
from planning.scenarios.snapshots import problem_of
from planning.scenarios.years import enter_year, year_for
from planning.timetable.changes import Desk, last_version, open_desk, require_own_changes
from planning.timetable.layout import LiveSlots, SupportVisits, Weeks, YearTerms, lay_out, terms_on
from planning.timetable.wording import lost_agreements
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable
from planning.visits.slots import WeeklyVisit, replace_slots
from solver.check import Fault, Rule, late_by_s
from solver.itinerary import drive_s
from solver.timetable import added_faults


class Concern(models.TextChoices):
    """What the planner must accept before her changes are published."""

    BROKEN_RULES = "broken_rules", _("The changes break rules.")
    LEFT_OUT = "left_out", _("Pupils who have visits now are left out.")
    LOST_STARTS = "lost_starts", _("Starts that were agreed with a school are not kept.")
    LATE_STARTS = "late_starts", _("Starts that were agreed with a school cannot be reached in time.")
    COVER_CLASH = "cover_clash", _("Cover or catch-ups that are arranged clash with the changes.")
    PAST = "past", _("The start date has passed, so km statements from that day on will change.")
    CLAIMED = "claimed", _("Km of these dates have been claimed. An approved month gets a correction.")
    WAITING_VERSION = "waiting_version", _("A change to the same pupils that was published for a later date is lost.")
    MISSED_VERSION = "missed_version", _("A change to the same pupils was published in the meantime, and is lost.")


_OF_THE_CLOCK = {
    *(Rule.LATE_ARRIVAL, Rule.OUTSIDE_WINDOWS, Rule.LEAVES_TOO_EARLY, Rule.BACK_TOO_LATE),
    *(Rule.NO_LUNCH, Rule.LEG_TOO_LONG, Rule.AT_THE_SAME_TIME),
}


class NewFault(NamedTuple):
    fault: Fault
    terms: YearTerms
    day: date
    is_worse: bool  # else it was broken before, by as much or more


class OddWeek(NamedTuple):
    """A pupil who gets more visits in the week of the change than he has before or after it, or fewer."""

    pupil: Pupil
    visits: int
    usual: int


@dataclass
class Proposal:
    """Some supports' new slots from a date, held against the live ones from then to the end of the year."""

    year: Scenario
    day: date
    weeks: Weeks
    plan: Plan | None = None  # if they come from a whole plan
    seen_versions: Mapping[str, int] = field(default_factory=dict)  # the last publication that each change knew of
    names: Names = field(default_factory=Names)

    @classmethod
    def of_desk(cls, desk: Desk) -> "Proposal":
        taken = max(desk.changes.values(), key=lambda row: (row.plan_id is not None, row.step), default=None)
        seen = {id_: row.seen_version for id_, row in desk.changes.items()}
        return cls(desk.year, desk.day, desk.new_weeks, taken.plan if taken else None, seen)

    @cached_property
    def terms(self) -> YearTerms:
        return terms_on(self.year, self.day)

    @cached_property
    def slots(self) -> LiveSlots:
        return LiveSlots(self.year, self.day - timedelta(DAYS))

    @cached_property
    def after(self) -> Weeks:
        """The new slots, except for supports that have stopped by then or have these slots already."""
        return {
            id_: week
            for id_, week in self.weeks.items()
            if id_ in self.terms.ids and any(self.slots.of(id_, day) != week for day in self._days_replaced(id_))
        }

    @cached_property
    def before(self) -> Weeks:
        return {id_: self.slots.of(id_, self.day) for id_ in self.after}

    @cached_property
    def kept_later(self) -> dict[date, Weeks]:
        """The later slots that stay, by their first date: a pupil keeps his place at his next school."""
        kept: dict[date, Weeks] = defaultdict(dict)
        for id_ in self.after:
            for day in self.slots.turns_of(id_, self.day):
                if day >= self._handover(id_):
                    kept[day][id_] = self.slots.of(id_, day)
        return dict(sorted(kept.items()))

    @cached_property
    def digest(self) -> str:
        """A digest of what the planner was shown."""
        return digest_of(self.day, sorted(self.before.items()), sorted(self.after.items()), sorted(self._verdict[0]))

    @cached_property
    def concerns(self) -> dict[Concern, list[str]]:
        """What needs a tick, with the sentences that explain it."""
        today, claims = timezone.localdate(), Claim.objects.exclude(state=ClaimState.SENT_BACK)
        months = self.day.replace(day=1), self.year.ends_on or date.max
        left_out = (id_ for id_, week in self.after.items() if self.before[id_] and not week)
        waiting = (id_ for id_ in self.after if self._undoes_later_slots(id_))
        explained = {
            Concern.BROKEN_RULES: [self._describe(one) for one in self._worse if not self._is_unforeseen(one)],
            Concern.LEFT_OUT: self._pupils(left_out),
            Concern.LOST_STARTS: [f"{school}: {' '.join(own)}" for school, own in self.to_ring],
            Concern.LATE_STARTS: [self._describe(one) for one in self._worse if self._misses_agreed_start(one)],
            Concern.COVER_CLASH: list(dict.fromkeys(self._cover_clashes())),
            Concern.WAITING_VERSION: self._pupils(waiting),
            Concern.MISSED_VERSION: self._pupils(self._overwritten()),
        }
        plain = {
            Concern.PAST: self.day < today and self.year.slots.filter(first_day__lt=today).exists(),
            Concern.CLAIMED: claims.filter(assistant__in=self._staff, month__range=months).exists(),
        }
        return {one: explained.get(one, []) for one in Concern if explained.get(one) or plain.get(one)}

    @property
    def clock_faults(self) -> list[str]:
        """The times that a plan by hours cannot keep. It promised none, so they need no tick."""
        return [self._describe(one) for one in self._worse if self._is_unforeseen(one)]

    @cached_property
    def to_ring(self) -> list[SchoolToRing]:
        """The schools whose agreed starts are lost, also where a start was agreed for a later date."""
        agreed = {}
        for id_ in self.after:
            weeks = [self.slots.of(id_, day) for day in self._days_replaced(id_)]
            agreed[id_] = tuple({one[:2]: one for week in weeks for one in week if one.is_agreed}.values())
        return lost_agreements(agreed, self.after, self.names)

    @property
    def unserved(self) -> list[Pupil]:
        weeks = self.slots.on(self.day) | self.after
        return list(dict.fromkeys(self.names.pupil(id_) for id_ in self.terms.ids if not weeks.get(id_)))

    def odd_weeks(self) -> list[OddWeek]:
        first, name, found = self.day.weekday(), week_of(self.day), []
        for id_, week in self.after.items() if 0 < first < DAYS else ():
            earlier = self.slots.of(id_, self.day - date.resolution)
            old, new = ([visit.weekday for visit in own if name in visit.week] for own in (earlier, week))
            count = sum(day < first for day in old) + sum(day >= first for day in new)
            if not min(len(old), len(new)) <= count <= max(len(old), len(new)):
                found.append(OddWeek(self.names.pupil(id_), count, len(new)))
        return sorted(found, key=lambda week: week.pupil.name)

    def require_possible(self, actor: Actor) -> None:
        """Refuses what no tick can accept."""
        if year_for(self.year, self.day).year != self.year:
            raise ValidationError(_("That date is in another school year."), "other_year")
        if not self.after:
            raise ValidationError(_("The timetable is already like this on that date."), "in_force")
        for id_, week in self.after.items():
            if any(self._is_misplaced(id_, visit) for visit in week):
                text = _(
                    "The change for %(pupil)s does not fit on that date: the school is another, or the assistant has "
                    "left. Choose another date, or drop that change."
                )
                raise ValidationError(text % {"pupil": self.names.pupil(id_)}, "misplaced")
        require_own_changes(actor, self.terms, self.before, self.after)

    def accept_rules(self) -> None:
        """Accept the rules that the changes break, and end the acceptance of the rules that they mend."""
        new, mended = self._verdict
        self.year.accepted_rules.filter(digest__in=mended, last_day__gte=self.day).update(
            last_day=self.day - date.resolution
        )
        accept_digests(self.year, new)

    @cached_property
    def _staff(self) -> set[int]:
        return {visit.assistant_id for week in (*self.before.values(), *self.after.values()) for visit in week}

    def _is_misplaced(self, id_: str, visit: WeeklyVisit) -> bool:
        has_left = str(visit.assistant_id) not in self.terms.problem.assistant_by_id
        return has_left or visit.school_id != self.terms.dates[id_].school_id_on(self.day)

    def _handover(self, id_: str) -> date:
        """The first date of the support's slots at the school to which the pupil moves later."""
        dates, slots = self.terms.dates[id_], self.slots.by_support.get(id_, ())
        is_ahead = dates.moves_on is not None and dates.moves_on > self.day
        starts = (
            first for first, _last, visit in slots if first > self.day and visit.school_id == dates.next_school_id
        )
        return min(starts, default=date.max) if is_ahead else date.max

    def _days_replaced(self, id_: str) -> list[date]:
        last = min(self._handover(id_) - date.resolution, self.terms.dates[id_].ends_on or date.max)
        return [self.day, *(day for day in self.slots.turns_of(id_, self.day) if day <= last)]

    def _undoes_later_slots(self, id_: str) -> bool:
        return any(self.slots.of(id_, day) != self.after[id_] for day in self._days_replaced(id_)[1:])

    def _overwritten(self) -> Iterator[str]:
        seen = {id_: self.seen_versions[id_] for id_ in self.after if id_ in self.seen_versions}
        later = self.year.publications.filter(version__gt=min(seen.values(), default=0), starts_on__lte=self.day)
        for version, after in later.values_list("version", "after") if seen else ():
            yield from (id_ for id_ in after if seen.get(id_, version) < version)

    @cached_property
    def _verdict(self) -> tuple[dict[str, NewFault], set[str]]:
        """The faults that begin and the faults that end, by digest, up to the end of the year."""
        pupils, days = set(map(pupil_pk_of, self.after)), {self.day}
        for id_, slots in self.slots.by_support.items():
            later = ((first, visit) for first, _last, visit in slots if first > self.day)
            is_changed = pupil_pk_of(id_) in pupils
            days.update(first for first, visit in later if is_changed or visit.assistant_id in self._staff)
        new: dict[str, NewFault] = {}
        was, stays = set[str](), set[str]()
        for day in sorted(days):
            terms, live = terms_on(self.year, day, self.terms.key[1]), self.slots.on(day)
            mine = {id_: week for id_, week in self.after.items() if day < self._handover(id_)}
            old, now = lay_out(terms, live).faults, lay_out(terms, live | mine).faults
            known, worse = set(map(terms.digest, old)), set(added_faults(old, now))
            for fault in now:
                stays.add(digest := terms.digest(fault))
                if digest not in known:
                    new.setdefault(digest, NewFault(fault, terms, day, fault in worse))
            was |= known
        return new, was - stays

    @cached_property
    def _worse(self) -> list[NewFault]:
        accepted = accepted_digests(self.year, date.max)
        return [one for digest, one in self._verdict[0].items() if one.is_worse and digest not in accepted]

    def _is_unforeseen(self, one: NewFault) -> bool:
        return one.fault.rule in _OF_THE_CLOCK and self.plan is not None and not problem_of(self.plan.snapshot).clock

    def _misses_agreed_start(self, one: NewFault) -> bool:
        if not (self._is_unforeseen(one) and one.fault.rule == Rule.LATE_ARRIVAL and (id_ := one.fault.pupil)):
            return False
        week = self.after.get(id_, self.slots.of(id_, one.day))
        return any(visit.is_agreed and visit.weekday == one.fault.day for visit in week)

    def _describe(self, one: NewFault) -> str:
        sentence = describe_fault(one.fault, self.names, one.terms.frozen)
        later = _("From %(date)s: %(sentence)s") % {"date": date_format(one.day), "sentence": sentence}
        return later if one.day > self.day else sentence

    def _pupils(self, ids: Iterator[str]) -> list[str]:
        return sorted(self.names.pupil(pk).name for pk in set(map(pupil_pk_of, ids)))

    def _cover_clashes(self) -> Iterator[str]:
        gained = defaultdict(list)
        for id_, week in self.after.items():
            for slot in set(week) - set(self.before[id_]):
                gained["assistant", slot.assistant_id, slot.weekday].append((id_, slot))
                gained["pupil", pupil_pk_of(id_), slot.weekday].append((id_, slot))
        days = self.day, self.year.ends_on or date.max
        kinds = VisitKind.COVER, VisitKind.CATCH_UP, VisitKind.MOVED
        statuses = VisitStatus.PLANNED, VisitStatus.COVERED
        arranged = Visit.objects.filter(day__range=days, kind__in=kinds, status__in=statuses, trouble="")
        for visit in arranged.order_by("day", "start"):
            weekday = visit.day.weekday()
            near = (*gained["assistant", visit.assistant_id, weekday], *gained["pupil", visit.pupil_id or 0, weekday])
            others = (slot for id_, slot in near if visit.is_catch_up or id_ != visit.support_id)
            if not (visit.is_catch_up or visit.moved_from) and not _is_needed(visit, self.after.get(visit.support_id)):
                text = _("%(when)s: %(assistant)s stands in for %(pupil)s, but the plan needs no cover there.")
            elif not any(self._is_in_the_way(slot, visit) for slot in others):
                continue
            elif visit.kind == VisitKind.MOVED:
                text = _("%(when)s: the moved visit to %(pupil)s by %(assistant)s does not fit.")
            elif visit.is_catch_up:
                text = _("%(when)s: the catch-up for %(pupil)s with %(assistant)s does not fit.")
            else:
                text = _("%(when)s: the cover for %(pupil)s by %(assistant)s does not fit.")
            yield text % {
                "when": f"{date_text(visit.day, 'D j M')}, {visit.span}",
                "assistant": self.names.assistant(visit.assistant_id),
                "pupil": self.names.pupil(visit.pupil_id or 0),
            }

    def _is_in_the_way(self, slot: WeeklyVisit, visit: Visit) -> bool:
        problem = self.terms.problem
        rows = {place.id: row for row, place in enumerate(self.terms.frozen.places) if place.kind == "school"}
        first, second = sorted((one.start, one.end, rows.get(one.school_id, -1)) for one in (slot, visit))
        assistant = problem.assistant_by_id[str(slot.assistant_id)]
        seconds = 0 if -1 in (first[2], second[2]) else drive_s(problem, assistant, first[2], second[2])
        return week_of(visit.day) in slot.week and late_by_s(first[1] * 60, seconds, second[0] * 60) > 0


def _is_needed(cover: Visit, week: SupportVisits | None) -> bool:
    return week is None or any(
        (one.weekday, one.assistant_id) == (cover.day.weekday(), cover.own_assistant_id) for one in week
    )


def accept_digests(year: Scenario, digests: Collection[str]) -> None:
    year.accepted_rules.filter(digest__in=digests).delete()
    AcceptedRule.objects.bulk_create(AcceptedRule(year=year, digest=digest) for digest in digests)


def publish(actor: Actor, proposal: Proposal, accept: Collection[str] = (), *, tell: bool = True) -> Publication:
    """Refuses while a concern is not in `accept`. Make the proposal in the same transaction, after `lock_timetable`."""
    require_planner(actor)
    proposal.require_possible(actor)
    if unaccepted := [concern for concern in proposal.concerns if concern not in accept]:
        raise ValidationError([ValidationError(concern.label, concern.value) for concern in unaccepted])
    enter_year(actor, proposal.year, proposal.day)
    if proposal.plan:
        Plan.objects.filter(pk=proposal.plan.pk).update(is_listed=True)
        if proposal.plan.scenario_id != proposal.year.pk:
            enter_year(actor, proposal.plan.scenario, proposal.day)
    proposal.accept_rules()
    year, later, accepted = proposal.year, proposal.kept_later, list(map(str, proposal.concerns))
    entry = Publication.objects.create(
        year=year,
        plan=proposal.plan,
        user=actor,
        version=last_version() + 1,
        starts_on=proposal.day,
        before=proposal.before,
        after=proposal.after,
    )
    audit.record(actor, Action.PUBLISHED, year, version=entry.version, accepted=accepted)
    changed = replace_slots(year, proposal.day, proposal.after)
    for day, weeks in later.items():
        changed |= replace_slots(year, day, weeks)
    if tell:
        tell_assistants(actor, changed)
    return entry


@transaction.atomic
def publish_changes(
    user: User, year: Scenario, day: date, accept: Collection[str] = (), seen: str | None = None
) -> Publication:
    """Publish all of a planner's changes. `seen` is the digest of the proposal that her page showed."""
    lock_timetable()
    year.refresh_from_db()
    day = max(day, year_for(year, day).first_day)
    proposal = Proposal.of_desk(desk := open_desk(user, year, day))
    if seen is not None and seen != proposal.digest:
        raise ValidationError(_("The date or the timetable has changed. Look at the changes again."), "overtaken")
    publication = publish(user, proposal, accept)
    desk.rows.delete()
    return publication
