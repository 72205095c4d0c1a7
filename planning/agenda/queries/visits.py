"""A visit on a date, as every reader of the agenda gets it. Times are minutes after midnight."""

from datetime import date, time
from typing import Any, NamedTuple

from planning.formats.clock import DAY_MINUTES, clock_span
from planning.formats.supports import support_id
from planning.models import Audience, Cause, VisitStatus

_REGISTERED = frozenset({VisitStatus.GIVEN, VisitStatus.MISSED, VisitStatus.EXTRA})
_OFF = frozenset({VisitStatus.CANCELLED, VisitStatus.MISSED})
_DRIVEN_IN_VAIN = frozenset({Cause.PUPIL_NOT_THERE, Cause.SCHOOL_COULD_NOT})
CATCH_UP_KEY = "catch-up/"


class DatedVisit(NamedTuple):
    """One pupil's visit, in ids. A group has one for each member, with the same assistant and start."""

    day: date
    # Names it among the visits of its day, whoever gives it and whichever version is in force.
    key: str
    assistant_id: int
    pupil_id: int | None  # None for a teacher or a team
    support: int  # its number among the pupil's supports
    need_id: int | None
    school_id: int
    start: int
    end: int
    minutes: int  # of teaching: less than from start to end where it pauses for lunch
    owed_minutes: int  # what the plan has for it; 0 for a catch-up or an added visit
    status: str = VisitStatus.PLANNED
    cause: str = ""  # why it is cancelled or missed
    own_assistant_id: int | None = None  # who has it in the plan
    position: int | None = None  # in that assistant's route; None once it has left the route
    is_agreed: bool = False  # the start is agreed with the school
    absence_id: int | None = None  # the absence that cancels it
    is_decided: bool = False  # a planner has chosen cover, a catch-up or cancelling for it
    audience: str = Audience.PUPIL

    @property
    def where_and_when(self) -> tuple[int, int, int]:
        return self.school_id, self.start, self.end

    @property
    def support_id(self) -> str:
        return "" if self.pupil_id is None else support_id(self.pupil_id, self.support)

    @property
    def is_registered(self) -> bool:
        return self.status in _REGISTERED

    @property
    def takes_place(self) -> bool:
        return self.status not in _OFF

    @property
    def is_driven_to(self) -> bool:
        return self.status not in _OFF or self.cause in _DRIVEN_IN_VAIN

    @property
    def is_catch_up(self) -> bool:
        return self.key.startswith(CATCH_UP_KEY)

    @property
    def is_stand_in(self) -> bool:
        return self.own_assistant_id not in (None, self.assistant_id)

    @property
    def needs_cover(self) -> bool:
        return self.status == VisitStatus.CANCELLED and self.cause == Cause.ASSISTANT_AWAY and not self.is_decided

    @property
    def pauses_for_lunch(self) -> bool:
        return self.end - self.start > self.minutes

    @property
    def span(self) -> str:
        return clock_span(self.start, self.end)

    @property
    def columns(self) -> dict[str, Any]:
        """What every table of dated visits stores of it."""
        start, end = (time(*divmod(at % DAY_MINUTES, 60)) for at in (self.start, self.end))
        whom = {"pupil_id": self.pupil_id, "support": self.support, "school_id": self.school_id}
        return {"day": self.day, "start": start, "end": end, "minutes": self.minutes, **whom}

    @property
    def status_label(self) -> str:
        return str(VisitStatus(self.status).label)

    @property
    def cause_label(self) -> str:
        return str(Cause(self.cause).label) if self.cause else ""

    @property
    def audience_label(self) -> str:
        return str(Audience(self.audience).label)
