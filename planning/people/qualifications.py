"""Saving and removing diplomas, levels and needs."""

from collections.abc import Iterable, Sequence

from django.db import transaction
from django.utils.translation import gettext as _

from planning.audit.rows import remove_row, save_row
from planning.formats.sheets.text import word_key
from planning.models import Diploma, Level, Match, Need, Qualification
from planning.permissions import Actor, require_planner
from planning.scenarios.services.scenarios import renew_revision


def qualifications_for(skills: Iterable[str]) -> list[Qualification]:
    pairs = (skill.split("/") for skill in skills)
    return [Qualification.objects.get_or_create(level_id=level, need_id=need)[0] for level, need in pairs]


@transaction.atomic
def save_diploma(actor: Actor, diploma: Diploma, skills: Iterable[str], changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    _remember_old_name(diploma)
    save_row(actor, diploma, changed)
    diploma.qualifications.set(qualifications_for(skills))
    renew_revision()


def save_term(actor: Actor, term: Level | Need, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    _remember_old_name(term)
    save_row(actor, term, changed)


@transaction.atomic
def remove_qualification(actor: Actor, row: Diploma | Level | Need) -> None:
    require_planner(actor)
    if isinstance(row, Diploma):
        remove_row(actor, row, _("Assistants hold this diploma. Give them another one first."))
    else:
        remove_row(actor, row, _("Pupils have this level or need. Give them another one first."))
    renew_revision()


def _remember_old_name(row: Diploma | Level | Need) -> None:
    """So that a spreadsheet which still has it means this entry, and does not add it again."""
    old, among = type(row).objects.filter(pk=row.pk).values_list("name", flat=True).first(), row._meta.model_name
    if old and old != row.name:
        Match.objects.filter(what="value", among=among, meaning=old).update(meaning=row.name)
        Match.objects.update_or_create(what="value", among=among, key=word_key(old), defaults={"meaning": row.name})
