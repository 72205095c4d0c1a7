"""Saving the institute's settings, km rates and teams.

Saving and removing diplomas, levels and needs.

Meetings, and the times of a class.

Changes of position and distance by hand, which the timetable follows.
"""

from collections.abc import Collection, Iterable, Sequence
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
    Meeting,
    Need,
    Qualification,
    Rate,
    School,
    SchoolClass,
    Team,
    User,
)
from planning.permissions import Actor, require_admin, require_planner
from planning.places.imported_distances import remove_imported_distances
from planning.places.positions import pin_place
from planning.places.sites import note_sites
from planning.scenarios.limits import require_own
from planning.scenarios.years import change_community, renew_revision
from planning.visits.following import attendee_ids, follow_data, follow_move, follow_place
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


@transaction.atomic
def save_meeting(
    actor: Actor, meeting: Meeting, assistants: Collection[Assistant], changed: Sequence[str] = ()
) -> None:
    require_planner(actor)
    require_own(actor, Assistant, *(assistant.pk for assistant in assistants))
    if meeting.is_for_all or meeting.team_id:
        require_own(actor, Team, None if meeting.is_for_all else meeting.team_id)
    lock_timetable()
    before = attendee_ids([meeting])
    save_row(actor, meeting, changed)
    meeting.assistants.set(assistants)
    follow_data(actor, meeting.scenario, assistants=before | attendee_ids([meeting]))


@transaction.atomic
def save_class(actor: Actor, school_class: SchoolClass, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    require_own(actor, School, school_class.school_id)
    save_row(actor, school_class, changed)
    renew_revision(school_class.scenario)


@transaction.atomic
def remove_from_week(actor: Actor, row: Meeting | SchoolClass) -> None:
    require_planner(actor)
    lock_timetable()
    attendees = attendee_ids([row] if isinstance(row, Meeting) else [])
    remove_row(actor, row)
    follow_data(actor, row.scenario, assistants=attendees)


@transaction.atomic
def move_pin(
    actor: Actor, place: Assistant | School, point: tuple[float, float] | None, moved_on: date | None = None
) -> None:
    """Without `moved_on` it is a better position for the same place."""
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
