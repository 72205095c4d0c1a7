"""Copying a scenario for a what-if or for next year, and changing many of its pupils at once."""

from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Count, F, OuterRef, QuerySet, Subquery
from django.utils import timezone

from planning import audit
from planning.formats.school_holidays import official_year, school_year_of
from planning.models import (
    Action,
    AssistantTerms,
    Enrolment,
    Meeting,
    PlanKind,
    PupilTerms,
    RemovedSupport,
    Scenario,
    SchoolClass,
)
from planning.models.week import DAYS
from planning.people.services import drop_supports
from planning.permissions import Actor, require_planner
from planning.plans.current import published_plan_of
from planning.plans.queries import hand_plan_of
from planning.plans.services import store_plan
from planning.scenarios.years import own_community
from planning.visits.following import follow_data
from planning.visits.reconcile import lock_timetable


class PupilsPreview(NamedTuple):
    pupils: int
    hours_before: int
    hours_after: int
    without_days: int  # pupils whose visits would not fit in a week with the scenario's day gap


def kinds_of_week(scenario: Scenario, **chosen: Any) -> QuerySet[Any]:
    """How many `pupils` have each number of `visits` and `hours`."""
    terms = scenario.pupil_terms.filter(**chosen)
    return terms.values("visits", "hours").annotate(pupils=Count("pk")).order_by("visits", "hours")


def preview_change(scenario: Scenario, chosen: dict[str, Any], changes: dict[str, Any]) -> PupilsPreview:
    before = list(kinds_of_week(scenario, **chosen))
    after = [kind | changes for kind in before]
    hours_before, hours_after = (
        sum(kind["pupils"] * kind["visits"] * kind["hours"] for kind in kinds) for kinds in (before, after)
    )
    without_days = sum(kind["pupils"] for kind in after if (kind["visits"] - 1) * scenario.min_day_gap >= DAYS)
    return PupilsPreview(sum(kind["pupils"] for kind in before), hours_before, hours_after, without_days)


@transaction.atomic
def copy_scenario(
    actor: Actor, original: Scenario, name: str, min_day_gap: int, ends_on: date | None, *, is_next_year: bool = False
) -> Scenario:
    """Copy the people and their terms. In the copy, moves count from the original's timetable.

    The hand-made plan comes along too, except into a new school year that has a published plan to start from.
    """
    require_planner(actor)
    published = published_plan_of(original)
    copy = Scenario(name=name, min_day_gap=min_day_gap, ends_on=ends_on, inherited_plan=published)
    copy.has_clock, copy.crosses_teams = original.has_clock, original.crosses_teams
    if not is_next_year:
        copy.original = original.original if original.is_what_if else original
    copy.full_clean()
    copy.save()
    for model in (AssistantTerms, Enrolment, PupilTerms, RemovedSupport, SchoolClass, Meeting):
        _copy_terms(model, original, copy)
    own = copy.enrolments.filter(pupil=OuterRef("pupil"))
    copy.pupil_terms.update(enrolment=Subquery(own.values("pk")))
    if is_next_year:
        _start_year(copy, original)
    if (hand := hand_plan_of(original)) and not (is_next_year and published):
        fields = {"name": hand.name, "has_guessed_days": hand.has_guessed_days, "fixed_starts": hand.fixed_starts}
        store_plan(copy, hand.snapshot, hand.routes, PlanKind.HAND, **fields)
    audit.record(actor, Action.ADDED, copy, copy_of=original.pk)
    return copy


@transaction.atomic
def change_pupils(actor: Actor, scenario: Scenario, chosen: dict[str, Any], changes: dict[str, Any]) -> int:
    """Give the `changes` to the pupils whose terms equal `chosen`, and say how many those are."""
    require_planner(actor)
    lock_timetable()
    of_support = {name: value for name, value in changes.items() if name != "level"}
    unchanged = [field.name for field in PupilTerms._meta.fields if field.name not in of_support]
    PupilTerms(**of_support).clean_fields(exclude=unchanged)
    # New visits or hours take the place of an uneven split, and new visits are weekly.
    undone: dict[str, Any] = {"split": []} if {"visits", "hours"} & changes.keys() else {}
    undone |= {"every_other_week": False} if "visits" in changes else {}
    ids = list(scenario.pupil_terms.filter(**chosen).values_list("pk", flat=True))
    supports = PupilTerms.objects.filter(pk__in=ids)
    supports.update(**of_support, **undone)
    if "level" in changes:
        Enrolment.objects.filter(supports__in=supports).update(level=changes["level"])
    follow_data(actor, scenario, pupils=set(supports.values_list("pupil", flat=True)))
    audit.record(actor, Action.CHANGED, scenario, pupils=len(ids), fields=sorted(changes))
    return len(ids)


def _start_year(year: Scenario, before: Scenario) -> None:
    """Drop the people who stop before the year's first day, and put pupils at the school that they have by then."""
    following = school_year_of(before.ends_on or timezone.localdate()) + 1
    first_day = official_year(school_year_of(year.ends_on) if year.ends_on else following, own_community())[0]
    drop_supports(year.pupil_terms.filter(ends_on__lt=first_day))
    year.pupil_terms.filter(starts_on__lte=first_day).update(starts_on=None)
    year.assistant_terms.filter(ends_on__lt=first_day).delete()
    year.assistant_terms.filter(starts_on__lte=first_day).update(starts_on=None)
    moved = year.enrolments.filter(moves_on__lte=first_day)
    moved.update(school=F("next_school"), class_name="", next_school=None, moves_on=None)


def _copy_terms(model: Any, original: Scenario, copy: Scenario) -> None:
    """Copy rows with every field and link that the model has, so that one added later is not forgotten."""
    rows = model.objects.filter(scenario=original)
    originals = list(rows)
    old_ids = [row.pk for row in originals]
    for row in originals:
        row.pk, row.scenario = None, copy
    new_ids = dict(zip(old_ids, (row.pk for row in model.objects.bulk_create(originals)), strict=True))
    for field in model._meta.many_to_many:
        link, owner = getattr(model, field.name).through, field.m2m_column_name()
        links = link.objects.filter(**{f"{owner}__in": rows.values("pk")}).values(owner, field.m2m_reverse_name())
        link.objects.bulk_create(link(**values | {owner: new_ids[values[owner]]}) for values in links)
