"""Ending a support's slots and starting new ones."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.db.models import Min
from django.utils import timezone

from planning.formats.snapshots import pupil_pk_of, support_number_of
from planning.models import Scenario, Slot
from planning.visits.facts import Past
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.rows import RowWriter
from planning.visits.workdays import ChangedDays


class WeeklyVisit(NamedTuple):
    """A slot without its support and dates. Changes and the history store it as a JSON list."""

    weekday: int
    start: int
    end: int
    minutes: int
    week: str
    assistant_id: int
    school_id: int
    is_agreed: bool = False

    @classmethod
    def of(cls, slot: Slot) -> "WeeklyVisit":
        return cls(*(getattr(slot, name) for name in cls._fields))


def weeks_on(year: Scenario, day: date, pupil_ids: Collection[int] | None = None) -> dict[str, list[WeeklyVisit]]:
    """The slots that hold on that date, by the id of their support and in the order of the week."""
    slots, found = year.slots.filter(first_day__lte=day, last_day__gte=day), defaultdict(list)
    for slot in slots if pupil_ids is None else slots.filter(pupil__in=pupil_ids):
        found[slot.support_id].append(WeeklyVisit.of(slot))
    return {id_: sorted(week) for id_, week in found.items()}


@transaction.atomic
def replace_slots(year: Scenario, first: date, weeks: Mapping[str, Iterable[WeeklyVisit]]) -> ChangedDays:
    """Give these supports these slots from `first` to the end of the year, and reconcile. No other support changes.

    A date before today is a backdated publication. From today, visits that have begun stay.
    """
    lock_timetable()
    begins = year.slots.aggregate(day=Min("first_day"))["day"]
    new, rows = {id_: list(week) for id_, week in weeks.items()}, RowWriter(Slot)
    pupil_ids = set(map(pupil_pk_of, new))
    for slot in year.slots.filter(pupil__in=pupil_ids, last_day__gte=first).order_by("first_day"):
        if (week := new.get(slot.support_id)) is None:
            continue
        if slot.first_day <= first and WeeklyVisit.of(slot) in week:
            week.remove(WeeklyVisit.of(slot))
            rows.change(slot, last_day=date.max)
        elif slot.first_day < first:
            rows.change(slot, last_day=first - date.resolution)
        else:
            rows.remove(slot)
    for id_, week in new.items():
        support = {"pupil_id": pupil_pk_of(id_), "support": support_number_of(id_)}
        for visit in week:
            rows.add(Slot(scenario=year, first_day=first, **support, **visit._asdict()))
    rows.save()
    past = Past.FOLLOWS_SLOTS if first < timezone.localdate() else Past.STAYS
    if begins is None:
        return reconcile(first, past=past)
    # Days that had no timetable yet also get their meetings, and their pupils without a place.
    changed = reconcile(first, begins - date.resolution, past=past) if first < begins else set()
    return changed | reconcile(first, pupils=pupil_ids, past=past)
