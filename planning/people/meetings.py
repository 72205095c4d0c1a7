"""Meetings, and the times of a class."""

from collections.abc import Collection, Sequence

from django.db import transaction

from planning.audit.rows import remove_row, save_row
from planning.models import Assistant, Meeting, School, SchoolClass, Team
from planning.permissions import Actor, require_planner
from planning.scenarios.queries.limits import require_own
from planning.scenarios.services.scenarios import renew_revision
from planning.visits.following import attendee_ids, follow_data
from planning.visits.reconcile import lock_timetable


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
