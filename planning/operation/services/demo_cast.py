"""Invented names and addresses for a generated problem. Only the towns are real."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import cycle, islice, product
from random import Random
from typing import Any

import numpy as np
from django.utils import timezone

from planning.geo.estimate import straight_m
from planning.geo.postcodes import all_postcodes
from planning.models import (
    Assistant,
    AssistantTerms,
    Audience,
    Contact,
    Diploma,
    Enrolment,
    Level,
    Need,
    PositionSource,
    Precision,
    Pupil,
    PupilTerms,
    Qualification,
    Scenario,
    School,
)
from solver.problem import Problem

_GIVEN_NAMES = (
    "Amira Anke Arne Ayşe Bram Céline Daan Elif Emma Fien Hamza Hanne Ilyas Inès Jonas Julie Kobe Lena Lotte Louis "
    "Łucja Marie Mats Mila Nora Olivia Pieter Rayan Roos Senne Sofie Théo Tuur Wout Yara Zoë"
)
_SURNAMES = (
    "Aerts Benali Claes Coppens Demir Desmet Dubois Goossens Hermans Jacobs Kaya Kowalski Lambert Leroy Maes Martens "
    "Mertens Michiels Moreau Nowak Pauwels Renard Segers Smets Verhoeven Vermeulen Willems Yıldız"
)
_SCHOOL_NAMES = (
    "Appelboom, Berk, Bijenkorf, Dennenbos, Eik, Esdoorn, Hazelaar, Kastanje, Klaproos, Korenbloem, Lijsterbes, "
    "Linde, Merel, Notelaar, Populier, Reiger, Sleutelbloem, Specht, Uil, Vlinder, Wilg, Zonnebloem, Zwaluw"
)
# One school or family in so many gets its letter on paper.
_NO_EMAIL_EVERY = 25


@dataclass
class Cast:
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
            for name, hours in (("Master (demo)", 24), ("Bachelor (demo)", 36))
        ]
        ids = {}
        for number, generated in enumerate(self.problem.assistants, start=1):
            code = f"DA{number:03}"
            assistant = Assistant.objects.create(
                code=code,
                name=" ".join(next(self._names)),
                email=f"{code.lower()}@example.org",
                **places[generated.home],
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
        school_names = cycle(_SCHOOL_NAMES.split(", "))
        schools = School.objects.bulk_create(
            School(
                code=f"DS{number:04}",
                name=f"{next(school_names)} {places[row]['town']}",
                email=f"school{number}@example.org" if number % _NO_EMAIL_EVERY else "",
                **places[row],
            )
            for number, row in enumerate(rows, start=1)
        )
        given = _GIVEN_NAMES.split()
        Contact.objects.bulk_create(
            Contact(
                school=school, role="zorgcoördinator", name=f"{first} Demo", email=f"{school.code.lower()}@example.org"
            )
            for school, first in zip(schools, cycle(given))
        )
        school_at = dict(zip(rows, schools, strict=True))
        pupils = Pupil.objects.bulk_create(
            Pupil(
                code=f"DP{number:04}",
                name=f"{first} {last}",
                first_name=first,
                last_name=last,
                email=f"parents{number}@example.org" if number % _NO_EMAIL_EVERY else "",
            )
            for number, (first, last) in enumerate(islice(self._names, len(self.problem.pupils)), start=1)
        )
        enrolments = Enrolment.objects.bulk_create(
            Enrolment(
                scenario=self.scenario,
                pupil=pupil,
                school=school_at[one.school],
                level=pairs[one.skill or ""].level,
                teacher=f"{given[at % len(given)]} Demo",
                note="" if at % 5 else "The quiet room is next to the library.",
            )
            for at, (one, pupil) in enumerate(zip(self.problem.pupils, pupils, strict=True))
        )
        PupilTerms.objects.bulk_create(
            PupilTerms(
                scenario=self.scenario,
                pupil=enrolment.pupil,
                enrolment=enrolment,
                need=pairs[generated.skill or ""].need,
                visits=generated.visits,
                hours=generated.hours,
                budget_hours=36 * generated.visits * generated.hours if enrolment.note else None,
            )
            for generated, enrolment in zip(self.problem.pupils, enrolments, strict=True)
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

    @cached_property
    def _names(self) -> Iterator[tuple[str, str]]:
        """None repeats until all are used."""
        names = list(product(_GIVEN_NAMES.split(), _SURNAMES.split()))
        self.random.shuffle(names)
        return cycle(names)


def add_waiting_list(year: Scenario) -> None:
    """Two pupils and a school team who wait, at schools that are visited already."""
    waiting = (("Nina Wouters", Audience.PUPIL), ("Stan Bosmans", Audience.PUPIL), ("Team 1ste graad", Audience.TEAM))
    examples = year.pupil_terms.select_related("enrolment").order_by("pupil__code")
    for number, ((name, audience), like) in enumerate(zip(waiting, examples, strict=False), start=1):
        who = {"scenario": year, "pupil": Pupil.objects.create(code=f"DW{number:03}", name=name, audience=audience)}
        enrolment = Enrolment.objects.create(**who, school=like.enrolment.school, level=like.enrolment.level)
        since = timezone.localdate() - timedelta(weeks=number)
        PupilTerms.objects.create(**who, enrolment=enrolment, need=like.need, waiting_since=since)
