"""A scenario's assistants, supports and meetings in the solver's words.

Supports that are taught together become one pupil. Many pages need the terms, so supports are read as plain rows.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone

from planning.formats.clock import DAY_MINUTES, STEP_MINUTES, Stretch, minutes_of, on_next_mark, without
from planning.formats.school_holidays import current_or_next_year, official_year, school_year_of
from planning.formats.snapshots import FrozenPlace, FrozenTeams, FrozenTerms, GroupMember, support_id
from planning.models import (
    AssistantTerms,
    Bells,
    Institute,
    Meeting,
    Place,
    PupilTerms,
    Qualification,
    Scenario,
    School,
    Transport,
    skill_of,
)
from planning.models.week import DAYS
from planning.scenarios.years import own_community
from solver import clock
from solver.problem import Problem, SolverAssistant, SolverPupil, VisitLength

_Spans = tuple[tuple[Any, ...], ...]
_Group = list[Any]  # rows of PupilTerms, with their enrolment's values; most groups have one
_ENROLLED = ("school_id", "class_name", "level_id", "not_during", "blocked_days", "next_school_id", "moves_on")


class ScenarioTerms(NamedTuple):
    problem: Problem  # without distances, driving times and the limits of teams
    places: list[Place]  # the homes, then the schools
    frozen: FrozenTerms


def terms_of(scenario: Scenario) -> ScenarioTerms:
    day = planning_day(scenario)
    staff, groups = list(staff_on(scenario, day)), _groups_on(scenario, day)
    rows = [row for group in groups for row in group]
    institute = Institute.load() if scenario.has_clock else None
    weeks = [terms.max_week_hours for terms in staff if terms.max_week_hours is not None]
    meetings = list(scenario.meetings.prefetch_related("assistants")) if institute or weeks else []
    venues = [meeting.school_id for meeting in meetings] if institute else []
    schools = list(School.objects.filter(pk__in={*(row.school_id for row in rows), *venues}))
    place_of = {school.pk: row for row, school in enumerate(schools, start=len(staff))}
    hours = [*weeks, *(meeting.hours or 0 for meeting in meetings), *(one for terms in staff for one in terms.hours)]
    hours += [one for row in rows for one in (row.hours, *row.split)]
    parts = 2 if any(one % 1 for one in hours) else 1

    pupils = _pupils(scenario, groups, schools, place_of, {str(terms.assistant_id) for terms in staff}, parts)
    skills = skills_by_terms(scenario)
    mixed_skills = {pupil.skill for pupil in pupils if pupil.skill and "+" in pupil.skill}
    assistants = [
        _assistant(terms, row, skills[terms.pk], mixed_skills, parts, [] if institute else meetings)
        for row, terms in enumerate(staff)
    ]
    times = None
    if institute:
        pupils = _timed_pupils(scenario, pupils, groups, schools, parts, institute)
        stops = (_meeting(meeting, place_of[meeting.school_id], staff, parts) for meeting in meetings)
        assistants, times = _timed_staff(assistants, staff, institute, tuple(one for one in stops if one.assistants))
    places: list[Any] = [*(terms.assistant for terms in staff), *schools]
    teams = tuple(place.team_id for place in places)
    frozen = FrozenTerms(
        days=DAYS,
        min_day_gap=scenario.min_day_gap,
        parts_per_hour=parts,
        assistants=tuple(assistants),
        pupils=tuple(pupils),
        clock=times,
        places=tuple(FrozenPlace(place.kind, place.pk, place.lat, place.lon) for place in places),
        no_priority=frozenset(_id(group[0]) for group in groups if all(row.priority is False for row in group)),
        groups={
            _id(group[0]): tuple(GroupMember(_id(row), _skill(row)) for row in group) for group in groups if group[1:]
        },
        teams=FrozenTeams(teams, scenario.crosses_teams) if any(teams) else FrozenTeams(),
    )
    return ScenarioTerms(frozen.problem, places, frozen)


def coming_monday() -> date:
    """The first Monday after today. Today's visits may be under way."""
    today = timezone.localdate()
    return today + timedelta(7 - today.weekday())


def planning_day(scenario: Scenario) -> date:
    """The date from which a new plan will hold, and whose people it is for. A past school year stays as it ended."""
    if scenario.asked_day:
        return scenario.asked_day
    if (first := scenario.starts_on) is None:
        community, last = own_community(), scenario.ends_on
        number = school_year_of(last) if last else current_or_next_year(coming_monday(), community)
        first = official_year(number, community)[0]
    return min(max(coming_monday(), first), scenario.ends_on or date.max)


def staff_on(scenario: Scenario, day: date) -> QuerySet[AssistantTerms]:
    """The assistants who have started by that date, and have not left."""
    staff = scenario.assistant_terms.exclude(starts_on__gt=day).exclude(ends_on__lt=day)
    return staff.select_related("assistant").order_by("assistant__code")


def skills_by_terms(scenario: Scenario) -> defaultdict[int, set[str]]:
    """The levels and needs that each assistant may teach, by diploma or in person. The key is the id of her terms."""
    skills = defaultdict(set)
    for path in ("assistant_terms", "diplomas__assistantterms"):
        pairs = Qualification.objects.filter(**{f"{path}__scenario": scenario}).order_by()
        for terms_id, level_id, need_id in pairs.values_list(path, "level_id", "need_id"):
            skills[terms_id].add(skill_of(level_id, need_id))
    return skills


def lunch_of(institute: Institute, own_minutes: int | None = None) -> clock.Lunch | None:
    minutes = institute.break_minutes if own_minutes is None else own_minutes
    opens, closes = minutes_of(institute.break_from), minutes_of(institute.break_until)
    return clock.Lunch(minutes * 60, (opens * 60, max(closes, opens + minutes) * 60)) if minutes else None


def lunch_on(bells: Bells, day: int) -> Stretch | None:
    """The school's lunch break. A day without an afternoon has none."""
    return (bells.lunch_start, bells.lunch_end) if bells.lunch_start < bells.lunch_end < bells.end_on(day) else None


class SchoolWeek:
    """When a school's pupils can be visited: the school day, less whatever must not be missed."""

    def __init__(self, school: School, institute: Institute) -> None:
        self._bells, self._on_bells = school.bells(institute), school.starts_on_bells
        # What a school blocks on every day is a break too: periods count anew after it.
        daily = (span for span in school.not_during if span[0] is None)
        self._breaks = tuple(map(tuple, (*(school.playtimes or institute.playtimes), *daily)))
        self._not_during = school.not_during

    def windows(self, not_during: Iterable[Sequence[Any]], minutes: int) -> clock.Windows:
        """The windows for a visit of this length, in seconds. One that is too short stays, so a page can name it."""
        spans = tuple(map(tuple, (*self._not_during, *not_during)))
        return _windows(self._bells, self._breaks, spans, minutes if self._on_bells else None)


# Every page of a plan asks for the windows of all pupils, to see whether the plan is up to date.
@lru_cache(maxsize=8192)
def _windows(bells: Bells, breaks: _Spans, not_during: _Spans, minutes_from_bell: int | None) -> clock.Windows:
    days = []
    for day in range(DAYS):
        lunch = lunch_on(bells, day)
        lessons = without([(bells.start, bells.end_on(day))], [(None, *lunch), *breaks] if lunch else breaks, day)
        free = without(lessons, not_during, day)
        if minutes_from_bell:
            starts = [bell for start, end in lessons for bell in range(start, end, bells.period)]
            free = [(at, min(at + minutes_from_bell, end)) for start, end in free for at in starts if start <= at < end]
        else:
            free = [(on_next_mark(start), end) for start, end in free]
        days.append(tuple((start * 60, end * 60) for start, end in free if start < end))
    return tuple(days)


def _groups_on(scenario: Scenario, day: date) -> list[_Group]:
    """The supports that have not ended and do not wait, by group. One that starts later already gets its place."""
    running = scenario.pupil_terms.exclude(ends_on__lt=day)
    running = running if scenario.plans_waiting else running.filter(waiting_since=None)
    # A pupil may have two periods for one need. Only the first that has not ended is planned.
    earlier = running.filter(pupil=OuterRef("pupil"), need=OuterRef("need"), ends_on__lt=OuterRef("starts_on"))
    running = running.exclude(Exists(earlier)).order_by("pupil__code", "number")
    rows: Any = running.annotate(**{name: F(f"enrolment__{name}") for name in _ENROLLED})
    groups: dict[object, _Group] = defaultdict(list)
    for row in rows.values_list(named=True):
        if row.moves_on and row.moves_on <= day:
            row = row._replace(school_id=row.next_school_id)
        alike = row.school_id, row.group.casefold(), row.visits, row.hours, tuple(row.split), row.every_other_week
        groups[alike if row.group else row.id].append(row)
    # The longest-known pupil comes first and gives the group its id, so that a newcomer does not change it.
    return [sorted(group, key=lambda row: (row.pupil_id, row.number)) for group in groups.values()]


def _id(row: Any) -> str:
    return support_id(row.pupil_id, row.number)


def _skill(row: Any) -> str:
    return skill_of(row.level_id, row.need_id)


def _pupils(
    scenario: Scenario,
    groups: list[_Group],
    schools: list[School],
    place_of: dict[int, int],
    staff: set[str],
    parts: int,
) -> list[SolverPupil]:
    """One pupil for each group. Pins and bars count only if they name one of the `staff`."""
    barred = defaultdict(set)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=scenario)
    for terms_id, assistant_id in bars.values_list("pupilterms_id", "assistant_id"):
        barred[terms_id].add(str(assistant_id))
    closed = {school.pk: school.blocked_days for school in schools}
    supports = Counter(row.pupil_id for group in groups for row in group)
    pupils = []
    for group in groups:
        first = group[0]
        blocked = {*closed[first.school_id], *(day for row in group for day in row.blocked_days)}
        pins = (str(row.pinned_assistant_id) for row in group)
        children = frozenset(str(row.pupil_id) for row in group if group[1:] or supports[row.pupil_id] > 1)
        pupils.append(
            SolverPupil(
                id=_id(first),
                school=place_of[first.school_id],
                visits=first.visits,
                hours=round(first.hours * parts),
                skill="+".join(sorted(set(map(_skill, group)))),
                days=tuple(day for day in range(DAYS) if day not in blocked) if blocked else None,
                pinned_ta=next((pin for pin in pins if pin in staff), None),
                barred_tas=frozenset(id_ for row in group for id_ in barred[row.id] if id_ in staff),
                priority=any(row.priority for row in group),
                children=children,
                persons=children,
            )
        )
    return pupils


def _timed_pupils(
    scenario: Scenario,
    pupils: list[SolverPupil],
    groups: list[_Group],
    schools: list[School],
    parts: int,
    institute: Institute,
) -> list[SolverPupil]:
    weeks = {school.pk: SchoolWeek(school, institute) for school in schools}
    classes = {(one.school_id, one.name.casefold()): one.not_during for one in scenario.classes.all()}
    timed = []
    for pupil, group in zip(pupils, groups, strict=True):
        first, spans, lengths = group[0], [], []
        for row in group:
            spans += [*row.not_during, *classes.get((row.school_id, row.class_name.casefold()), ())]
        for hours in first.split or [first.hours]:
            minutes = math.ceil(hours * institute.period_minutes)
            windows = weeks[first.school_id].windows(spans, minutes)
            lengths.append(VisitLength(round(hours * parts), minutes * 60, windows))
        timed.append(
            replace(
                pupil,
                duration_s=lengths[0].duration_s,
                windows=lengths[0].windows,
                lengths=tuple(lengths) if first.split else (),
                every_other_week=first.every_other_week,
            )
        )
    return timed


def _assistant(
    terms: AssistantTerms, home: int, skills: set[str], mixed_skills: set[str], parts: int, untimed: list[Meeting]
) -> SolverAssistant:
    """An assistant may teach a mixed group if she may teach each of its pupils.

    A problem without a clock has no meetings, so the hours of the `untimed` ones come off her week here.
    """
    meeting_hours = sum(meeting.hours or 0 for meeting in untimed if meeting.is_attended_by(terms))
    week = terms.max_week_hours
    return SolverAssistant(
        id=str(terms.assistant_id),
        home=home,
        hours=tuple(round(hours * parts) for hours in terms.hours),
        skills=frozenset(skills | {label for label in mixed_skills if skills.issuperset(label.split("+"))}),
        max_week_m=None if terms.max_week_km is None else terms.max_week_km * 1000,
        week_hours=None if week is None else round(max(week - meeting_hours, 0) * parts),
    )


def _timed_staff(
    assistants: list[SolverAssistant],
    staff: list[AssistantTerms],
    institute: Institute,
    meetings: tuple[clock.FixedStop, ...],
) -> tuple[list[SolverAssistant], clock.Clock]:
    """The assistants with their shifts, lunch and way of travel, and the clock that knows those ways."""
    timed, modes = [], {}
    for assistant, terms in zip(assistants, staff, strict=True):
        mode = None
        if terms.transport == Transport.BIKE:
            km_h, most_km = terms.bike_km_h or institute.bike_km_h, terms.max_ride_km
            mode = f"bike-{km_h}-{most_km}" if most_km else f"bike-{km_h}"
            modes[mode] = clock.TravelMode(round(3600 / km_h), max_leg_m=most_km and most_km * 1000)
        shifts = tuple(
            None if earliest is latest is None else ((earliest or 0) * 60, (latest or DAY_MINUTES) * 60)
            for earliest, latest in zip(terms.earliest, terms.latest, strict=True)
        )
        lunch = lunch_of(institute, terms.break_minutes)
        timed.append(replace(assistant, shifts=shifts if any(shifts) else None, lunch=lunch, mode=mode))
    return timed, clock.Clock(clock.TravelMode(), modes, institute.parking_minutes * 60, STEP_MINUTES * 60, meetings)


def _meeting(meeting: Meeting, place: int, staff: list[AssistantTerms], parts: int) -> clock.FixedStop:
    start, end = minutes_of(meeting.start), minutes_of(meeting.end)
    present = frozenset(str(terms.assistant_id) for terms in staff if meeting.is_attended_by(terms))
    hours = round((meeting.hours or 0) * parts)
    return clock.FixedStop(str(meeting.pk), place, meeting.day, start * 60, (end - start) * 60, present, hours)
