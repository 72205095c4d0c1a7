"""Everything stored about one person, as sheets. An assistant's sheets name no pupil."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from django.db.models import Model
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from planning.accounts.queries import second_factor_of
from planning.formats.numbers import day_name
from planning.formats.spreadsheet import DATE, KM, Cell, Column, Sheet
from planning.models import Assistant, Notice, Pin, Plan, Pupil, PupilTerms, User
from planning.models.week import DAYS
from planning.plans.queries.plans import plans_for
from planning.plans.queries.rosters import roster_of
from planning.privacy.queries.audit import audit_lines, entries_about
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw

_MOMENT = "yyyy-mm-dd hh:mm"


def personal_data(person: Assistant | Pupil) -> list[Sheet]:
    names = Names()
    own = _assistant_sheets(person, names) if isinstance(person, Assistant) else _pupil_sheets(person, names)
    trail = [
        (timezone.localtime(line.at), *line[1:]) for line in audit_lines(entries_about(person), name_subjects=False)
    ]
    columns = [Column(_("When"), _MOMENT), *_columns(_("Who"), _("Action"), _("What"), _("Details"))]
    return [_fields_sheet(_("Details"), person), *own, Sheet(_("Audit trail"), columns, trail)]


def _fields_sheet(name: str, row: Model, leave_out: Iterable[str] = ()) -> Sheet:
    fields = [field for field in row._meta.concrete_fields if not field.is_relation and field.name not in leave_out]
    values = [(str(capfirst(field.verbose_name)), _text(getattr(row, field.name))) for field in fields]
    return Sheet(name, _columns(_("What"), _("Value")), values)


def _pupil_sheets(pupil: Pupil, names: Names) -> list[Sheet]:
    terms = [
        (
            *(str(row.scenario), str(row.school), names.skill(row.skill), row.visits, row.hours),
            _days(row.blocked_days),
            _text(row.pinned_assistant),
            ", ".join(map(str, row.barred_assistants.all())),
            _text(row.priority),
        )
        for row in pupil.terms.select_related("scenario", "school", "pinned_assistant").prefetch_related(
            "barred_assistants"
        )
    ]
    about = [_("School"), _("Level and need"), _("Visits a week"), _("Hours a visit"), _("Blocked days")]
    about += [_("Pinned to"), _("Never with"), _("Priority")]
    in_plan = _columns(_("Scenario"), _("Plan"), *about, _("Visits"), _("Pinned in this plan"))
    return [
        Sheet(_("Scenarios"), _columns(_("Scenario"), *about), terms),
        Sheet(_("Plans"), in_plan, list(_pupil_in_plans(pupil, names))),
    ]


def _pupil_in_plans(pupil: Pupil, names: Names) -> Iterator[list[Cell]]:
    id_ = str(pupil.pk)
    pinned_in = set(Pin.objects.filter(pupil=pupil).values_list("plan_id", flat=True))
    for plan in _plans():
        frozen = thaw(plan.snapshot)
        if (terms := frozen.problem.pupil_by_id.get(id_)) is None:
            continue
        starts = plan.fixed_starts.get(id_, {})
        visits = (
            f"{day_name(route.day)} {starts.get(str(route.day), '')}".strip() + f": {names.assistant(route.assistant)}"
            for route in plan.routes
            if id_ in route.pupils
        )
        yield [
            *(str(plan.scenario), str(plan), str(names.school(frozen.places[terms.school].id))),
            *(names.skill(terms.skill), terms.visits, terms.hours),
            _days(day for day in range(DAYS) if terms.days is not None and day not in terms.days),
            _text(terms.pinned_ta and names.assistant(terms.pinned_ta)),
            ", ".join(str(names.assistant(barred)) for barred in sorted(terms.barred_tas)),
            _text(terms.priority),
            "; ".join(visits),
            _text(plan.pk in pinned_in),
        ]


def _assistant_sheets(assistant: Assistant, names: Names) -> list[Sheet]:
    pinned, barred = (
        PupilTerms.objects.filter(**{field: assistant}) for field in ("pinned_assistant", "barred_assistants")
    )
    terms = [
        (
            *(str(row.scenario), *row.hours, _skills(row.skills, names), row.max_week_km, _text(row.diploma)),
            *(pinned.filter(scenario=row.scenario).count(), barred.filter(scenario=row.scenario).count()),
        )
        for row in assistant.terms.select_related("scenario", "diploma")
    ]
    about = [*(capfirst(day_name(day)) for day in range(DAYS)), _("May teach"), _("Most km a week")]
    in_scenario = _columns(_("Scenario"), *about, _("Diploma"), _("Pupils pinned"), _("Pupils barred"))
    in_plan = [*_columns(_("Scenario"), _("Plan"), *about, _("Home"), _("Visits")), Column(_("Km a week"), KM)]
    mails = Notice.objects.filter(assistant=assistant).values_list("publication__version", "sent_at")
    return [
        *map(_account_sheet, User.objects.filter(assistant=assistant)),
        Sheet(_("Scenarios"), in_scenario, terms),
        Sheet(_("Plans"), in_plan, list(_assistant_in_plans(assistant, names))),
        Sheet(_("Struck days"), [Column(_("Date"), DATE)], list(assistant.struck_days.values_list("day"))),
        Sheet(
            _("Mails"),
            [Column(_("Version")), Column(_("When"), _MOMENT)],
            [(version, sent_at and timezone.localtime(sent_at)) for version, sent_at in mails],
        ),
    ]


def _account_sheet(user: User) -> Sheet:
    sheet = _fields_sheet(_("Account"), user, ["password"])
    return replace(sheet, rows=[*sheet.rows, (_("Second factor"), _text(second_factor_of(user).is_on))])


def _assistant_in_plans(assistant: Assistant, names: Names) -> Iterator[list[Cell]]:
    for plan in _plans():
        if (roster := roster_of(plan, assistant.pk, names)) is None:
            continue
        frozen = thaw(plan.snapshot)
        terms, home = frozen.problem.assistant_by_id[str(assistant.pk)], frozen.places[roster.home]
        visits = (
            f"{day_name(day.day)}: {', '.join(str(visit.school) for visit in day.visits)}"
            for day in roster.days
            if day.visits
        )
        yield [
            str(plan.scenario),
            str(plan),
            *terms.hours,
            _skills(terms.skills, names),
            terms.max_week_m and terms.max_week_m / 1000,
            *(f"{_text(home.lat)} {_text(home.lon)}", "; ".join(visits), roster.distance_m / 1000),
        ]


def _plans() -> Iterable[Plan]:
    """In the order of their snapshots, so that each is thawed once."""
    return plans_for(None).order_by("snapshot_id", "pk")


def _columns(*titles: str) -> list[Column]:
    return [Column(title) for title in titles]


def _days(days: Iterable[int]) -> str:
    return ", ".join(map(day_name, days))


def _skills(skills: Iterable[str], names: Names) -> str:
    return ", ".join(sorted(map(names.skill, skills)))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    return "" if value is None else str(value)
