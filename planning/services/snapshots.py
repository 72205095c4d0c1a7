"""Freezing a scenario's terms and distances."""

import hashlib
import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from planning.formats.snapshots import FrozenPlace, pack_matrix, terms_to_json
from planning.models import DistanceTable, PupilTerms, Scenario, School, Snapshot
from planning.models.week import DAYS
from planning.queries.scenarios import assistant_terms_of
from planning.services.distances import Measured, measure
from solver.problem import Assistant, Problem, Pupil


@dataclass(frozen=True)
class Present:
    """A scenario as it stands now, not yet stored."""

    problem: Problem
    places: tuple[FrozenPlace, ...]
    measured: Measured
    no_priority: tuple[str, ...]

    @cached_property
    def terms(self) -> dict[str, Any]:
        return terms_to_json(self.problem, self.places, self.no_priority)

    @cached_property
    def table_digest(self) -> str:
        digest = hashlib.sha256()
        for matrix in (self.measured.metres, self.measured.seconds):
            if matrix is not None:
                digest.update(np.ascontiguousarray(matrix, "<i4").ravel().data)
        return digest.hexdigest()

    @cached_property
    def digest(self) -> str:
        content = json.dumps([self.terms, self.table_digest, self.measured.sources], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()


def freeze(scenario: Scenario, *, fetch: bool = False) -> Snapshot:
    """Raises ValidationError if the distances cannot be had."""
    return store_snapshot(present_of(scenario, fetch=fetch))


def present_of(scenario: Scenario, *, fetch: bool = False) -> Present:
    staff = list(assistant_terms_of(scenario))
    pupil_terms = list(scenario.pupil_terms.order_by("pupil__code"))
    schools = list(School.objects.filter(pk__in={terms.school_id for terms in pupil_terms}))
    places = [*(terms.assistant for terms in staff), *schools]
    measured = measure(places, fetch=fetch)

    assistants = tuple(
        Assistant(
            id=str(terms.assistant_id),
            home=row,
            hours=tuple(terms.hours),
            skills=terms.skills,
            max_week_m=None if terms.max_week_km is None else terms.max_week_km * 1000,
        )
        for row, terms in enumerate(staff)
    )
    pupils = _pupils(scenario, pupil_terms, schools, {assistant.id for assistant in assistants})
    return Present(
        Problem(DAYS, scenario.min_day_gap, measured.metres, assistants, pupils),
        tuple(FrozenPlace(place.kind, place.pk, place.lat, place.lon) for place in places),
        measured,
        tuple(str(terms.pupil_id) for terms in pupil_terms if terms.priority is False),
    )


def store_snapshot(present: Present) -> Snapshot:
    if known := Snapshot.objects.defer("terms").filter(digest=present.digest).first():
        return known
    metres, seconds, sources = present.measured
    table, _ = DistanceTable.objects.only("digest").get_or_create(
        digest=present.table_digest,
        defaults={
            "size": len(metres),
            "metres": lambda: pack_matrix(metres),
            "seconds": lambda: None if seconds is None else pack_matrix(seconds),
        },
    )
    defaults = {"terms": present.terms, "distances": table, "sources": sources}
    return Snapshot.objects.get_or_create(digest=present.digest, defaults=defaults)[0]


def drop_unused_snapshots() -> None:
    Snapshot.objects.filter(plans=None, runs=None).only("pk").delete()
    DistanceTable.objects.filter(snapshots=None).only("pk").delete()


def _pupils(
    scenario: Scenario, pupil_terms: list[PupilTerms], schools: list[School], staff: set[str]
) -> tuple[Pupil, ...]:
    """Pins and bars count only for assistants who take part. Schools follow the homes in the matrix."""
    barred = defaultdict(set)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=scenario)
    for terms_id, assistant_id in bars.values_list("pupilterms_id", "assistant_id"):
        barred[terms_id].add(str(assistant_id))
    school_rows = {school.pk: (row, school) for row, school in enumerate(schools, start=len(staff))}

    pupils = []
    for terms in pupil_terms:
        row, school = school_rows[terms.school_id]
        blocked = {*terms.blocked_days, *school.blocked_days}
        pin = str(terms.pinned_assistant_id)
        pupils.append(
            Pupil(
                id=str(terms.pupil_id),
                school=row,
                visits=terms.visits,
                hours=terms.hours,
                skill=terms.skill,
                days=tuple(day for day in range(DAYS) if day not in blocked) if blocked else None,
                pinned_ta=pin if pin in staff else None,
                barred_tas=frozenset(barred[terms.pk] & staff),
                priority=bool(terms.priority),
            )
        )
    return tuple(pupils)
