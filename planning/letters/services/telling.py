"""Keeping track of who has been told."""

from collections.abc import Sequence

from django.db import transaction
from django.utils import timezone

from planning.audit import services as audit
from planning.letters.queries import Letter
from planning.models import Action, Publication, Reader
from planning.permissions import Actor, require_planner


@transaction.atomic
def mark_told(actor: Actor, publication: Publication, letters: Sequence[Letter]) -> None:
    require_planner(actor)
    if not (untold := [letter for letter in letters if not letter.is_told]):
        return
    field = untold[0].to._meta.model_name or ""
    rows = [Reader(told_on=timezone.localdate(), told_digest=each.digest, **{field: each.to}) for each in untold]
    Reader.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=[field], update_fields=["told_on", "told_digest"]
    )
    audit.record(actor, Action.CHANGED, publication, told=len(untold))


@transaction.atomic
def save_reader(actor: Actor, letter: Letter, language: str, is_told: bool) -> None:
    require_planner(actor)
    reader, changed = letter.reader, ["language"] * (language != letter.reader.language)
    reader.language = language
    if is_told != letter.is_told:
        reader.told_on, reader.told_digest = (timezone.localdate(), letter.digest) if is_told else (None, "")
        changed.append("told_on")
    if changed:
        reader.save()
        audit.record(actor, Action.CHANGED, letter.to, fields=changed)
