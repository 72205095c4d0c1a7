"""A scenario's terms in the solver's words. Many pages need them, so they are read as plain rows."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet

from planning.formats.clock import DAY_MINUTES, STEP_MINUTES, minutes_of
from planning.formats.snapshots import FrozenTeams, Supports
from planning.models import (
    AssistantTerms,
    Institute,
    Meeting,
    Place,
    Qualification,
    Scenario,
    School,
    Transport,
    skill_of,
)
from planning.models.week import DAYS
from planning.scenarios.supports import SupportRows, planning_day
from solver import clock
from solver.problem import Assistant, Problem


class ScenarioTerms(NamedTuple):
    problem: Problem  # without distances, driving times and the limits of teams
    places: list[Place]  # the homes, then the schools
    supports: Supports


def staff_on(scenario: Scenario, day: date) -> QuerySet[AssistantTerms]:
    """Those who have started by that date, and have not left."""
    staff = scenario.assistant_terms.exclude(starts_on__gt=day).exclude(ends_on__lt=day)
    return staff.select_related("assistant").order_by("assistant__code")


def terms_of(scenario: Scenario) -> ScenarioTerms:
    day = planning_day(scenario)
    staff, rows = list(staff_on(scenario, day)), SupportRows(scenario, day)
    institute = Institute.load() if scenario.has_clock else None
    weeks = [terms.max_week_hours for terms in staff if terms.max_week_hours is not None]
    meetings = list(scenario.meetings.prefetch_related("assistants")) if institute or weeks else []
    venues = [meeting.school_id for meeting in meetings] if institute else []
    schools = list(School.objects.filter(pk__in={*rows.school_ids, *venues}))
    place_of = {school.pk: row for row, school in enumerate(schools, start=len(staff))}
    hours = [*weeks, *(meeting.hours or 0 for meeting in meetings), *(one for terms in staff for one in terms.hours)]
    parts = 2 if rows.has_halves or any(one % 1 for one in hours) else 1

    pupils = rows.pupils(schools, place_of, {str(terms.assistant_id) for terms in staff}, parts, institute)
    skills = skills_by_terms(scenario)
    of_groups = {pupil.skill for pupil in pupils if pupil.skill and "+" in pupil.skill}
    assistants = tuple(
        _assistant(terms, row, skills[terms.pk], of_groups, parts, [] if institute else meetings)
        for row, terms in enumerate(staff)
    )
    distances_m = np.empty((0, 0), np.int32)
    problem = Problem(DAYS, scenario.min_day_gap, distances_m, assistants, pupils, parts_per_hour=parts)
    if institute:
        stops = (_meeting(meeting, place_of[meeting.school_id], staff, parts) for meeting in meetings)
        problem = _with_clock(problem, staff, institute, tuple(stop for stop in stops if stop.assistants))
    homes = [terms.assistant for terms in staff]
    of_places = (*(home.team_id for home in homes), *(school.team_id for school in schools))
    teams = FrozenTeams(of_places, scenario.crosses_teams) if any(of_places) else FrozenTeams()
    return ScenarioTerms(problem, [*homes, *schools], rows.supports()._replace(teams=teams))


def skills_by_terms(scenario: Scenario) -> defaultdict[int, set[str]]:
    """Each assistant's own pairs and her diploma's, by the id of her terms."""
    skills = defaultdict(set)
    for path in ("assistant_terms", "diplomas__assistantterms"):
        pairs = Qualification.objects.filter(**{f"{path}__scenario": scenario}).order_by()
        for terms_id, level_id, need_id in pairs.values_list(path, "level_id", "need_id"):
            skills[terms_id].add(skill_of(level_id, need_id))
    return skills


def _assistant(
    terms: AssistantTerms, home: int, skills: set[str], of_groups: set[str], parts: int, untimed: list[Meeting]
) -> Assistant:
    """She may teach a mixed group if she may teach each of its pupils.

    A problem without a clock has no meetings, so the hours of the `untimed` ones come off her week here.
    """
    meeting_hours = sum(meeting.hours or 0 for meeting in untimed if meeting.is_attended_by(terms))
    week = terms.max_week_hours
    return Assistant(
        id=str(terms.assistant_id),
        home=home,
        hours=tuple(round(hours * parts) for hours in terms.hours),
        skills=frozenset(skills | {label for label in of_groups if skills.issuperset(label.split("+"))}),
        max_week_m=None if terms.max_week_km is None else terms.max_week_km * 1000,
        week_hours=None if week is None else round(max(week - meeting_hours, 0) * parts),
    )


def _with_clock(
    problem: Problem, staff: list[AssistantTerms], institute: Institute, meetings: tuple[clock.Meeting, ...]
) -> Problem:
    assistants, modes = [], {}
    for assistant, terms in zip(problem.assistants, staff, strict=True):
        mode = None
        if terms.transport == Transport.BIKE:
            km_h, most_km = terms.bike_km_h or institute.bike_km_h, terms.max_ride_km
            mode = f"bike-{km_h}-{most_km}" if most_km else f"bike-{km_h}"
            modes[mode] = clock.TravelMode(round(3600 / km_h), max_leg_m=most_km and most_km * 1000)
        lunch = lunch_of(institute, terms.break_minutes)
        assistants.append(replace(assistant, shifts=_shifts(terms), lunch=lunch, mode=mode))
    times = clock.Clock(clock.TravelMode(), modes, institute.parking_minutes * 60, STEP_MINUTES * 60, meetings)
    return replace(problem, assistants=tuple(assistants), clock=times)


def lunch_of(institute: Institute, own_minutes: int | None = None) -> clock.Lunch | None:
    minutes = institute.break_minutes if own_minutes is None else own_minutes
    opens, closes = minutes_of(institute.break_from), minutes_of(institute.break_until)
    return clock.Lunch(minutes * 60, (opens * 60, max(closes, opens + minutes) * 60)) if minutes else None


def _shifts(terms: AssistantTerms) -> tuple[clock.Span | None, ...] | None:
    shifts = tuple(
        None if earliest is latest is None else ((earliest or 0) * 60, (latest or DAY_MINUTES) * 60)
        for earliest, latest in zip(terms.earliest, terms.latest, strict=True)
    )
    return shifts if any(shifts) else None


def _meeting(meeting: Meeting, place: int, staff: list[AssistantTerms], parts: int) -> clock.Meeting:
    start, end = minutes_of(meeting.start), minutes_of(meeting.end)
    present = frozenset(str(terms.assistant_id) for terms in staff if meeting.is_attended_by(terms))
    hours = round((meeting.hours or 0) * parts)
    return clock.Meeting(str(meeting.pk), place, meeting.day, start * 60, (end - start) * 60, present, hours)
