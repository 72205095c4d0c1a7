from collections.abc import Sequence

from planning.models import Institute, Rate
from planning.permissions import Actor, require_admin
from planning.services.rows import remove_row, save_row


def save_setting(actor: Actor, row: Institute | Rate, changed: Sequence[str] = ()) -> None:
    require_admin(actor)
    save_row(actor, row, changed)


def remove_rate(actor: Actor, rate: Rate) -> None:
    require_admin(actor)
    remove_row(actor, rate)
