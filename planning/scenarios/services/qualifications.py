from collections.abc import Iterable, Sequence

from django.db import transaction
from django.utils.translation import gettext as _

from planning.audit.rows import remove_row, save_row
from planning.models import Diploma, Level, Need, Qualification
from planning.permissions import Actor, require_planner


def qualifications_for(skills: Iterable[str]) -> list[Qualification]:
    pairs = (skill.split("/") for skill in skills)
    return [Qualification.objects.get_or_create(level_id=level, need_id=need)[0] for level, need in pairs]


@transaction.atomic
def save_diploma(actor: Actor, diploma: Diploma, skills: Iterable[str], changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    save_row(actor, diploma, changed)
    diploma.qualifications.set(qualifications_for(skills))


def save_term(actor: Actor, term: Level | Need, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    save_row(actor, term, changed)


def remove_qualification(actor: Actor, row: Diploma | Level | Need) -> None:
    require_planner(actor)
    if isinstance(row, Diploma):
        remove_row(actor, row, _("Assistants hold this diploma. Give them another one first."))
    else:
        remove_row(actor, row, _("Pupils have this level or need. Give them another one first."))
