"""Frozen terms and distances. Rows are shared by content and hold ids, never names."""

from collections.abc import Iterable
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.models.scenarios import Scenario
from solver import plan as solver_plan
from solver.check import Fault, Rule
from solver.clock import Week
from solver.plan import Reason, Route, Unserved

__all__ = [
    "DistanceTable",
    "Plan",
    "PlanKind",
    "Publication",
    "Run",
    "RunKind",
    "RunStatus",
    "Snapshot",
    "WorkerPulse",
    "routes_from_json",
    "routes_to_json",
]


class DistanceTable(models.Model):
    """Square tables of little-endian int32, row is from, packed with zlib.

    With a `base`, only the places that are new or changed are held: first their rows, then their columns.
    """

    digest = models.CharField(max_length=64, unique=True)
    size = models.PositiveIntegerField()
    metres = models.BinaryField()
    # Driving times; None where there are only estimates, which follow from the metres.
    seconds = models.BinaryField(null=True)
    base = models.ForeignKey("self", models.PROTECT, null=True, related_name="derived")
    # For each place its row in `base`, or -1 if it is held here.
    base_rows = models.BinaryField(null=True)

    def __str__(self) -> str:
        return self.digest


class Snapshot(models.Model):
    digest = models.CharField(max_length=64, unique=True)
    # Written and read by planning.formats.snapshots alone.
    terms = models.JSONField()
    distances = models.ForeignKey(DistanceTable, models.PROTECT, related_name="snapshots")
    # Where the km come from, as planning.places.services.distances reports it.
    sources = models.JSONField()

    def __str__(self) -> str:
        return self.digest


def routes_to_json(routes: Iterable[Route]) -> list[dict[str, Any]]:
    """Starts, weeks and lengths are there only where a route has them."""
    return [
        {"ta": route.assistant, "day": route.day, "pupils": list(route.pupils)}
        | {name: list(values) for name in ("starts_s", "weeks", "lengths") if (values := getattr(route, name))}
        for route in routes
    ]


def routes_from_json(rows: Iterable[dict[str, Any]]) -> tuple[Route, ...]:
    return tuple(
        Route(
            row["ta"],
            row["day"],
            tuple(row["pupils"]),
            tuple(row.get("starts_s", ())),
            tuple(map(Week, row.get("weeks", ()))),
            tuple(row.get("lengths", ())),
        )
        for row in rows
    )


class PlanKind(models.TextChoices):
    SOLVED = "solved", _("solved")
    HAND = "hand", _("hand-made")
    EDITED = "edited", _("edited")  # a draft of an earlier release
    TIMETABLE = "timetable", _("timetable")  # the slots of one date, frozen


class Plan(models.Model):
    """Routes, and the checker's verdict on them. Ids are primary keys written as text."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="plans")
    snapshot = models.ForeignKey(Snapshot, models.PROTECT, related_name="plans")
    kind = models.CharField(max_length=16, choices=PlanKind)
    name = models.CharField(_("name"), max_length=120, blank=True)
    run = models.ForeignKey("Run", models.SET_NULL, null=True, blank=True, related_name="plans")
    based_on = models.ForeignKey("self", models.SET_NULL, null=True, blank=True, related_name="+")
    # A study's many plans are reached through the study and stay out of the scenario's list.
    is_listed = models.BooleanField(default=True)
    # A hand-made plan of which only who teaches whom was known: its days and order are the solver's.
    has_guessed_days = models.BooleanField(default=False)

    route_rows = models.JSONField(default=list)
    unserved_rows = models.JSONField(default=list)
    fault_rows = models.JSONField(default=list)
    # Starts agreed with the school: {pupil id: {day: "HH:MM"}}.
    fixed_starts = models.JSONField(default=dict)
    total_m = models.BigIntegerField(default=0)
    lower_bound_m = models.BigIntegerField(null=True, blank=True)

    # Rises with every change, so that an edit made on an older state is noticed.
    revision = models.PositiveIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = _("plan")
        ordering = ["-pk"]

    def __str__(self) -> str:
        if self.name:
            return self.name
        if self.kind == PlanKind.HAND:
            return gettext("Hand-made plan")
        if self.kind == PlanKind.TIMETABLE:
            return gettext("Timetable")
        return gettext("Plan %(number)s") % {"number": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("plan", args=[self.pk])

    @property
    def routes(self) -> tuple[Route, ...]:
        return routes_from_json(self.route_rows)

    @property
    def unserved(self) -> tuple[Unserved, ...]:
        return tuple(Unserved(row["pupil"], Reason(row["reason"])) for row in self.unserved_rows)

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(
            Fault(**row | {"rule": Rule(row["rule"]), "week": row.get("week") and Week(row["week"])})
            for row in self.fault_rows
        )

    @property
    def is_published(self) -> bool:
        return bool(self.publications.all())

    def for_solver(self) -> solver_plan.Plan:
        return solver_plan.Plan(self.routes, self.unserved, self.total_m, self.lower_bound_m)


class Publication(models.Model):
    """An entry of the timetable's history: who changed which supports from when. No dated page is derived from it."""

    year = models.ForeignKey(Scenario, models.CASCADE, null=True, related_name="publications")
    # The whole plan that was taken, if it was one.
    plan = models.ForeignKey(Plan, models.SET_NULL, null=True, blank=True, related_name="publications")
    user = models.ForeignKey("User", models.DO_NOTHING, null=True, db_constraint=False, related_name="+")
    # For each support that changed, its `WeeklyVisit`s as lists. An empty list is no place.
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)
    version = models.PositiveIntegerField(_("number"), unique=True)
    starts_on = models.DateField(_("starts on"))
    published_at = models.DateTimeField(_("published on"), auto_now_add=True)

    class Meta:
        verbose_name = _("publication")
        ordering = ["-version"]

    def __str__(self) -> str:
        return gettext("Version %(number)s") % {"number": self.version}


class RunKind(models.TextChoices):
    PLAN = "plan", _("Making a plan")
    REVISION = "revision", _("Improving a plan")
    STUDY = "study", _("Answering a question")
    BOUND = "bound", _("Proving how good a plan is")
    GEOCODE = "geocode", _("Looking up addresses")
    DAYS = "days", _("Finding days for the hand-made plan")
    ROADS = "roads", _("Fetching road distances")
    MAP = "map", _("Getting the map")


class RunStatus(models.TextChoices):
    QUEUED = "queued", _("waiting")
    RUNNING = "running", _("running")
    DONE = "done", _("done")
    FAILED = "failed", _("failed")


class Run(models.Model):
    """Background work. This row is the truth; the queue carries only its id. Its JSON holds ids, never names."""

    kind = models.CharField(max_length=16, choices=RunKind)
    status = models.CharField(max_length=16, choices=RunStatus, default=RunStatus.QUEUED, db_index=True)
    scenario = models.ForeignKey(Scenario, models.CASCADE, null=True, blank=True, related_name="runs")
    snapshot = models.ForeignKey(Snapshot, models.PROTECT, null=True, blank=True, related_name="runs")
    options = models.JSONField(default=dict)
    progress = models.JSONField(default=dict)
    result = models.JSONField(default=dict)
    # {"code", "message", "values"}; the message is untranslated, so that each reader gets her own language.
    failure = models.JSONField(default=dict)
    stop_requested = models.BooleanField(default=False)
    # Also the claim: a worker may write only while this is the number that it claimed.
    attempts = models.PositiveSmallIntegerField(default=0)
    # How often a worker died with this run in hand.
    crashes = models.PositiveSmallIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True, blank=True)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = _("run")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.kind} {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("study" if self.kind == RunKind.STUDY else "run", args=[self.pk])

    @property
    def is_finished(self) -> bool:
        return self.status in (RunStatus.DONE, RunStatus.FAILED)

    @property
    def cause(self) -> str:
        """Why it failed, in the reader's language."""
        message = gettext(self.failure["message"]) if self.failure else ""
        return message % self.failure["values"] if self.failure.get("values") else message


class WorkerPulse(models.Model):
    """One row: when a worker last took a message from the queue."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.at.isoformat()
