"""An institute to try the product on. Everyone in it is invented; only the towns are real."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from random import Random
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.geo.estimate import straight_m
from planning.geo.postcodes import all_postcodes
from planning.models import (
    Assistant,
    AssistantTerms,
    Diploma,
    Institute,
    Level,
    Need,
    PlanKind,
    PositionSource,
    Precision,
    Publication,
    Pupil,
    PupilTerms,
    Qualification,
    Role,
    Scenario,
    School,
    User,
)
from planning.services.calendar import fill_holidays
from planning.services.plans import store_hand_plan, store_plan
from solver import generate
from solver.plan import Route
from solver.problem import Problem
from solver.problem import Pupil as Learner

_SEED = 1
_ACCOUNTS = {"admin": Role.ADMIN, "planner": Role.PLANNER, "assistant": Role.ASSISTANT}
_GIVEN_NAMES = (
    "Amira Anke Arne Ayşe Bram Céline Daan Elif Emma Fien Hamza Hanne Ilyas Inès Jonas Julie Kobe Lena Lotte Louis "
    "Łucja Marie Mats Mila Nora Olivia Pieter Rayan Roos Senne Sofie Théo Tuur Wout Yara Zoë"
)
_SURNAMES = (
    "Aerts Benali Claes Coppens Demir Desmet Dubois Goossens Hermans Jacobs Kaya Kowalski Lambert Leroy Maes Martens "
    "Mertens Michiels Moreau Nowak Pauwels Renard Segers Smets Verhoeven Vermeulen Willems Yıldız"
)


@transaction.atomic
def add_demo(password: str, size: int = 1) -> None:
    """Add `size` institutes as one scenario. If the demo is there already, only its password changes."""
    institute = Institute.load()
    if not institute.is_demo:
        if User.objects.exists():
            message = _("This installation has real accounts. Give the demo a data folder of its own.")
            raise ValidationError(message, "not_a_demo")
        institute.name, institute.is_demo, institute.budget_eur = "Invented Institute", True, 400_000 * size
        institute.save()
        assistant_id = _add_institute(size)
        for username, role in _ACCOUNTS.items():
            User.objects.create_user(username, role=role, assistant_id=assistant_id if role == Role.ASSISTANT else None)
    for user in User.objects.filter(username__in=_ACCOUNTS):
        user.set_password(password)
        user.save()


def _add_institute(size: int) -> int:
    """Publishes the hand-made plan, then one with two pupils exchanged. Returns an assistant whose week changed."""
    today = timezone.localdate()
    year = today.year if today.month >= 9 else today.year - 1
    scenario = Scenario.objects.create(
        name=f"Demo {year}-{(year + 1) % 100:02} (invented people)", ends_on=date(year + 1, 6, 30)
    )
    problem, routes = generate.institute(_SEED, size=size)
    assistant_ids, pupil_ids = _Cast(scenario, problem, Random(_SEED)).add()

    def stored(routes: tuple[Route, ...]) -> list[Route]:
        return [Route(assistant_ids[r.assistant], r.day, tuple(pupil_ids[p] for p in r.pupils)) for r in routes]

    hand_plan = store_hand_plan(None, scenario, stored(routes))
    exchanged = stored(_with_exchange(problem, routes))
    changed = min(set(exchanged) - set(hand_plan.routes))
    agreed = {changed.pupils[0]: {str(changed.day): "08:45"}}
    edited = store_plan(
        scenario, hand_plan.snapshot, exchanged, PlanKind.EDITED, based_on=hand_plan, fixed_starts=agreed
    )
    fill_holidays(None, year)
    first_day = date(year, 9, 1)
    version = Publication.objects.count()
    Publication.objects.create(plan=hand_plan, version=version + 1, starts_on=first_day)
    Publication.objects.create(plan=edited, version=version + 2, starts_on=max(first_day, today - timedelta(days=7)))
    return int(changed.assistant)


def _with_exchange(problem: Problem, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    """Exchange the two like pupils who gain most in nearness to home, as a planner might. No rule is touched."""
    teacher = {pupil: problem.assistant_by_id[route.assistant] for route in routes for pupil in route.pupils}
    once = [pupil for pupil in problem.pupils if pupil.visits == 1][:200]
    metres = problem.distances_m

    def gain_m(first: Learner, second: Learner) -> int:
        here, there = teacher[first.id].home, teacher[second.id].home
        now_m = metres[here, first.school] + metres[there, second.school]
        return int(now_m - metres[there, first.school] - metres[here, second.school])

    pairs = [
        (first, second)
        for first, second in product(once, once)
        if first.hours == second.hours and first.allows(teacher[second.id]) and second.allows(teacher[first.id])
    ]
    first, second = max(pairs, key=lambda pair: gain_m(*pair))
    other = {first.id: second.id, second.id: first.id}
    return tuple(route._replace(pupils=tuple(other.get(pupil, pupil) for pupil in route.pupils)) for route in routes)


@dataclass
class _Cast:
    """Gives a generated problem names and addresses, and stores it as a scenario."""

    scenario: Scenario
    problem: Problem
    random: Random

    def add(self) -> tuple[dict[str, str], dict[str, str]]:
        """The stored ids of the problem's assistants and pupils."""
        levels = [Level.objects.get_or_create(name=name)[0] for name in ("nursery", "primary", "secondary")]
        needs = [Need.objects.get_or_create(name=name)[0] for name in ("hearing", "autism", "language")]
        pairs = {
            f"{i}/{j}": Qualification.objects.get_or_create(level=level, need=need)[0]
            for (i, level), (j, need) in product(enumerate(levels), enumerate(needs))
        }
        places = list(self._places())
        return self._add_assistants(places, pairs), self._add_pupils(places, pairs)

    def _add_assistants(self, places: list[dict[str, Any]], pairs: dict[str, Qualification]) -> dict[str, str]:
        diplomas = [
            Diploma.objects.get_or_create(name=name, defaults={"full_time_hours": hours})[0]
            for name, hours in (("Master (demo)", 24), ("Bachelor (demo)", 32))
        ]
        ids = {}
        for number, generated in enumerate(self.problem.assistants, start=1):
            code = f"DA{number:03}"
            assistant = Assistant.objects.create(
                code=code, name=self._name(), email=f"{code.lower()}@example.org", **places[generated.home]
            )
            diploma = next((row for row in diplomas if row.full_time_hours >= sum(generated.hours)), diplomas[-1])
            terms = AssistantTerms.objects.create(
                scenario=self.scenario, assistant=assistant, hours=list(generated.hours), diploma=diploma
            )
            terms.qualifications.set(pairs[skill] for skill in generated.skills)
            ids[generated.id] = str(assistant.pk)
        return ids

    def _add_pupils(self, places: list[dict[str, Any]], pairs: dict[str, Qualification]) -> dict[str, str]:
        rows = sorted({pupil.school for pupil in self.problem.pupils})
        schools = School.objects.bulk_create(
            School(code=f"DS{number:04}", name=f"Demo School {places[row]['town']}", **places[row])
            for number, row in enumerate(rows, start=1)
        )
        school_at = dict(zip(rows, schools, strict=True))
        pupils = Pupil.objects.bulk_create(
            Pupil(code=f"DP{number:04}", name=self._name()) for number in range(1, len(self.problem.pupils) + 1)
        )
        PupilTerms.objects.bulk_create(
            PupilTerms(
                scenario=self.scenario,
                pupil=pupil,
                school=school_at[generated.school],
                level=pairs[generated.skill or ""].level,
                need=pairs[generated.skill or ""].need,
                visits=generated.visits,
                hours=generated.hours,
            )
            for generated, pupil in zip(self.problem.pupils, pupils, strict=True)
        )
        return {generated.id: str(pupil.pk) for generated, pupil in zip(self.problem.pupils, pupils, strict=True)}

    def _places(self) -> Iterator[dict[str, Any]]:
        postcodes = list(all_postcodes().values())
        centres = np.array([(postcode.lat, postcode.lon) for postcode in postcodes])
        for location in self.problem.locations:
            nearest = postcodes[int(straight_m(centres, (location["lat"], location["lon"])).argmin())]
            yield location | {
                "street": f"Demostraat {self.random.randint(1, 120)}",
                "postcode": nearest.code,
                "town": nearest.town,
                "position_source": PositionSource.FILE,
                "precision": Precision.EXACT,
            }

    def _name(self) -> str:
        return f"{self.random.choice(_GIVEN_NAMES.split())} {self.random.choice(_SURNAMES.split())}"
