"""Everything stored about one person, as sheets that name no other pupil."""

import json
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.db.models import CharField, DateField, DateTimeField, Field, Model, QuerySet, TextField
from django.utils import timezone
from django.utils.functional import Promise
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from planning.accounts.logins import second_factor_of
from planning.formats.clock import clock, spans_text
from planning.formats.numbers import day_name
from planning.formats.spreadsheet import DATE, KM, Cell, Column, Sheet
from planning.models import (
    Assistant,
    Bells,
    ClaimLine,
    Enrolment,
    Institute,
    Need,
    Plan,
    Pupil,
    PupilTerms,
    School,
    Slot,
    User,
    Visit,
)
from planning.models.week import DAYS, validate_day_times, validate_days, validate_spans
from planning.plans.queries import plans_for
from planning.plans.rosters import roster_of
from planning.privacy.mentions import NameFinder, mentions_of
from planning.privacy.rows import own_rows, references_to
from planning.privacy.trail import audit_lines, entries_about
from planning.scenarios.names import Names
from planning.scenarios.snapshots import thaw

MOMENT = "yyyy-mm-dd hh:mm"
# An assistant's rows may be about a pupil too, as the register is.
_ABOUT_A_PUPIL = (Pupil, PupilTerms, Need)
# Names in these tables are shown whole, also where a pupil shares a part of one.
_NAMED = (Assistant, Pupil, School, User)


def label_of(field: Field) -> str | Promise:
    """The field's title. A link without a title takes that of the table that it points at."""
    if isinstance(field.related_model, type) and not isinstance(field.verbose_name, Promise):
        return field.related_model._meta.verbose_name or ""
    return field.verbose_name


def column_of(field: Field) -> Column:
    title = capfirst(str(label_of(field)))
    if isinstance(field, DateField):
        return Column(title, MOMENT if isinstance(field, DateTimeField) else DATE)
    return Column(title)


def cell_of(row: Model, field: Field) -> Cell:
    value: Any = getattr(row, field.name, None)  # a link may lead to someone who was erased
    if field.many_to_many:
        return ", ".join(sorted(map(str, value.all())))
    if field.choices and value is not None:
        return str(getattr(row, f"get_{field.name}_display")())
    if isinstance(row, Slot | Visit) and field.name in ("start", "end"):
        return clock(value)
    if isinstance(row, Slot) and field.name in ("weekday", "last_day"):
        return day_name(value) if field.name == "weekday" else None if value == date.max else value
    if validate_days in field.validators:
        return day_names(value)
    if validate_spans in field.validators:
        return spans_text(value, [day_name(day) for day in range(DAYS)])
    if validate_day_times in field.validators:
        return ", ".join("–" if at is None else clock(at) for at in value)
    return plain(value)


def day_names(days: Iterable[int]) -> str:
    return ", ".join(map(day_name, days))


def plain(value: Any) -> Cell:
    match value:
        case bool():
            return _("Yes") if value else _("No")
        case datetime():
            return timezone.localtime(value)
        case time():
            return f"{value:%H:%M}"
        case list() | dict():
            return json.dumps(value, ensure_ascii=False)[1:-1]
        case None | int() | float() | Decimal() | date():
            return value
    return str(value)


def personal_data(person: Assistant | Pupil) -> list[Sheet]:
    is_assistant = isinstance(person, Assistant)
    pupils = [pupil for pupil in Pupil.objects.all() if pupil != person]
    others, strangers = NameFinder(pupils), NameFinder(pupils)
    strangers.spare(person)
    offices = _offices_named_after(strangers)
    tables = (
        _table_sheet(
            rows, [f for f in fields if not (is_assistant and f.related_model in _ABOUT_A_PUPIL)], others, offices
        )
        for rows, fields in own_rows(person)
    )
    plans = _assistant_plans(person, others) if isinstance(person, Assistant) else _pupil_plans(person, others)
    sheets = (*tables, plans, _mentions(person, strangers), _other_facts(person), _trail(person))
    return [sheet for sheet in sheets if sheet.rows]


def _offices_named_after(others: NameFinder) -> dict[str, str]:
    """The names of offices that mention another pupil, with that mention struck out. An office may be a home."""
    names = School.objects.filter(is_office=True).values_list("name", flat=True)
    return {name: shown for name in sorted(names, key=len, reverse=True) if (shown := others.strike(name, "…")) != name}


def _mentions(person: Assistant | Pupil, others: NameFinder) -> Sheet:
    # A note about a pupil is as private as a need. A pupil's own note is on the sheet of enrolments.
    found = (
        each
        for each in mentions_of(person)
        if each.is_likely and (each.field.model, each.field.name) != (Enrolment, "note")
    )
    rows = [[capfirst(each.kind), others.strike(each.text, "…")] for each in found]
    return Sheet(_("Mentions"), _columns(_("What"), _("Value")), rows)


def _table_sheet(rows: QuerySet[Any], fields: list[Field], others: NameFinder, offices: dict[str, str]) -> Sheet:
    def cell(row: Any, field: Field) -> Cell:
        value = cell_of(row, field)
        if not isinstance(value, str):
            return value
        if field.related_model is School or rows.model is ClaimLine:
            for name, shown in offices.items():
                value = value.replace(name, shown)
        is_typed = field.is_relation or (isinstance(field, CharField | TextField) and not field.choices)
        is_free = is_typed and (field.related_model or rows.model) not in _NAMED
        return others.strike(value, "…") if is_free else value

    links = (field.name for field in fields if field.is_relation)
    cells = [[cell(row, field) for field in fields] for row in rows.prefetch_related(*links)]
    return Sheet(str(capfirst(rows.model._meta.verbose_name)), [column_of(field) for field in fields], cells)


def _other_facts(person: Assistant | Pupil) -> Sheet:
    facts: list[tuple[str, Cell]] = [
        (f"{capfirst(field.model._meta.verbose_name)}: {label_of(field)}", count)
        for field, count in references_to(person)
        if count
    ]
    if isinstance(person, Assistant):
        accounts = User.objects.filter(assistant=person)
        facts += [(_("Second factor"), plain(second_factor_of(user).is_on)) for user in accounts]
    return Sheet(_("Details"), _columns(_("What"), _("Value")), facts)


def _trail(person: Assistant | Pupil) -> Sheet:
    lines = audit_lines(entries_about(person), name_subjects=False)
    columns = [Column(_("When"), MOMENT), *_columns(_("Who"), _("Action"), _("What"), _("Details"))]
    return Sheet(_("Audit trail"), columns, [(timezone.localtime(line.at), *line[1:]) for line in lines])


def _pupil_plans(pupil: Pupil, others: NameFinder) -> Sheet:
    titles = [_("Scenario"), _("Plan"), _("School"), _("Level and need"), _("Visits a week"), _("Hours a visit")]
    titles += [_("Blocked days"), _("Pinned to"), _("Never with"), _("Priority"), _("Visits")]
    names = Names()
    rows = [[*_titles(plan, others), *row] for plan in _plans() for row in _supports_in(plan, pupil, names)]
    return Sheet(_("Plans"), _columns(*titles), rows)


def _supports_in(plan: Plan, pupil: Pupil, names: Names) -> Iterator[list[Cell]]:
    frozen = thaw(plan.snapshot)
    for terms in frozen.across_teams.pupils:
        if not (own := [member for member in frozen.members_of(terms.id) if member.pupil_pk == pupil.pk]):
            continue
        starts = plan.fixed_starts.get(terms.id, {})
        visits = (
            f"{day_name(route.day)} {starts.get(str(route.day), '')}".strip() + f": {names.assistant(route.assistant)}"
            for route in plan.routes
            if terms.id in route.pupils
        )
        yield [
            str(names.school(frozen.places[terms.school].id)),
            *(names.skill(own[0].skill), terms.visits, frozen.problem.periods(terms.hours)),
            day_names(day for day in range(DAYS) if terms.days is not None and day not in terms.days),
            plain(terms.pinned_ta and names.assistant(terms.pinned_ta)),
            ", ".join(str(names.assistant(barred)) for barred in sorted(terms.barred_tas)),
            plain(terms.priority),
            "; ".join(visits),
        ]


def _assistant_plans(assistant: Assistant, others: NameFinder) -> Sheet:
    titles = [_("Scenario"), _("Plan"), *(capfirst(day_name(day)) for day in range(DAYS))]
    titles += [_("May teach"), _("Most km a week"), _("Home"), _("Visits")]
    names, bells = Names(), Institute.load().bells
    rows = [[*_titles(plan, others), *row] for plan in _plans() for row in _week_in(plan, assistant, names, bells)]
    return Sheet(_("Plans"), [*_columns(*titles), Column(_("Km a week"), KM)], rows)


def _week_in(plan: Plan, assistant: Assistant, names: Names, bells: Bells) -> Iterator[list[Cell]]:
    if (roster := roster_of(plan, assistant.pk, names, bells)) is None:
        return
    frozen = thaw(plan.snapshot)
    terms, home = frozen.problem.assistant_by_id[str(assistant.pk)], frozen.places[roster.home]
    visits = (
        f"{day_name(day.day)}: {', '.join(str(visit.school) for visit in day.visits)}"
        for day in roster.days
        if day.visits
    )
    yield [
        *map(frozen.problem.periods, terms.hours),
        ", ".join(sorted(map(names.skill, terms.skills))),
        terms.max_week_m and terms.max_week_m / 1000,
        *("" if home.lat is None else f"{home.lat} {home.lon}", "; ".join(visits), roster.distance_m / 1000),
    ]


def _plans() -> Iterable[Plan]:
    """All plans, ordered by snapshot so that each snapshot is read once."""
    return plans_for(None).order_by("snapshot_id", "pk")


def _titles(plan: Plan, others: NameFinder) -> list[str]:
    return [others.strike(str(named), "…") for named in (plan.scenario, plan)]


def _columns(*titles: str) -> list[Column]:
    return [Column(title) for title in titles]
