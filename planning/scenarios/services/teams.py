from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from planning.audit.rows import remove_row, save_row
from planning.models import Team, User
from planning.permissions import Actor, require_admin


def save_team(actor: Actor, team: Team, changed: Sequence[str] = ()) -> None:
    require_admin(actor)
    save_row(actor, team, changed)


def remove_team(actor: Actor, team: Team) -> None:
    """Its assistants and schools stay, without a team."""
    require_admin(actor)
    if User.objects.filter(teams=team).exists():
        raise ValidationError(_("A planner has this team. Change that account first."), "in_use")
    remove_row(actor, team, _("A meeting is for this team. Change or remove it first."))
