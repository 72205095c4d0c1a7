"""Snapshots, plans, publications and runs. Their JSON holds ids, never names."""

from collections.abc import Iterable
from typing import Any, TypedDict

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.models.scenarios import Scenario
from solver.check import Fault, Rule
from solver.clock import Week
from solver.plan import Reason, Route, SolverPlan, Unserved

__all__ = [
    "DistanceTable",
    "Plan",
    "PlanKind",
    "PlanWishes",
    "Publication",
    "Run",
    "RunKind",
    "RunOptions",
    "RunProgress",
    "RunStatus",
    "Snapshot",
    "StoredBaseline",
    "StudyRow",
    "StudyWishes",
    "WiderCap",
    "WorkerPulse",
    "routes_from_json",
    "routes_to_json",
]


class DistanceTable(models.Model):
    """Square tables of little-endian int32, row is from, packed with zlib.

    A table that has a `base` holds only the places that are new or changed: first their rows, then their columns.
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
    """A scenario's frozen terms and distances. Plans and runs on the same content share one row."""

    digest = models.CharField(max_length=64, unique=True)
    # A `FrozenTerms` of planning.formats.snapshots.
    terms = models.JSONField()
    distances = models.ForeignKey(DistanceTable, models.PROTECT, related_name="snapshots")
    # Where the km come from, as planning.places.distances reports it.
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
    EDITED = "edited", _("edited")  # a repair from the command line, or a draft of an earlier release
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

    def for_solver(self) -> SolverPlan:
        return SolverPlan(self.routes, self.unserved, self.total_m, self.lower_bound_m)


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
        return gettext("Publication %(number)s") % {"number": self.version}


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


class StoredBaseline(TypedDict):
    """A `Baseline`: the plan from which a run counts changes."""

    plan: int | None
    routes: list[dict[str, Any]]
    is_published: bool
    agreements: int | None
    accepted: list[str]


class _SearchWishes(TypedDict, total=False):
    seconds: float | None
    iterations: int | None
    max_moves: int | None
    keep_needs: list[int]


class PlanWishes(_SearchWishes, total=False):
    steps: list[int]  # higher caps on moves, for each of which a further plan is made
    keep_pupils: list[int]
    teams: list[int]
    share_load: bool
    few_assistants: bool
    by_hours_plan: int | None  # the plan without a clock, against which the new one shows what the clock costs
    method: str
    seed: int


class StudyWishes(_SearchWishes, total=False):
    margin: float  # a share, for fairness and alternatives
    ceilings: dict[str, int]  # metres by assistant, for fairness
    hire: dict[str, Any]  # as `describe_hire` gives it


class RunOptions(PlanWishes, StudyWishes, total=False):
    """What a run was asked to do. It has the keys of its kind, which the comments name."""

    baseline: StoredBaseline  # plan, study
    day: str | None  # plan, revision: the ISO date from which the result holds
    start: list[dict[str, Any]]  # plan: routes to start from, instead of the baseline's
    question: str  # study
    pair: str  # split: the `key` of the plans `before` and `after`
    before: int
    after: int
    user: int  # revision
    is_repair: bool
    plan: int  # bound, days
    weeks: dict[str, Any]  # days
    unplaced: list[str]
    without_days: list[str]
    anew: bool  # roads
    map: int
    file: str  # map


class RunProgress(TypedDict, total=False):
    phase: str
    share: float  # 0 to 1
    curve: list[tuple[float, int]]  # seconds, and the fewest metres by then
    unserved_hours: int | None
    timed_out: bool


class WiderCap(TypedDict):
    """The smallest cap on moves that was found to serve more pupils than the cap that was asked."""

    max_moves: int
    unserved_before: int
    unserved_after: int
    routes: list[dict[str, Any]]


class StudyRow(TypedDict):
    kind: str  # a `FindingKind`, which says what the `details` hold
    plan: int | None
    figures: dict[str, Any]
    unserved: list[int]
    driving_more: int
    details: dict[str, Any]


class RunResult(TypedDict, total=False):
    url: str  # the page that shows the result
    plan: int  # plan
    steps: list[dict[str, int]]  # each has a `max_moves` and its `plan`
    wider: WiderCap
    rows: list[StudyRow]  # study
    revision: int  # rises whenever the rows change
    routes_now: list[dict[str, Any]]  # for when the current plan has been removed
    hire_sources: dict[str, Any]
    stopped: bool
    parts: dict[str, int]  # split: metres saved by each part
    day_gap: dict[str, int] | None
    placed: int  # roads


class Run(models.Model):
    """Background work. This row is the truth; the queue carries only its id."""

    kind = models.CharField(max_length=16, choices=RunKind)
    status = models.CharField(max_length=16, choices=RunStatus, default=RunStatus.QUEUED, db_index=True)
    scenario = models.ForeignKey(Scenario, models.CASCADE, null=True, blank=True, related_name="runs")
    snapshot = models.ForeignKey(Snapshot, models.PROTECT, null=True, blank=True, related_name="runs")
    options: "models.JSONField[Any, RunOptions]" = models.JSONField(default=dict)
    progress: "models.JSONField[Any, RunProgress]" = models.JSONField(default=dict)
    result: "models.JSONField[Any, RunResult]" = models.JSONField(default=dict)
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
        """Why the run failed, in the reader's language."""
        message = gettext(self.failure["message"]) if self.failure else ""
        return message % self.failure["values"] if self.failure.get("values") else message


class WorkerPulse(models.Model):
    """A single row that says when a worker last took a message from the queue."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.at.isoformat()
