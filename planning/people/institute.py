"""Saving the institute's settings, km rates and teams."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.audit.rows import remove_row, save_row
from planning.models import Institute, Rate, Team, User
from planning.permissions import Actor, require_admin
from planning.scenarios.services.scenarios import renew_revision
from planning.scenarios.years import change_community
from planning.visits.following import follow_data
from planning.visits.holidays import changing_holidays
from planning.visits.reconcile import lock_timetable

_NOT_IN_TIMETABLE = {"name", "fetches_tiles", "school_weeks", "budget_eur", "pays_home_legs"}


@transaction.atomic
def save_setting(actor: Actor, row: Institute | Rate, changed: Sequence[str] = ()) -> None:
    require_admin(actor)
    lock_timetable()
    if isinstance(row, Institute) and "community" in changed:
        with changing_holidays():
            change_community(actor, Institute.load().community, row.community)
    save_row(actor, row, changed)
    if isinstance(row, Institute) and set(changed) - _NOT_IN_TIMETABLE:
        follow_data(actor)


def remove_rate(actor: Actor, rate: Rate) -> None:
    require_admin(actor)
    remove_row(actor, rate)


def save_team(actor: Actor, team: Team, changed: Sequence[str] = ()) -> None:
    require_admin(actor)
    save_row(actor, team, changed)


@transaction.atomic
def remove_team(actor: Actor, team: Team) -> None:
    """Its assistants and schools stay, without a team."""
    require_admin(actor)
    if User.objects.filter(teams=team).exists():
        raise ValidationError(_("A planner has this team. Change that account first."), "in_use")
    remove_row(actor, team, _("A meeting is for this team. Change or remove it first."))
    renew_revision()
