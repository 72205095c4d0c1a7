"""The audit trail, with today's names for its ids."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from django.apps import apps
from django.db.models import Model, Q, QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.models import Assistant, AuditEntry, Pupil, User
from planning.permissions import Actor
from planning.privacy.queries.audit_details import describe_details

# Only these are named; others would cost a query each or say nothing.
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


# Older entries name these.
_FORMER_TABLES = {
    "catchup": _("catch-up"),
    "cover": _("cover"),
    "registeredvisit": _("visit"),
    "struckday": _("struck day"),
}


class AuditLine(NamedTuple):
    at: datetime
    who: str
    action: str
    subject: str
    details: str


def audit_entries_for(actor: Actor) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.all() if actor is None or actor.is_admin else AuditEntry.objects.none()


def entries_about(person: Assistant | Pupil) -> QuerySet[AuditEntry]:
    """Also what an assistant did with her own account."""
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
