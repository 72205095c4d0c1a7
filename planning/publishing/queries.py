"""What a planner should know before she publishes."""

from collections import Counter
from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from django.db import models
from django.dispatch import Signal
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.formats.fortnight import week_of
from planning.formats.supports import pupil_pk_of
from planning.models import Assistant, Plan, Pupil, PupilTerms
from planning.models.week import DAYS
from planning.plans.queries.changes import WeekChanges, changes_between
from planning.plans.queries.merging import Merge
from planning.plans.queries.plans import routes_by_support
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.names import Names
from solver.clock import Week

# Sent with `plan` and `starts_on`. The agenda, which lies above this topic, answers with sentences.
clashes_wanted = Signal()


class Concern(models.TextChoices):
    """What the planner must accept before a plan is published."""

    BROKEN_RULES = "broken_rules", _("The plan breaks rules.")
    LEFT_OUT = "left_out", _("Pupils who have visits now are left out.")
    LOST_STARTS = "lost_starts", _("Starts that were agreed with a school are not kept.")
    LATE_STARTS = "late_starts", _("Starts that were agreed with a school cannot be reached in time.")
    COVER_CLASH = "cover_clash", _("Cover or catch-ups that are arranged clash with this plan.")
    OUT_OF_DATE = "out_of_date", _("The plan is out of date.")
    PAST = "past", _("The start date has passed, so km statements from that day on will change.")
    CLAIMED = "claimed", _("Km of these dates have been claimed. An approved month gets a correction.")
    WAITING_VERSION = "waiting_version", _("A version that has not started yet will never come into force.")
    MISSED_VERSION = (
        "missed_version",
        _("Another version was published after this draft was begun. Some of its changes are lost."),
    )


class OddWeek(NamedTuple):
    """A pupil who gets more visits in the week of the change than either plan gives him, or fewer."""

    pupil: Pupil
    visits: int
    usual: int


def cover_clashes(plan: Plan, starts_on: date) -> list[str]:
    return [
        line for _receiver, lines in clashes_wanted.send(Plan, plan=plan, starts_on=starts_on) for line in lines or ()
    ]


def left_out(plan: Plan, starts_on: date) -> list[Pupil]:
    """Who has visits then, and would lose them all or those of one support. Not those whose last day has come."""
    if (current := Timeline().on(starts_on)) is None:
        return []
    before, after = ({id_ for route in routes_by_support(one) for id_ in route.pupils} for one in (current.plan, plan))
    terms = PupilTerms.objects.filter(scenario__in=[current.scenario_id, plan.scenario_id])
    rows = list(terms.filter(pupil__in=set(map(pupil_pk_of, before - after))))
    # The terms of the plan's own scenario go first.
    known = {row.support_id: row for row in sorted(rows, key=lambda row: row.scenario_id == plan.scenario_id)}
    served, lost = set(map(pupil_pk_of, after)), set()
    for id_ in before - after:
        row = known.get(id_)
        if (row.ends_on or date.max) >= starts_on if row else pupil_pk_of(id_) not in served:
            lost.add(pupil_pk_of(id_))
    return list(Pupil.objects.filter(pk__in=lost).order_by("name"))


def coming_monday() -> date:
    """Never today, whose visits may be under way."""
    today = timezone.localdate()
    return today + timedelta(7 - today.weekday())


def odd_weeks(plan: Plan, starts_on: date, names: Names) -> list[OddWeek]:
    timeline, first = Timeline(), starts_on.weekday()
    if not 0 < first < DAYS or (replaced := timeline.on(starts_on - timedelta(1))) is None:
        return []
    week = week_of(starts_on)
    that_week = _visits(plan, range(first, DAYS), week)
    for day in range(first):
        if version := timeline.on(starts_on - timedelta(first - day)):
            that_week += _visits(version.plan, [day], week)
    old, new = _visits(replaced.plan, range(DAYS), week), _visits(plan, range(DAYS), week)
    odd = (
        OddWeek(names.pupil(id_), that_week[id_], usual)
        for id_, usual in new.items()
        if not min(old[id_], usual) <= that_week[id_] <= max(old[id_], usual)
    )
    return sorted(odd, key=lambda week: week.pupil.name)


def _visits(plan: Plan, days: Collection[int], week: Week) -> Counter[str]:
    routes = (route.in_week(week) for route in routes_by_support(plan) if route.day in days)
    return Counter(pupil for route in routes for pupil in route.pupils)


class MergeQuestion(NamedTuple):
    key: str
    assistants: list[Assistant]
    mine: list[WeekChanges]
    theirs: list[WeekChanges]


def merge_questions(merge: Merge, names: Names) -> list[MergeQuestion]:
    """For each clash, what either side changed."""
    mine, theirs = (changes_between(merge.base, side, names) for side in (merge.mine, merge.theirs))
    return [
        MergeQuestion(
            ids[0],
            [names.assistant(id_) for id_ in ids],
            [week for week in mine if str(week.assistant.pk) in ids],
            [week for week in theirs if str(week.assistant.pk) in ids],
        )
        for ids in merge.clashes
    ]
