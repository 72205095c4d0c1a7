"""Published versions and dated facts become slots, visits and workdays, with the same hours, km and calendar events.

It uses no code of the product, which has since changed: the modules beside it hold the rules of release 0.2.0.
"""

from collections.abc import Callable
from datetime import date
from functools import cache, partial
from typing import Any

from django.db import migrations
from django.utils import timezone

from planning.migrations._agenda import Agenda
from planning.migrations._versions import (
    Fortnight,
    Roads,
    Support,
    Weekly,
    id_of,
    members_by_id,
    minutes_in,
    support_of,
    table_reader,
)
from planning.migrations._years import DAY, Period, assign_years, periods_of

_Model = Callable[[str], Any]
_Slots = dict[tuple[Support, Weekly], Any]


def fill_dated_rows(apps: Any, schema_editor: Any) -> None:
    model, today = partial(apps.get_model, "planning"), timezone.localdate()
    publications = list(model("Publication").objects.select_related("plan").order_by("version"))
    if not publications:
        return
    read_table, bells = table_reader(model("DistanceTable")), _present_bells(model)
    fortnights = {}
    for row in publications:
        snapshot = model("Snapshot").objects.get(pk=row.plan.snapshot_id)
        fortnights[row.version] = Fortnight(row.plan, snapshot, Roads(snapshot, read_table), bells)
    agenda = Agenda(model, cache(lambda pk: Roads(model("Snapshot").objects.get(pk=pk), read_table)))

    scenarios = model("Scenario").objects.in_bulk()
    periods = periods_of(publications, scenarios)
    years = assign_years(periods, scenarios, today)
    model("Scenario").objects.bulk_update(scenarios.values(), ["starts_on", "ends_on"])
    slots: dict[int, _Slots] = {}
    for year, own in years.items():
        slots |= _write_slots(model, year, own, fortnights, agenda.erased)
    _write_history(model, publications, years, fortnights, agenda.erased)
    _write_days(model, agenda, periods, fortnights, slots)


def _present_bells(model: _Model) -> list[int]:
    institute = model("Institute").objects.first() or model("Institute")()
    moments = institute.day_start, institute.lunch_start, institute.day_end, institute.wednesday_end
    start, lunch, end, wednesday_end = (60 * moment.hour + moment.minute for moment in moments)
    return [start, lunch, lunch + institute.lunch_minutes, end, wednesday_end, institute.period_minutes]


def _write_slots(
    model: _Model, year: int, periods: list[Period], fortnights: dict[int, Fortnight], erased: dict[int, date]
) -> dict[int, _Slots]:
    """Returns each version's slots. One that the next version leaves as it is goes on."""
    slot_model, rows = model("Slot"), []
    found: dict[int, _Slots] = {}
    before: _Slots = {}
    for period in periods:
        own = found[period.version] = {}
        for (pupil, number), week in fortnights[period.version].weeks.items():
            last = date.max if period == periods[-1] else period.last
            last = min(last, erased[pupil] - DAY) if pupil in erased else last
            for weekly in week if period.first <= last else ():
                slot = before.pop(((pupil, number), weekly), None)
                if slot is None or slot.last_day + DAY < period.first:
                    whose = {"scenario_id": year, "pupil_id": pupil, "support": number}
                    rows.append(slot := slot_model(first_day=period.first, **whose, **weekly._asdict()))
                slot.last_day, own[(pupil, number), weekly] = last, slot
        before = dict(own)
    agreed, today = _starts_of_newest_draft(model, year), timezone.localdate()
    for slot in rows:
        if slot.last_day >= today and (slot.pupil_id, slot.support, slot.school_id, slot.weekday, slot.start) in agreed:
            slot.is_agreed = True
    slot_model.objects.bulk_create(rows)
    return found


def _starts_of_newest_draft(model: _Model, year: int) -> set[tuple[int, ...]]:
    """A planner who had rung a school noted the start there, and did not have to publish it."""
    published = model("Publication").objects.filter(plan__scenario=year).latest("version").plan_id
    drafts = model("Plan").objects.filter(scenario=year, kind="edited", is_listed=True, publications=None)
    if (draft := drafts.filter(pk__gt=published).order_by("pk").last()) is None:
        return set()
    terms = draft.snapshot.terms
    members = members_by_id(terms)
    return {
        (*support_of(id_), terms["places"][row["school"]][1], int(weekday), minutes_in(start))
        for row in terms["pupils"]
        for weekday, start in draft.fixed_starts.get(row["id"], {}).items()
        for id_, _skill in members[row["id"]]
    }


def _write_history(
    model: _Model,
    publications: list[Any],
    years: dict[int, list[Period]],
    fortnights: dict[int, Fortnight],
    erased: dict[int, date],
) -> None:
    """Each version is set against the one that counted on its first day when it was published."""
    entries = model("AuditEntry").objects.filter(action="published", subject_type="plan").order_by("pk")
    users = {details.get("version"): user for user, details in entries.values_list("user", "details")}
    year_of = {period.version: year for year, own in years.items() for period in own}
    dated = model("Scenario").objects.exclude(starts_on=None).order_by("starts_on")
    for at, row in enumerate(publications):
        holding = dated.filter(starts_on__lte=row.starts_on).last() or dated.first() or row.plan.scenario
        row.year_id, row.user_id = year_of.get(row.version, holding.pk), users.get(row.version)
        replaced = next((other for other in reversed(publications[:at]) if other.starts_on <= row.starts_on), None)
        old = fortnights[replaced.version].weeks if replaced and replaced.year_id == row.year_id else {}
        new = fortnights[row.version].weeks
        changed = [
            support for support in old | new if old.get(support) != new.get(support) and support[0] not in erased
        ]
        row.before, row.after = (
            {id_of(support): weeks.get(support, []) for support in changed} for weeks in (old, new)
        )
        row.save(update_fields=["year", "user", "before", "after"])


def _write_days(
    model: _Model, agenda: Agenda, periods: list[Period], fortnights: dict[int, Fortnight], slots: dict[int, _Slots]
) -> None:
    visit_model, workday_model, unplaced_model = model("Visit"), model("Workday"), model("UnplacedDay")
    today, usual_period = timezone.localdate(), _present_bells(model)[-1]
    # An entry of the register also counted on a day that has since lost its version.
    days: dict[date, Period | None] = dict.fromkeys(model("RegisteredVisit").objects.dates("day", "day"))
    days |= {one.first + n * DAY: one for one in periods for n in range((one.last - one.first).days + 1)}
    last_needs = {support: need for fortnight in fortnights.values() for support, need in fortnight.needs.items()}
    catch_ups = model("CatchUp").objects.exclude(cover=None).values_list("day", "pk", "cover__day", "cover__key")
    makes_up_for = {(day, f"catch-up/{pk}"): (missed_on, key) for day, pk, missed_on, key in catch_ups}
    linked = dict.fromkeys([*makes_up_for, *makes_up_for.values()])
    for day, period in sorted(days.items()):
        fortnight = fortnights[period.version] if period else None
        agenda.turn_to(day, fortnight, period.scenario_id if period else None)
        visits, rows = agenda.visits(), {}
        needs, minutes = (fortnight.needs, fortnight.period_minutes) if fortnight else ({}, usual_period)
        for key, visit in visits.items():
            values, support = dict(vars(visit)), (visit.pupil_id, visit.support)
            is_in_route, planned = values.pop("position") is not None, agenda.planned.get(key)
            if period and planned and (slot := slots[period.version].get(planned[:2])):
                values["slot_id"] = slot.pk
                values["is_agreed"] |= slot.is_agreed and is_in_route and day >= today
            need_id = needs.get(support, last_needs.get(support))
            rows[day, key] = visit_model(day=day, need_id=need_id, period_minutes=minutes, **values)
        visit_model.objects.bulk_create(rows.values())
        linked |= {key: rows[key].pk for key in rows.keys() & linked.keys()}
        workday_model.objects.bulk_create(workday_model(day=day, **values) for values in agenda.workdays(visits))
        unplaced_model.objects.bulk_create(unplaced_model(day=day, **values) for values in agenda.unplaced())
    for catch_up, missed in makes_up_for.items():
        visit_model.objects.filter(pk=linked[catch_up]).update(makes_up_for=linked[missed])


class Migration(migrations.Migration):
    dependencies = [("planning", "0013_dated_rows")]
    operations = [migrations.RunPython(fill_dated_rows, migrations.RunPython.noop)]
