from collections.abc import Sequence

from planning.audit.rows import remove_row, save_row
from planning.models import Institute, Rate
from planning.permissions import Actor, require_admin


def save_setting(actor: Actor, row: Institute | Rate, changed: Sequence[str] = ()) -> None:
    require_admin(actor)
    save_row(actor, row, changed)


def remove_rate(actor: Actor, rate: Rate) -> None:
    require_admin(actor)
    remove_row(actor, rate)
