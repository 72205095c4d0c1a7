"""Every way in which the timetable, from today to the end of its year, no longer fits today's data."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection
from datetime import date
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Min
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning import audit
from planning.formats.snapshots import pupil_pk_of, support_number_of
from planning.models import Action, Assistant, AssistantTerms, Scenario, School
from planning.permissions import Actor, require_planner
from planning.plans.faults import describe_fault
from planning.scenarios.limits import limit_of
from planning.scenarios.names import Names
from planning.scenarios.terms import coming_monday
from planning.scenarios.years import school_years
from planning.timetable.layout import LiveSlots, SupportVisits, YearTerms, lay_out, revision_of, terms_on
from planning.timetable.publishing import accept_digests
from planning.visits.facts import school_days
from planning.visits.reconcile import lock_timetable
from solver.check import Fault


class ProblemKind(StrEnum):
    NO_POSITION = "no_position"
    ASSISTANT_LEFT = "assistant_left"
    ASSISTANT_TO_COME = "assistant_to_come"
    OTHER_SCHOOL = "other_school"
    NO_PLACE = "no_place"
    OTHER_VISITS = "other_visits"
    OTHER_GROUP = "other_group"
    NEW_ADDRESS = "new_address"
    BROKEN_RULE = "broken_rule"


_SENTENCES = {
    ProblemKind.ASSISTANT_LEFT: _("%(pupil)s still has visits from %(assistant)s, who has left."),
    ProblemKind.ASSISTANT_TO_COME: _("%(pupil)s has visits from %(assistant)s, who has not started yet."),
    ProblemKind.OTHER_SCHOOL: _("%(pupil)s goes to %(school)s, and has no place there."),
    ProblemKind.NO_PLACE: _("%(pupil)s at %(school)s has no place."),
    ProblemKind.OTHER_VISITS: _(
        "%(pupil)s needs longer or shorter visits, or in other weeks, than the timetable gives."
    ),
    ProblemKind.OTHER_GROUP: _("%(pupil)s is in a group, but is not taught with it."),
    ProblemKind.NEW_ADDRESS: _("%(place)s has a new address, but the km still count from the old one."),
}


Staff = dict[int, AssistantTerms]  # by assistant, whatever the dates of the contract


class _SchoolDays(tuple[date, ...]):
    """The school days that are left in a year, in order."""

    def first_from(self, day: date) -> date:
        """The first school day on or after `day`, or else `day`."""
        return self[at] if (at := bisect_left(self, day)) < len(self) else day


class TimetableProblem(NamedTuple):
    """A problem in ids, which is the same for every reader. `problems_of` adds the last four fields."""

    kind: ProblemKind
    since: date
    support: str = ""
    assistant_id: int | None = None
    school_id: int | None = None
    fault: Fault | None = None
    digest: str = ""  # of a broken rule, which can be accepted
    terms: YearTerms | None = None
    year_id: int = 0
    sentence: str = ""
    position_url: str = ""
    needed_on: date = date.min  # the first school day on which a change can settle it

    def describe(self, names: Names) -> str:
        if self.fault and self.terms:
            return describe_fault(self.fault, names, self.terms.frozen)
        school = self.school_id and names.school(self.school_id)
        assistant = self.assistant_id and names.assistant(self.assistant_id)
        values = {"pupil": self.support and names.pupil(self.support), "assistant": assistant, "school": school}
        return _SENTENCES[self.kind] % (values | {"place": school or assistant})

    @property
    def is_ahead(self) -> bool:
        return self.since > timezone.localdate()

    @property
    def place_url(self) -> str:
        query = {"support": support_number_of(self.support), "date": self.needed_on.isoformat()}
        return reverse("place_new_pupil", args=[self.year_id, pupil_pk_of(self.support)], query=query)


class YearProblems(NamedTuple):
    year: Scenario
    problems: list[TimetableProblem]

    @property
    def lines(self) -> list[tuple[TimetableProblem, int]]:
        """Problems that read the same, as those of other teams' pupils do, share one line with their number."""
        alike = defaultdict(list)
        for problem in self.problems:
            alike[problem.sentence, problem.since, problem.support, problem.position_url].append(problem)
        return [
            (own[0]._replace(digest=" ".join(one.digest for one in own).strip()), len(own)) for own in alike.values()
        ]

    @property
    def digests(self) -> list[str]:
        return [one.digest for one in self.problems if one.digest]


def timetable_problems(actor: Actor) -> list[YearProblems]:
    """The problems of this school year and of the next. Today shows them with timetable/problems.html."""
    years = school_years().filter(ends_on__gte=timezone.localdate())
    return [YearProblems(year, problems) for year in years if (problems := problems_of(actor, year))]


def problems_of(actor: Actor, year: Scenario) -> list[TimetableProblem]:
    """The problems that nobody has accepted, soonest first. A limited planner gets only those of own teams."""
    today, last = timezone.localdate(), year.ends_on or date.max
    if (begins := year.slots.aggregate(day=Min("first_day"))["day"]) is None or today > last:
        return []
    days = _SchoolDays(sorted(school_days(max(today, begins), last)))
    first, monday = days.first_from(max(today, begins)), days.first_from(coming_monday())
    # Today's visits may be under way.
    soonest = days.first_from(today + date.resolution)
    try:
        found = _all_problems(year, revision_of(year), days, first, monday, LiveSlots(year, first))
    except ValidationError as error:
        unplaced = TimetableProblem(ProblemKind.NO_POSITION, first, position_url=reverse("positions"))
        return [unplaced._replace(sentence=text) for text in error.messages]
    accepted = dict(year.accepted_rules.values_list("digest", "last_day"))
    open_ones = [one for one in found if accepted.get(one.digest, date.min) < one.since]
    names, limit, problems = _names_for(open_ones), limit_of(actor), []
    for one in open_ones:
        school = names.school(one.school_id) if one.school_id else None
        assistant = names.assistant(one.assistant_id) if one.assistant_id else None
        place: Any = school or assistant
        # A rule that an assistant breaks at another team's school is a problem of both teams.
        teams = {place.team_id, *([assistant.team_id] if assistant and one.fault else [])}
        if limit and limit.teams.isdisjoint(teams):
            continue
        url = reverse("position", args=[place.kind, place.pk]) if one.kind == ProblemKind.NEW_ADDRESS else ""
        support = one.support if limit is None or place.team_id in limit.teams else ""
        worded = one._replace(support=support, year_id=year.pk, sentence=one.describe(names), position_url=url)
        problems.append(worded._replace(needed_on=max(days.first_from(one.since), soonest)))
    return problems


@transaction.atomic
def accept_rules(actor: Actor, year: Scenario, digests: Collection[str]) -> int:
    """Accept the broken rules that are still as the planner saw them, and return their number."""
    require_planner(actor)
    lock_timetable()
    current = {one.digest for one in problems_of(actor, year) if one.digest and one.digest in digests}
    accept_digests(year, current)
    audit.record(actor, Action.CHANGED, year, rules=len(current))
    return len(current)


def _names_for(found: list[TimetableProblem]) -> Names:
    pupils = {one.support for one in found if one.support}
    for one in found:
        pupils.update(map(str, one.terms.frozen.pupil_pks([one.support]) if one.terms and one.support else ()))
    return Names({one.assistant_id or 0 for one in found}, pupils or {0}, {one.school_id or 0 for one in found})


@lru_cache(maxsize=4)
def _all_problems(
    year: Scenario, revision: UUID, days: _SchoolDays, first: date, monday: date, slots: LiveSlots
) -> list[TimetableProblem]:
    """The problems from `first` on, less those that a publication settles by the coming `monday`."""
    terms, staff, last = terms_on(year, first, revision), staff_of(year), year.ends_on or date.max
    found = [
        *(one for id_ in terms.ids if (one := _misfit(terms, staff, slots, id_, days, first, last, monday))),
        *_new_addresses(terms, first),
        *_broken_rules(year, revision, slots, first, last, monday),
    ]
    return sorted(found, key=lambda one: (one.since, list(ProblemKind).index(one.kind)))


def staff_of(year: Scenario) -> Staff:
    return {terms.assistant_id: terms for terms in AssistantTerms.objects.filter(scenario=year)}


def _misfit(
    terms: YearTerms, staff: Staff, slots: LiveSlots, id_: str, days: _SchoolDays, first: date, last: date, monday: date
) -> TimetableProblem | None:
    dates = terms.dates[id_]
    first, last = max(first, dates.starts_on or first), min(last, dates.ends_on or last)
    turns = {first, dates.moves_on or first, *slots.turns_of(id_, first)}
    for own in filter(None, (staff.get(visit.assistant_id) for _first, _last, visit in slots.by_support.get(id_, ()))):
        turns |= {
            own.starts_on or first,
            own.ends_on + date.resolution if own.ends_on and own.ends_on < last else first,
        }
    found = None
    # Nobody misses a visit between one assistant's last Friday and the next one's first Monday.
    for day in sorted({days.first_from(day) for day in turns if first <= day}):
        if day > last or (found and day > monday):
            break
        now = misfit_on(terms, staff, slots.of, id_, day)
        found = found if found and now and found.kind == now.kind else now
    return found


def misfit_on(
    terms: YearTerms, staff: Staff, slots_of: Callable[[str, date], SupportVisits], id_: str, day: date
) -> TimetableProblem | None:
    """How a support's slots of that date differ from what it needs, apart from broken rules."""
    week, school_id = slots_of(id_, day), terms.dates[id_].school_id_on(day)
    pupil = terms.problem.pupil_by_id[terms.ids[id_]]
    gone = next((pk for one in week if (pk := one.assistant_id) not in staff or not staff[pk].works_on(day)), None)
    lengths = {pupil.length(at).duration_s // 60 for at in range(pupil.visits)}
    leader = slots_of(pupil.id, day) if pupil.id != id_ else ()
    if not week:
        kind = ProblemKind.NO_PLACE
    elif week[0].school_id != school_id:
        kind = ProblemKind.OTHER_SCHOOL
    elif gone:
        is_early = gone in staff and day < (staff[gone].starts_on or day)
        kind = ProblemKind.ASSISTANT_TO_COME if is_early else ProblemKind.ASSISTANT_LEFT
    elif any(one.minutes not in lengths or pupil.every_other_week == (len(one.week) > 1) for one in week):
        kind = ProblemKind.OTHER_VISITS
    elif leader and leader[0].school_id == school_id and [one[:-1] for one in leader] != [one[:-1] for one in week]:
        kind = ProblemKind.OTHER_GROUP
    else:
        return None
    return TimetableProblem(kind, day, id_, gone, school_id)


@lru_cache(maxsize=1)
def _new_addresses(terms: YearTerms, day: date) -> list[TimetableProblem]:
    found = []
    for model in (Assistant, School):
        ids = [place.id for place in terms.frozen.places if place.kind == model.kind]
        for place in model.objects.filter(pk__in=ids):
            if place.is_position_stale:
                ids_of = (None, place.pk) if model is School else (place.pk, None)
                found.append(TimetableProblem(ProblemKind.NEW_ADDRESS, day, "", *ids_of))
    return found


def _broken_rules(
    year: Scenario, revision: UUID, slots: LiveSlots, first: date, last: date, monday: date
) -> list[TimetableProblem]:
    found: dict[str, TimetableProblem] = {}
    for day in (first, *(day for day in slots.starts_after(first) if day <= last)):
        terms = terms_on(year, day, revision)
        faults = {terms.digest(fault): fault for fault in lay_out(terms, slots.on(day)).faults}
        if day <= monday:
            found = {digest: one for digest, one in found.items() if digest in faults}
        for digest, fault in faults.items():
            school_id = terms.frozen.school_of(fault.pupil) if fault.pupil else None
            who = fault.pupil or "", int(fault.assistant or 0), school_id
            found.setdefault(digest, TimetableProblem(ProblemKind.BROKEN_RULE, day, *who, fault, digest, terms))
    return list(found.values())
