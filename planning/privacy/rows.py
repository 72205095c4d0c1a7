"""Which rows and fields are about a person. This follows from the models, so a new field is declared only there.

A row belongs to a person if erasure deletes it, or keeps it under the person's bare id. All such rows are exported.
"""

from collections.abc import Iterator
from typing import Any

from django.db.models import CASCADE, DO_NOTHING, Field, ForeignObjectRel, Model, QuerySet

from planning.models import Assistant, Enrolment, Pupil, User

# These rows stay after an erasure, without the name, so that what was done and paid stays true.
KEPT_NAMELESS = {
    "planning.Absence",
    "planning.Appointment",
    "planning.AuditEntry",
    "planning.Claim",
    "planning.Publication",
    "planning.Slot",
    "planning.StatedLeg",
    "planning.Trip",
    "planning.UnplacedDay",
    "planning.Visit",
    "planning.Workday",
}
# Not exported: secrets, files about other people, digests and indices, and what has a sheet of its own.
WITHHELD = {
    "otp_totp.TOTPDevice",
    "planning.Assumption",
    "planning.AuditEntry",
    "planning.Change.is_undone",
    "planning.Change.plan",
    "planning.Change.seen_version",
    "planning.Change.step",
    "planning.Change.user",
    "planning.ClaimLine.differences",
    "planning.FeedRevocation",
    "planning.ImportedPlace.address_key",
    "planning.ImportedPlace.row",
    "planning.ImportedPlace.table",
    "planning.LoadedRow",
    "planning.Mail.cause",
    "planning.Mail.due_at",
    "planning.Mail.failure_code",
    "planning.Mail.give_up_at",
    "planning.Mail.is_urgent",
    "planning.Mail.sealed_text",
    "planning.Mail.secret_until",
    "planning.Mail.tried_at",
    "planning.Mail.tries",
    "planning.Match.among",
    "planning.Match.key",
    "planning.Match.what",
    "planning.PasswordLink",
    "planning.Publication.after",
    "planning.Publication.before",
    "planning.PupilTerms.enrolment",
    "planning.Reader.mail",
    "planning.Reader.mailed_digest",
    "planning.Reader.told_digest",
    "planning.RecoveryCode",
    "planning.Site.school",
    "planning.Upload",
    "planning.User.password",
    "planning.Visit.event",
    "planning.Visit.makes_up_for",
    "planning.Visit.slot",
    "planning.Workday.events_digest",
    "planning.Workday.lunch",
    "planning.Workday.meeting_rows",
    "planning.Workday.sequence",
    "planning.Workday.stop_rows",
}


def links_to(model: type[Model]) -> list[ForeignObjectRel]:
    """Every column that points at the table, also those of the tables behind a many-to-many field."""
    fields = model._meta.get_fields(include_hidden=True)
    return [link for link in fields if isinstance(link, ForeignObjectRel) and not link.many_to_many]


def is_owned(link: ForeignObjectRel) -> bool:
    """Whether the linking rows belong to the row that they point at. Accounts do, though the database keeps them."""
    table = _table_of(link)
    return table is User or (link.on_delete in (CASCADE, DO_NOTHING) and not table._meta.auto_created)


def own_rows(person: Assistant | Pupil) -> Iterator[tuple[QuerySet[Any], list[Field]]]:
    """The person's rows in each table, with the fields to export."""
    yield from _with_dependants(type(person).objects.filter(pk=person.pk), None)


def references_to(person: Assistant | Pupil) -> Iterator[tuple[Field, int]]:
    """For each link, how many of other people's rows point at the person. Erasure empties only that link."""
    for link in type(person)._meta.get_fields(include_hidden=True):
        if isinstance(link, ForeignObjectRel) and not is_owned(link) and not _table_of(link)._meta.auto_created:
            yield link.field, _table_of(link)._default_manager.filter(**{link.field.name: person}).count()


def _with_dependants(rows: QuerySet[Any], via: Field | None) -> Iterator[tuple[QuerySet[Any], list[Field]]]:
    meta = rows.model._meta
    fields = (field for field in (*meta.concrete_fields, *meta.many_to_many) if not field.auto_created)
    yield rows, [field for field in fields if field is not via and str(field) not in WITHHELD]
    for link in links_to(rows.model):
        table = _table_of(link)
        # A support is reached through its pupil already, and a visit through the assistant who gives it.
        is_reached = rows.model is Enrolment or link.field.name in ("own_assistant", "one", "other")
        if is_owned(link) and table._meta.label not in WITHHELD and not is_reached:
            yield from _with_dependants(table._default_manager.filter(**{f"{link.field.name}__in": rows}), link.field)


def _table_of(link: ForeignObjectRel) -> type[Model]:
    return link.field.model
