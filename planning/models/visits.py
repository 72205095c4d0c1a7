"""The timetable, stored as dated rows. Times are minutes after midnight.

The id of an erased pupil or assistant stays in past rows, so that hours and km stay true. No row holds free text.
"""

from datetime import date
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock_span, minutes_of, week_of
from planning.formats.snapshots import support_id
from planning.models.agenda import Audience, Cause, VisitStatus, kept_id
from planning.models.scenarios import Scenario, Transport
from solver.clock import Week

__all__ = [
    "NOT_HELD",
    "REGISTERED",
    "Appointment",
    "DayMeeting",
    "DayStop",
    "KmSource",
    "Slot",
    "Trouble",
    "UnplacedDay",
    "Visit",
    "VisitKind",
    "Workday",
]

REGISTERED = frozenset({VisitStatus.GIVEN, VisitStatus.MISSED, VisitStatus.EXTRA})
NOT_HELD = frozenset({VisitStatus.CANCELLED, VisitStatus.MISSED})
_DRIVEN_IN_VAIN = frozenset({Cause.PUPIL_NOT_THERE, Cause.SCHOOL_COULD_NOT})


class Slot(models.Model):
    """A recurring visit. Each member of a group has one, with the same assistant and start."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="slots")  # the school year
    pupil = kept_id("Pupil", _("pupil"), "slots")
    support = models.PositiveSmallIntegerField(_("support"))  # its number among the pupil's
    assistant = kept_id("Assistant", _("assistant"), "slots")
    school = kept_id("School", _("school"), "slots")
    weekday = models.PositiveSmallIntegerField(_("day"))
    week = models.CharField(_("week"), max_length=2, default=Week.BOTH.value)
    start = models.PositiveSmallIntegerField(_("starts at"))
    end = models.PositiveSmallIntegerField(_("ends at"))
    minutes = models.PositiveSmallIntegerField(_("minutes"))  # of teaching
    is_agreed = models.BooleanField(_("agreed with the school"), default=False)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), default=date.max)  # date.max: until the school year ends

    class Meta:
        verbose_name = _("recurring visit")
        indexes = [
            models.Index(fields=["pupil", "last_day"], name="slots_by_pupil"),
            models.Index(fields=["assistant", "last_day"], name="slots_by_assistant"),
            models.Index(fields=["scenario", "first_day"], name="slots_by_year"),
        ]

    def __str__(self) -> str:
        return f"slot {self.pk}"

    @property
    def support_id(self) -> str:
        return support_id(self.pupil_id, self.support)

    @property
    def span(self) -> str:
        return clock_span(self.start, self.end)

    def holds_on(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def falls_on(self, day: date) -> bool:
        return day.weekday() == self.weekday and self.holds_on(day) and week_of(day) in self.week


class VisitKind(models.TextChoices):
    """Only a regular visit follows its slot. A person has set the assistant and time of the others."""

    REGULAR = "regular", _("regular visit")
    COVER = "cover", _("cover")
    CATCH_UP = "catch_up", _("catch-up")
    ADDED = "added", _("added visit")
    MOVED = "moved", _("moved visit")


class Trouble(models.TextChoices):
    """Why Today shows a visit that a person has set."""

    OFF = "off", _("It can no longer take place.")
    NEEDLESS = "needless", _("It is no longer needed.")


class Visit(models.Model):
    """One pupil's visit on one date. It is whole in itself, so that later changes to people and slots leave it true."""

    day = models.DateField(_("date"))
    assistant = kept_id("Assistant", _("assistant"), "visits")
    # Who would give it without cover.
    own_assistant = kept_id("Assistant", _("usual assistant"))
    pupil = kept_id("Pupil", _("pupil"), "visits", null=True, blank=True)  # empty for a teacher or a school team
    support = models.PositiveSmallIntegerField(_("support"), default=0)
    need = kept_id("Need", _("need"), null=True, blank=True)  # empty once the pupil is erased
    audience = models.CharField(_("given to"), max_length=8, choices=Audience, default=Audience.PUPIL)
    school = kept_id("School", _("school"), "visits")
    start = models.PositiveSmallIntegerField(_("starts at"))
    end = models.PositiveSmallIntegerField(_("ends at"))
    minutes = models.PositiveSmallIntegerField(_("minutes"))  # of teaching
    owed_minutes = models.PositiveSmallIntegerField(_("minutes owed"), default=0)  # 0 without a slot
    period_minutes = models.PositiveSmallIntegerField(_("minutes in a period"))
    kind = models.CharField(_("kind"), max_length=10, choices=VisitKind, default=VisitKind.REGULAR)
    status = models.CharField(_("status"), max_length=10, choices=VisitStatus, default=VisitStatus.PLANNED)
    cause = models.CharField(_("cause"), max_length=20, choices=Cause, blank=True)
    is_agreed = models.BooleanField(_("agreed with the school"), default=False)
    # A regular visit that has another time than its slot on this date, to make room for cover.
    is_shifted = models.BooleanField(_("shifted for cover"), default=False)
    # A planner has said that this cancelled visit stays off or is caught up.
    is_decided = models.BooleanField(_("decided"), default=False)
    trouble = models.CharField(_("trouble"), max_length=10, choices=Trouble, blank=True)
    slot = models.ForeignKey(Slot, models.SET_NULL, null=True, blank=True, related_name="visits")
    makes_up_for = models.ForeignKey("self", models.SET_NULL, null=True, blank=True, related_name="catch_ups")
    # A visit that was moved once stands for the one that its slot has on this date.
    moved_from = models.DateField(_("moved from"), null=True, blank=True, db_index=True)
    # The start that the visit was moved to. A stand-in may come at another.
    moved_start = models.PositiveSmallIntegerField(_("moved to start at"), default=0)
    # The assistant who moved it asks to keep this day and time.
    is_asked_onward = models.BooleanField(_("asked from now on"), default=False)
    declined_on = models.DateField(_("request turned down on"), null=True, blank=True)
    # The id of the calendar event is made of this and the assistant. A visit that is moved keeps it.
    event = models.CharField(max_length=60, editable=False)

    class Meta:
        verbose_name = _("visit")
        indexes = [
            models.Index(fields=["day"], name="visits_by_day"),
            models.Index(fields=["assistant", "day"], name="visits_by_assistant"),
            models.Index(fields=["own_assistant", "day"], name="visits_by_own_assistant"),
            models.Index(fields=["pupil", "day"], name="visits_by_pupil"),
            models.Index(fields=["school", "day"], name="visits_by_school"),
            models.Index(fields=["day"], condition=models.Q(is_asked_onward=True), name="visits_asked_onward"),
        ]

    def __str__(self) -> str:
        return f"visit {self.pk}"

    @property
    def support_id(self) -> str:
        return "" if self.pupil_id is None else support_id(self.pupil_id, self.support)

    @property
    def span(self) -> str:
        return clock_span(self.start, self.end)

    @property
    def stop(self) -> "DayStop":
        return DayStop(self.school_id, self.start, self.end)

    @property
    def is_registered(self) -> bool:
        return self.status in REGISTERED

    @property
    def is_to_come(self) -> bool:
        now = timezone.localtime()
        return not self.is_registered and (self.day, self.start) > (now.date(), minutes_of(now.time()))

    @property
    def takes_place(self) -> bool:
        return self.status not in NOT_HELD

    @property
    def is_driven_to(self) -> bool:
        return self.status not in NOT_HELD or self.cause in _DRIVEN_IN_VAIN

    @property
    def is_catch_up(self) -> bool:
        return self.kind == VisitKind.CATCH_UP

    @property
    def usual(self) -> Slot | None:
        """The time and assistant without cover: the visit's slot or, for a moved visit, an unsaved one."""
        if self.moved_from is None:
            return self.slot
        start, end = self.moved_start, self.moved_start + self.end - self.start
        return Slot(assistant_id=self.own_assistant_id, school_id=self.school_id, start=start, end=end)

    @property
    def is_stand_in(self) -> bool:
        return self.own_assistant_id != self.assistant_id

    @property
    def pauses_for_lunch(self) -> bool:
        return self.end - self.start > self.minutes

    @property
    def needs_cover(self) -> bool:
        return self.status == VisitStatus.CANCELLED and self.cause == Cause.ASSISTANT_AWAY and not self.is_decided


class UnplacedDay(models.Model):
    """A school day on which a support had no slot. It is owed a fifth of its week."""

    day = models.DateField(_("date"), db_index=True)
    pupil = kept_id("Pupil", _("pupil"), "unplaced_days")
    support = models.PositiveSmallIntegerField(_("support"))
    school = kept_id("School", _("school"))
    owed_hours = models.FloatField(_("hours owed"))

    class Meta:
        verbose_name = _("day without a place")
        constraints = [models.UniqueConstraint(fields=["pupil", "support", "day"], name="one_unplaced_day")]

    def __str__(self) -> str:
        return f"support {support_id(self.pupil_id, self.support)} on {self.day}"


class KmSource(models.TextChoices):
    """Where the metres of a leg come from, least exact first."""

    ESTIMATE = "estimate", _("estimated")
    ROADS = "roads", _("along the roads")
    SHEET = "sheet", _("from the imported table")
    STATED = "stated", _("stated")


class Purpose(models.TextChoices):
    PARENTS = "parents", _("Meeting with parents")
    CLB = "clb", _("Meeting with the CLB")
    SCHOOL = "school", _("Meeting with the school")
    TRAINING = "training", _("Training")
    OTHER = "other", _("Other appointment")


class Appointment(models.Model):
    """A meeting of one assistant on one date."""

    assistant = kept_id("Assistant", _("assistant"), "appointments")
    purpose = models.CharField(_("what for"), max_length=10, choices=Purpose, default=Purpose.PARENTS)
    day = models.DateField(_("date"), db_index=True)
    start = models.TimeField(_("starts at"))
    end = models.TimeField(_("ends at"))
    school = models.ForeignKey("planning.School", models.PROTECT, related_name="appointments", verbose_name=_("place"))
    pupil = kept_id("Pupil", _("pupil"), "appointments", null=True, blank=True)

    class Meta:
        verbose_name = _("appointment")
        ordering = ["day", "start", "pk"]

    def __str__(self) -> str:
        return f"appointment {self.pk}"

    def clean(self) -> None:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValidationError({"end": _("Choose an end that is after the start.")})

    @property
    def span(self) -> str:
        return clock_span(minutes_of(self.start), minutes_of(self.end))

    @property
    def as_meeting(self) -> "DayMeeting":
        return DayMeeting(-self.pk, self.school_id, minutes_of(self.start), minutes_of(self.end))


class DayMeeting(NamedTuple):
    """A weekly meeting or an appointment on a workday. Only one that is attended becomes a stop."""

    meeting_id: int  # of an appointment: the negative of its id
    school_id: int
    start: int
    end: int
    is_attended: bool = True

    @property
    def stop(self) -> "DayStop":
        return DayStop(self.school_id, self.start, self.end, self.meeting_id)


class DayStop(NamedTuple):
    """A visit to a pupil or a group, or a meeting, with the leg that leads to it. The last stop of a day is home."""

    school_id: int | None  # None for home
    start: int
    end: int
    meeting_id: int | None = None
    leg_m: int = 0
    drive_minutes: int = 0
    source: str = ""  # a KmSource; empty where the assistant stays at the same school
    late_minutes: int = 0

    @property
    def span(self) -> str:
        return clock_span(self.start, self.end)


class Workday(models.Model):
    """One assistant on one date: where she goes, and how far. There is one wherever she has a visit or a meeting."""

    day = models.DateField(_("date"), db_index=True)
    assistant = kept_id("Assistant", _("assistant"), "workdays")
    stop_rows = models.JSONField(_("route"), default=list)
    meeting_rows = models.JSONField(_("meetings"), default=list)
    lunch = models.JSONField(_("lunch"), default=list)  # start and end, if it falls between two stops
    distance_m = models.PositiveIntegerField(_("metres"), default=0)
    source = models.CharField(_("source of the km"), max_length=10, choices=KmSource, blank=True)  # the least exact
    transport = models.CharField(_("transport"), max_length=8, choices=Transport, default=Transport.CAR)
    is_late = models.BooleanField(_("cannot be driven in time"), default=False)
    # Some visit is in the register, and none is left to confirm.
    is_confirmed = models.BooleanField(_("confirmed"), default=False)
    has_unconfirmed = models.BooleanField(_("not confirmed"), default=False)
    # The assistant has said that she did not drive. The route stays, to show what was struck.
    is_struck = models.BooleanField(_("struck day"), default=False)
    # The SEQUENCE of the day's calendar events. It rises whenever they change.
    sequence = models.PositiveIntegerField(default=0, editable=False)
    events_digest = models.CharField(max_length=16, blank=True, editable=False)

    class Meta:
        verbose_name = _("workday")
        constraints = [models.UniqueConstraint(fields=["assistant", "day"], name="one_workday")]

    def __str__(self) -> str:
        return f"assistant {self.assistant_id} on {self.day}"

    @property
    def stops(self) -> list[DayStop]:
        return [DayStop(*row) for row in self.stop_rows]

    @property
    def meetings(self) -> list[DayMeeting]:
        return [DayMeeting(*row) for row in self.meeting_rows]
