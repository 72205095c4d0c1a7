"""The timetable's slots: reading and replacing them, and telling an assistant what changes in her ordinary week."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import F, Min
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.formats.clock import clock_span
from planning.formats.numbers import day_name
from planning.formats.snapshots import pupil_pk_of, support_number_of
from planning.models import Scenario, Slot
from planning.plans.faults import day_in_week
from planning.scenarios.names import Names
from planning.visits.facts import Past
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.rows import RowWriter
from planning.visits.workdays import ChangedDays
from solver.clock import Week

_LOOKED_BACK = timedelta(weeks=8)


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


_Weeks = dict[str, list[WeeklyVisit]]  # by the id of the support, and in the order of the week


def weeks_on(year: Scenario, day: date, pupil_ids: Collection[int] | None = None) -> _Weeks:
    """The slots that hold on that date."""
    slots = year.slots.filter(first_day__lte=day, last_day__gte=day)
    return _weeks_of(slots if pupil_ids is None else slots.filter(pupil__in=pupil_ids))


def _weeks_of(slots: Iterable[Slot]) -> _Weeks:
    found = defaultdict(list)
    for slot in slots:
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


class News(NamedTuple):
    day: date
    sentences: list[str]


class WeekNews(NamedTuple):
    latest: News | None
    coming: list[News]
    has_two_weeks: bool


def news_for(assistant_id: int, day: date) -> WeekNews:
    """The assistant's last change up to that day, and each one after it. A first timetable gets no sentences."""
    since = day - _LOOKED_BACK
    own = Slot.objects.filter(assistant=assistant_id, last_day__gte=since, scenario__ends_on__gte=day)
    slots = list(own.annotate(year_ends_on=F("scenario__ends_on")))
    names = Names([], {slot.pupil_id for slot in slots}, {slot.school_id for slot in slots})
    turns = {(slot.first_day, slot.scenario_id) for slot in slots if slot.first_day > since}
    turns |= {(s.last_day + date.resolution, s.scenario_id) for s in slots if s.last_day < s.year_ends_on}
    ordered, found = sorted(turns), list[News]()
    past = [turn for turn in ordered if turn[0] <= day]
    for on, year in (*reversed(past), *ordered[len(past) :]):
        if on <= day and found:
            continue
        of_year = [slot for slot in slots if slot.scenario_id == year]
        old, new = (_weeks_of(slot for slot in of_year if slot.holds_on(each)) for each in (on - date.resolution, on))
        if not old and on > day:
            found.append(News(on, []))
        elif old and (sentences := list(_sentences(old, new, names))):
            found.append(News(on, sentences))
    latest = found.pop(0) if found and found[0].day <= day else None
    return WeekNews(latest, found, any(slot.week != Week.BOTH and slot.last_day >= day for slot in slots))


def _sentences(old: _Weeks, new: _Weeks, names: Names) -> Iterator[str]:
    for id_ in sorted(old | new):
        before, after = old.get(id_, []), new.get(id_, [])
        if before == after:
            continue
        values = {"pupil": names.pupil(id_), "old_days": _times(before), "days": _times(after)}
        values["school"] = names.school((after or before)[0].school_id)
        if not before:
            yield _("New: %(pupil)s at %(school)s, on %(days)s.") % values
        elif not after:
            yield _("No more visits to %(pupil)s (they were on %(old_days)s).") % values
        else:
            if before[0].school_id != after[0].school_id:
                yield _("%(pupil)s now goes to %(school)s.") % values
            if values["old_days"] != values["days"]:
                yield _("%(pupil)s moves from %(old_days)s to %(days)s.") % values


def _times(week: Iterable[WeeklyVisit]) -> str:
    times = ((f"{day_name(one.weekday)} {clock_span(one.start, one.end)}", one.week) for one in week)
    return ", ".join(day_in_week(text, "" if letter == Week.BOTH else letter) for text, letter in times)
