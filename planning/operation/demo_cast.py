"""The demo's people: invented names, addresses, bells, groups and meetings for a generated problem."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time, timedelta
from functools import cached_property
from itertools import cycle, islice, product
from random import Random
from typing import Any

import numpy as np
from django.utils import timezone

from planning.formats.clock import merged, minutes_of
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
    Team,
    Transport,
)
from planning.models.week import DAYS, WEDNESDAY
from planning.people.services import further_support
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
_PERIOD, _PLAYTIME = 50, 15
_MOST_HOURS = 6
_FULL_DAYS = (6, 6, 4, 6, 6)
_MEETINGS = {"West team": (0, slice(None, 5)), "East team": (3, slice(-5, None))}


@dataclass
class Cast:
    """Gives a generated problem names and addresses, and stores it as a scenario."""

    scenario: Scenario
    problem: Problem
    random: Random

    def add(self) -> tuple[dict[str, str], dict[str, str]]:
        """Store everyone. Returns the stored id for each id of the problem: the assistants', then the pupils'."""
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
        """First names and surnames, in pairs that repeat only once all are used."""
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


def add_times(scenario: Scenario, random: Random) -> None:
    supports = list(scenario.pupil_terms.select_related("enrolment__school", "pupil").order_by("pupil__code"))
    schools = sorted({terms.enrolment.school for terms in supports}, key=lambda school: school.code)
    for school in schools:
        _give_bells(school, random)
    fields = ["day_start", "lunch_start", "lunch_end", "day_end", "playtimes", "starts_on_bells"]
    School.objects.bulk_update(schools, fields)
    for terms in supports:
        _vary(terms, random)
    _form_groups(supports)
    Enrolment.objects.bulk_update([terms.enrolment for terms in supports], ["class_name", "not_during"])
    PupilTerms.objects.bulk_update(supports, ["hours", "split", "every_other_week", "group"])
    for terms in supports[::30]:
        scenario.classes.get_or_create(
            school=terms.enrolment.school, name=terms.enrolment.class_name, defaults={"not_during": _lesson(random)}
        )
    for terms in supports[10::50]:
        second = further_support(terms)
        second.number, second.need = 1, Need.objects.exclude(pk=terms.need_id).latest("pk")
        second.save()
    _vary_staff(scenario, schools)


def add_teams(scenario: Scenario) -> None:
    """Make two teams of half the assistants each. A school joins the team of the assistant who lives nearest."""
    staff = list(Assistant.objects.filter(terms__scenario=scenario).order_by("lon"))
    teams = [Team.objects.get_or_create(name=name)[0] for name in ("West", "East")]
    for rank, assistant in enumerate(staff):
        assistant.team = teams[2 * rank // len(staff)]
    homes = [assistant.point or () for assistant in staff]
    schools = list(School.objects.filter(enrolments__scenario=scenario).distinct())
    for school in schools:
        school.team = staff[int(straight_m(homes, school.point or ()).argmin())].team
    Assistant.objects.bulk_update(staff, ["team"])
    School.objects.bulk_update(schools, ["team"])


def _give_bells(school: School, random: Random) -> None:
    start = random.randrange(minutes_of(time(8, 20)), minutes_of(time(8, 50)), 5)
    noon = start + 4 * _PERIOD + _PLAYTIME
    back = noon + random.choice([55, 60, 70])
    bells = (time(*divmod(minutes, 60)) for minutes in (start, noon, back, back + 3 * _PERIOD))
    school.day_start, school.lunch_start, school.lunch_end, school.day_end = bells
    if random.random() < 0.3:
        school.playtimes = [[None, start + 2 * _PERIOD, start + 2 * _PERIOD + _PLAYTIME]]
        school.starts_on_bells = random.random() < 0.2


def _lesson(random: Random) -> list[list[int]]:
    start = random.choice([525, 630, 800])
    return merged([(random.choice([day for day in range(DAYS) if day != WEDNESDAY]), start, start + 2 * _PERIOD)])


def _vary(terms: PupilTerms, random: Random) -> None:
    terms.enrolment.class_name = f"{random.randint(1, 6)}{random.choice('AB')}"
    terms.enrolment.not_during = _lesson(random) if random.random() < 0.3 else []
    draw = random.random()
    if terms.hours == 2 and terms.visits > 1 and draw < 0.5:
        terms.split = [2, *[1] * (terms.visits - 1)]
    elif terms.visits == 1 and draw < 0.15:
        terms.every_other_week = True
    elif terms.hours == 2 and draw > 0.5:
        terms.hours = random.choice([1, 1, 1.5])


def _form_groups(supports: list[PupilTerms]) -> None:
    alike = defaultdict(list)
    for terms in supports:
        alike[
            terms.enrolment.school_id, terms.skill, terms.visits, terms.hours, *terms.split, terms.every_other_week
        ].append(terms)
    for number, group in enumerate((group for group in alike.values() if len(group) > 1), start=1):
        for terms in group[:2]:
            terms.group = f"G{number}"


def _vary_staff(scenario: Scenario, schools: list[School]) -> None:
    """Give all assistants hours a week, one a late start, one an early end, one a bike, and each team a meeting."""
    staff = list(scenario.assistant_terms.select_related("assistant").order_by("assistant__lon"))
    staff[2].earliest, staff[-3].latest = [minutes_of(time(9))] * DAYS, [minutes_of(time(15, 15))] * DAYS
    cyclist = min(staff[5:-5], key=lambda terms: terms.week_hours)
    cyclist.transport, cyclist.max_ride_km = Transport.BIKE, 15
    for terms in staff:
        terms.hours = [min(hours, _MOST_HOURS) for hours in terms.hours]
        terms.max_week_hours = sum(terms.hours)
        terms.hours = [hours and max(hours, most) for hours, most in zip(terms.hours, _FULL_DAYS, strict=True)]
        terms.save()
    for name, (day, part) in _MEETINGS.items():
        team = [terms.assistant for terms in staff[part] if terms.hours[day]]
        homes = [assistant.point or () for assistant in team]
        place = min(schools, key=lambda school: float(straight_m(homes, school.point or ()).sum()))
        meeting = scenario.meetings.create(name=name, day=day, start=time(13, 30), end=time(14, 30), school=place)
        meeting.assistants.set(team)
