from collections.abc import Sequence

from django.db import transaction

from planning.audit.rows import remove_row, save_row
from planning.models import Institute, Rate
from planning.permissions import Actor, require_admin
from planning.scenarios.years import change_community


@transaction.atomic
def save_setting(actor: Actor, row: Institute | Rate, changed: Sequence[str] = ()) -> None:
    require_admin(actor)
    if isinstance(row, Institute) and "community" in changed:
        change_community(actor, Institute.load().community, row.community)
    save_row(actor, row, changed)


def remove_rate(actor: Actor, rate: Rate) -> None:
    require_admin(actor)
    remove_row(actor, rate)
