"""Saving what holds for every year: settings, km rates, teams, qualifications, and positions set by hand."""

from collections.abc import Iterable, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.audit import remove_row, save_row
from planning.formats.sheets.values import word_key
from planning.models import (
    Assistant,
    Diploma,
    Institute,
    Level,
    Match,
    Need,
    Qualification,
    Rate,
    School,
    Team,
    User,
)
from planning.permissions import Actor, require_admin, require_planner
from planning.places.imported_distances import remove_imported_distances
from planning.places.positions import pin_place
from planning.places.sites import note_sites
from planning.scenarios.years import change_community, renew_revision
from planning.visits.following import follow_data, follow_move, follow_place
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
    require_admin(actor)
    if User.objects.filter(teams=team).exists():
        raise ValidationError(_("A planner has this team. Change that account first."), "in_use")
    remove_row(actor, team, _("A meeting is for this team. Change or remove it first."))
    renew_revision()


def qualifications_for(skills: Iterable[str]) -> list[Qualification]:
    pairs = (skill.split("/") for skill in skills)
    return [Qualification.objects.get_or_create(level_id=level, need_id=need)[0] for level, need in pairs]


@transaction.atomic
def save_qualification(
    actor: Actor, row: Diploma | Level | Need, changed: Sequence[str] = (), skills: Iterable[str] = ()
) -> None:
    """`skills` are what the holder of a diploma may teach."""
    require_planner(actor)
    _remember_old_name(row)
    save_row(actor, row, changed)
    if isinstance(row, Diploma):
        row.qualifications.set(qualifications_for(skills))
        renew_revision()


@transaction.atomic
def remove_qualification(actor: Actor, row: Diploma | Level | Need) -> None:
    require_planner(actor)
    if isinstance(row, Diploma):
        remove_row(actor, row, _("Assistants hold this diploma. Give them another one first."))
    else:
        remove_row(actor, row, _("Pupils have this level or need. Give them another one first."))
    renew_revision()


def _remember_old_name(row: Diploma | Level | Need) -> None:
    """Let the old name in a spreadsheet still mean this row, so that an import does not add it again."""
    old, among = type(row).objects.filter(pk=row.pk).values_list("name", flat=True).first(), row._meta.model_name
    if old and old != row.name:
        Match.objects.filter(what="value", among=among, meaning=old).update(meaning=row.name)
        Match.objects.update_or_create(what="value", among=among, key=word_key(old), defaults={"meaning": row.name})


@transaction.atomic
def move_pin(
    actor: Actor, place: Assistant | School, point: tuple[float, float] | None, moved_on: date | None = None
) -> None:
    """Set a position by hand, or release it. Without `moved_on`, the place itself has not moved."""
    lock_timetable()
    pin_place(actor, place, point)
    if moved_on and isinstance(place, Assistant):
        follow_move(place, moved_on)
    note_sites([place], is_correction=True)
    follow_place(actor, place)


@transaction.atomic
def drop_distance_sheet(actor: Actor) -> None:
    lock_timetable()
    remove_imported_distances(actor)
    follow_data(actor)
