"""What a file does not say about an assistant is worked out from the pupils that she teaches now."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, product
from statistics import fmean

from planning.formats.sheets.records.contents import (
    DAYS,
    FULL_TIME_HOURS,
    MAX_DAY_HOURS,
    UNSPECIFIED,
    AssistantRecord,
    Contents,
    Position,
    PostalAddress,
    SchoolRecord,
    VisitRecord,
)
from planning.geo.postcodes import all_postcodes, find_postcode, postcode_position


def fill_in_assistants(stored: Contents, contents: Contents, codes: Iterable[str]) -> None:
    """Works out afresh whatever is assumed about those of these assistants whose pupils have changed."""
    before, after = _visits_by_assistant(stored), _visits_by_assistant(contents)
    for code in codes:
        assistant, visits = contents.assistants[code], after[code]
        pupils = [contents.pupils[key] for key in dict.fromkeys(visit.pupil for visit in visits)]
        if (
            stored.assistants.get(code, AssistantRecord()).takes_part
            and visits == before[code]
            and all(one == stored.pupils.get(one.key) for one in pupils)
        ):
            continue
        if "home" in assistant.assumed and not (assistant.address.postcode or assistant.position):
            schools = [contents.schools.get(pupil.school) for pupil in pupils] or list(contents.schools.values())
            assistant = replace(assistant, address=_central_address([school for school in schools if school]))
        if "hours" in assistant.assumed:
            assistant = replace(assistant, hours=_hours(visits, contents))
        if "pairs" in assistant.assumed:
            pairs = {(pupil.level, pupil.need) for pupil in pupils} or product(contents.levels, contents.needs)
            assistant = replace(assistant, pairs=frozenset(pairs))
        contents.assistants[code] = assistant


def assumption_marks(assistant: AssistantRecord, assumed: Iterable[str]) -> dict[str, str]:
    """What an export writes of each assumption. It holds for as long as the row has the same value."""
    home = (assistant.address, assistant.position)
    held = {"home": home, "hours": [*map(float, assistant.hours)], "pairs": sorted(assistant.pairs)}
    return {what: f"{what} #{hashlib.sha256(ascii(held[what]).encode()).hexdigest()[:4]}" for what in sorted(assumed)}


def with_first_days(
    visits: Sequence[VisitRecord], contents: Contents, hours: Mapping[str, Sequence[float]]
) -> list[VisitRecord]:
    """Each pupil without days gets those on which his assistant has most of these hours left."""
    room = {code: [day or -math.inf for day in week] for code, week in hours.items()}
    placed = []
    days_of_group: dict[object, tuple[int, ...]] = {}

    def order(visit: VisitRecord) -> tuple[bool, int, float, str]:
        pupil = contents.pupils[visit.pupil]
        return (False, 0, 0, "") if visit.day is not None else (True, -pupil.visits, -pupil.hours, pupil.key)

    for visit in sorted(visits, key=order):
        pupil, left = contents.pupils[visit.pupil], room[visit.assistant]
        group = (
            (visit[:2], pupil.school, pupil.group.casefold(), pupil.visits, pupil.hours) if pupil.group else object()
        )
        if group not in days_of_group:
            allowed = [-math.inf if day in pupil.blocked_days else hours for day, hours in enumerate(left)]
            days_of_group[group] = (
                roomiest_days(pupil.visits, contents.min_day_gap, allowed) if visit.day is None else (visit.day,)
            )
            for day in days_of_group[group]:
                left[day] -= visit.hours or pupil.hours
        placed += [visit._replace(day=day) for day in days_of_group[group]]
    return placed


def admit_unspecified(contents: Contents) -> None:
    """A level or need that is not known must not rule anyone out."""
    skills = {(pupil.level, pupil.need) for pupil in contents.pupils.values() if pupil.takes_part}
    vague = [skill for skill in skills if UNSPECIFIED in skill]
    for code, assistant in contents.assistants.items() if vague else ():
        if assistant.takes_part:
            held = assistant.pairs | (
                diploma.pairs if (diploma := contents.diplomas.get(assistant.diploma)) else frozenset()
            )
            fitting = {
                (level, need)
                for level, need in vague
                if any(level in (UNSPECIFIED, pair[0]) and need in (UNSPECIFIED, pair[1]) for pair in held)
            }
            contents.assistants[code] = replace(assistant, pairs=assistant.pairs | fitting)


def roomiest_days(visits: int, day_gap: int, room: Sequence[float]) -> tuple[int, ...]:
    """The days with the most room on the fullest of them, keeping the day gap if it can. -inf is a day to shun."""

    def merit(days: tuple[int, ...]) -> tuple[int, bool, float, float]:
        keeps_gap = all(later - earlier >= day_gap for earlier, later in pairwise(days))
        return (
            sum(room[day] > -math.inf for day in days),
            keeps_gap,
            min(room[day] for day in days),
            sum(room[day] for day in days),
        )

    return max(combinations(range(DAYS), visits), key=merit)


def _visits_by_assistant(contents: Contents) -> dict[str, list[VisitRecord]]:
    visits = defaultdict(list)
    for visit in contents.hand_plan.visits if contents.hand_plan else ():
        visits[visit.assistant].append(visit)
    return visits


def _hours(visits: Sequence[VisitRecord], contents: Contents) -> tuple[float, ...]:
    """What she teaches now and hardly more, so that a plan saves nothing by hours that she may not have."""
    if not visits:
        return tuple((FULL_TIME_HOURS + DAYS - 1 - day) // DAYS for day in range(DAYS))
    load: list[float] = [0] * DAYS
    for visit in with_first_days(visits, contents, {visits[0].assistant: [MAX_DAY_HOURS] * DAYS}):
        load[visit.day or 0] += visit.hours or contents.pupils[visit.pupil].hours
    even = 0 if all(visit.day is not None for visit in visits) else math.ceil(sum(load) / DAYS)
    return tuple(min(max(hours, even), MAX_DAY_HOURS) for hours in load)


def _central_address(schools: Sequence[SchoolRecord]) -> PostalAddress:
    """The town of the school that lies nearest to the middle of them all."""
    placed = [(at, one) for one in schools if (at := one.position or postcode_position(one.address.postcode))]
    if not placed:
        return PostalAddress()
    middle: Position = (fmean(at[0] for at, _ in placed), fmean(at[1] for at, _ in placed))
    position, school = min(placed, key=lambda item: (math.dist(item[0], middle), item[1].code))
    if find_postcode(school.address.postcode):
        return school.address._replace(street="")
    postcode = min(all_postcodes().values(), key=lambda postcode: math.dist((postcode.lat, postcode.lon), position))
    return PostalAddress("", postcode.code, postcode.town)
