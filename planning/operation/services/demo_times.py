"""Invented bells, lessons, groups and meetings, which make a timetable of a copy of the demo's scenario."""

from collections import defaultdict
from datetime import time
from random import Random

from planning.formats.clock import minutes_of
from planning.formats.spans import merged
from planning.geo.estimate import straight_m
from planning.models import Assistant, Enrolment, Need, PupilTerms, Scenario, School, Team, Transport
from planning.models.week import DAYS, WEDNESDAY
from planning.people.services import further_support

_PERIOD, _PLAYTIME = 50, 15
_MOST_HOURS = 6
_FULL_DAYS = (6, 6, 4, 6, 6)
_MEETINGS = {"West team": (0, slice(None, 5)), "East team": (3, slice(-5, None))}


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
    """Half of the assistants each. A school joins the team of the one who lives nearest."""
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
    """All have hours a week. One starts late, one ends early, the one with fewest hours cycles, and two teams meet."""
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
