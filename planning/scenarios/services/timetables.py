"""Meetings, and the times of a class."""

from collections.abc import Iterable, Sequence

from django.db import transaction

from planning.audit.rows import remove_row, save_row
from planning.models import Assistant, Meeting, SchoolClass
from planning.permissions import Actor, require_planner


@transaction.atomic
def save_meeting(actor: Actor, meeting: Meeting, assistants: Iterable[Assistant], changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    save_row(actor, meeting, changed)
    meeting.assistants.set(assistants)


def save_class(actor: Actor, school_class: SchoolClass, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    save_row(actor, school_class, changed)


def remove_from_week(actor: Actor, row: Meeting | SchoolClass) -> None:
    require_planner(actor)
    remove_row(actor, row)
