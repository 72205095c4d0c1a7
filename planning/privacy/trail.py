"""The audit trail in the reader's words, with today's names for its ids."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist
from django.db.models import Model, Q, QuerySet
from django.utils.functional import Promise
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.models import Assistant, AssistantTerms, AuditEntry, ClaimState, Enrolment, Pupil, PupilTerms, Role, User
from planning.permissions import Actor
from planning.timetable.publishing import Concern

_Words = Mapping[Any, str | Promise]

_DOWNLOADS: _Words = {
    "claim_file": _("km claim"),
    "export_plan_workbook": _("workbook"),
    "export_workbook": _("workbook"),
    "hours_file": _("Hours given"),
    "my_week_pdf": _("roster"),
    "letter_pdf": _("letter"),
    "letters_pdf": _("Letters"),
    "person_export": _("personal data"),
    "pupils": _("Pupils"),
    "report_pdf": _("report"),
    "report_workbook": _("report"),
    "roster_pdf": _("roster"),
    "rosters_pdf": _("all rosters"),
    "statement_file": _("km statement"),
    "statements_sheet": _("all km statements"),
    "subject_hours_file": _("Hours given"),
}
_FORMATS: _Words = {
    "backup": _("backup"),
    "backup.age": _("encrypted backup"),
    "hand_plan": _("plan file"),
    "km": _("dated km"),
    "pdf": "PDF",
    "plan": _("plan file"),
    "problem": _("problem file"),
    "rosters": _("all rosters"),
    "visits": _("dated visits"),
    "workbook": _("workbook"),
    "xlsx": "Excel",
}

# For each key of the details: a phrase around its value, or the words for each of its values.
DETAILS: dict[str, str | Promise | _Words] = {
    "accepted": dict(Concern.choices) | {"out_of_date": _("The plan is out of date.")},
    "added": _("added: %(value)s"),
    "assistant": _("assistant no. %(value)s"),
    "assistants": _("assistants: %(value)s"),
    "based_on": _("made from plan %(value)s"),
    "campuses": _("campuses: %(value)s"),
    "changed": _("changed: %(value)s"),
    "confirmed": _("visits confirmed: %(value)s"),
    "copy_of": _("copy of scenario no. %(value)s"),
    "day": _("for %(value)s"),
    "ended_on": _("ended on %(value)s"),
    "format": _FORMATS,
    "mailed": _("letters mailed: %(value)s"),
    "month": _("for %(value)s"),
    "old_records": _("old records: %(value)s"),
    "on": {0: _("turned off"), 1: _("turned on")},
    "plans": _("plans: %(value)s"),
    "pupil": _("pupil no. %(value)s"),
    "pupils": _("pupils: %(value)s"),
    "removed": _("removed: %(value)s"),
    "revision": _("edit %(value)s"),
    "role": dict(Role.choices),
    "route": _DOWNLOADS,
    "rules": _("broken rules accepted: %(value)s"),
    "scenario": _("scenario no. %(value)s"),
    "service": _("service: %(value)s"),
    "state": dict(ClaimState.choices),
    "told": _("marked as told: %(value)s"),
    "used": _("used: %(value)s"),
    "verdict": {True: _("accepted"), False: _("turned down")},
    "version": _("version %(value)s"),
}
# What `fields` may name beside the fields of a table.
OTHER_FIELDS: _Words = {
    "assumptions": _("assumed values"),
    "calendar_link": _("calendar link"),
    "language": _("language"),
    "moved_on": _("lives here from"),
    "password_link": _("link to set a password"),
    "recovery_codes": _("recovery codes"),
    "school_answer": _("answer of the school"),
    "school_code": _("code for the school"),
    "school_link": _("link for the school"),
    "second_factor": _("second factor"),
    "stated_legs": _("stated km"),
    "told_on": _("told on"),
    "sign_on": _("single sign-on"),
}
# The trail shows the names of these rows. Naming others would cost a query each, or say nothing.
_NAMED = {
    "assistant",
    "diploma",
    "holiday",
    "level",
    "need",
    "plan",
    "publication",
    "pupil",
    "scenario",
    "school",
    "user",
}
# Tables that no longer exist, but that stored entries are about.
_FORMER_TABLES = {
    "catchup": _("catch-up"),
    "cover": _("cover"),
    "registeredvisit": _("visit"),
    "struckday": _("struck day"),
}


def describe_details(entry: AuditEntry, subject: type[Model] | None) -> str:
    parts = [_field_label(field, subject) for field in entry.details.get("fields", ())]
    for key, value in sorted(entry.details.items()):
        words = DETAILS.get(key, {})
        if isinstance(words, Mapping):
            parts += [words.get(each, "") for each in (value if isinstance(value, list) else [value])]
        elif value not in (None, ""):
            parts.append(str(words) % {"value": value})
    return ", ".join(str(part) for part in parts if part)


def _field_label(name: str, subject: type[Model] | None) -> str | Promise:
    """The title of a changed field. It may be a field of someone's terms, whose changes are recorded on the person."""
    if name in OTHER_FIELDS:
        return OTHER_FIELDS[name]
    models: list[type[Model]] = [subject or PupilTerms, PupilTerms, Enrolment, AssistantTerms]
    for model in models:
        try:
            return getattr(model._meta.get_field(name), "verbose_name", name)
        except FieldDoesNotExist:
            continue
    return name.replace("_", " ")


class AuditLine(NamedTuple):
    at: datetime
    who: str
    action: str
    subject: str
    details: str


def audit_entries_for(actor: Actor) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.all() if actor is None or actor.is_admin else AuditEntry.objects.none()


def entries_about(person: Assistant | Pupil) -> QuerySet[AuditEntry]:
    """The entries about the person, and those of what an assistant did with her own account."""
    about = Q(subject_type=person._meta.model_name, subject_id=person.pk)
    about |= Q(**{f"details__{person._meta.model_name}": person.pk})
    if isinstance(person, Assistant) and (account := User.objects.filter(assistant=person).first()):
        about |= Q(user=account) | Q(subject_type="user", subject_id=account.pk)
    return AuditEntry.objects.filter(about)


def audit_lines(entries: Iterable[AuditEntry], *, name_subjects: bool = True) -> list[AuditLine]:
    entries = list(entries)
    models = {model._meta.model_name: model for model in apps.get_app_config("planning").get_models()}
    wanted = defaultdict(set)
    for entry in entries:
        if name_subjects and entry.subject_type in _NAMED:
            wanted[entry.subject_type].add(entry.subject_id)
    rows = {kind: models[kind]._default_manager.in_bulk(ids) for kind, ids in wanted.items()}
    users = User.objects.in_bulk({entry.user_id for entry in entries} - {None})
    return [
        AuditLine(
            entry.at,
            _who(entry, users),
            entry.get_action_display(),
            _subject(entry, models.get(entry.subject_type), rows.get(entry.subject_type, {}).get(entry.subject_id)),
            describe_details(entry, models.get(entry.subject_type)),
        )
        for entry in entries
    ]


def _who(entry: AuditEntry, users: dict[int, User]) -> str:
    if entry.user_id is None:
        return gettext("server or command line")
    if entry.user_id in users:
        return users[entry.user_id].username
    return gettext("removed account %(number)s") % {"number": entry.user_id}


def _subject(entry: AuditEntry, model: type[Model] | None, row: Model | None) -> str:
    kind = model._meta.verbose_name if model else _FORMER_TABLES.get(entry.subject_type, entry.subject_type)
    return f"{kind}: {row}" if row else f"{kind} {entry.subject_id or ''}".strip()
