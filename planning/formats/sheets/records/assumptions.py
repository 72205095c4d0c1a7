"""Stands in for what a file does not say about an assistant, from the pupils that she teaches now."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise, product
from statistics import fmean

from planning.formats.sheets.records.contents import (
    DAYS,
    FULL_TIME_HOURS,
    MAX_DAY_HOURS,
    UNSPECIFIED,
    Address,
    AssistantRecord,
    Contents,
    Position,
    PupilRecord,
    SchoolRecord,
)
from planning.geo.postcodes import all_postcodes, find_postcode, postcode_position


def fill_in_assistants(contents: Contents, codes: set[str]) -> None:
    """Works out afresh whatever is assumed about these assistants."""
    taught: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for visit in contents.hand_plan.visits if contents.hand_plan else ():
        taught[visit.assistant][visit.pupil] += [] if visit.day is None else [visit.day]
    is_settled = bool(contents.hand_plan and not contents.hand_plan.needs_search)
    for code in codes:
        assistant = contents.assistants[code]
        pupils = [contents.pupils[pupil] for pupil in taught[code]]
        if "home" in assistant.assumed and not (assistant.address.postcode or assistant.position):
            schools = [contents.schools.get(pupil.school) for pupil in pupils] or list(contents.schools.values())
            assistant = replace(assistant, address=_central_address([school for school in schools if school]))
        if "hours" in assistant.assumed:
            hours = _hours(pupils, taught[code], contents.day_gap)
            # The search that chose the stored days was held to the stored hours.
            if not (is_settled and _suffice(assistant.hours, pupils, taught[code])):
                assistant = replace(assistant, hours=hours)
        if "pairs" in assistant.assumed:
            pairs = {(pupil.level, pupil.need) for pupil in pupils} or product(contents.levels, contents.needs)
            assistant = replace(assistant, pairs=frozenset(pairs))
        contents.assistants[code] = assistant


def admit_unspecified(contents: Contents) -> None:
    """A level or need that is not known must not rule anyone out."""
    skills = {(pupil.level, pupil.need) for pupil in contents.pupils.values() if pupil.takes_part}
    vague = [skill for skill in skills if UNSPECIFIED in skill]
    for code, assistant in contents.assistants.items() if vague else ():
        if assistant.takes_part:
            held = assistant.pairs | _diploma_pairs(assistant, contents)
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


def _diploma_pairs(assistant: AssistantRecord, contents: Contents) -> frozenset[tuple[str, str]]:
    return contents.diplomas[assistant.diploma].pairs if assistant.diploma in contents.diplomas else frozenset()


def _hours(pupils: Sequence[PupilRecord], days: dict[str, list[int]], day_gap: int) -> tuple[int, ...]:
    """What she teaches now and hardly more, so that a plan saves nothing by hours that she may not have."""
    if not pupils:
        return tuple((FULL_TIME_HOURS + DAYS - 1 - day) // DAYS for day in range(DAYS))
    load = [0] * DAYS
    for pupil in sorted(pupils, key=lambda pupil: (not days[pupil.code], -pupil.visits, -pupil.hours, pupil.code)):
        room = [-math.inf if day in pupil.blocked_days else -hours for day, hours in enumerate(load)]
        for day in days[pupil.code] or roomiest_days(pupil.visits, day_gap, room):
            load[day] += pupil.hours
    even = 0 if all(days.values()) else math.ceil(sum(load) / DAYS)
    return tuple(min(max(hours, even), MAX_DAY_HOURS) for hours in load)


def _suffice(hours: Sequence[int], pupils: Sequence[PupilRecord], days: dict[str, list[int]]) -> bool:
    load = [sum(pupil.hours for pupil in pupils if day in days[pupil.code]) for day in range(DAYS)]
    return any(hours) and all(min(needed, MAX_DAY_HOURS) <= held for needed, held in zip(load, hours, strict=True))


def _central_address(schools: Sequence[SchoolRecord]) -> Address:
    """The town of the school that lies nearest to the middle of them all."""
    placed = [(at, one) for one in schools if (at := one.position or postcode_position(one.address.postcode))]
    if not placed:
        return Address()
    middle: Position = (fmean(at[0] for at, _ in placed), fmean(at[1] for at, _ in placed))
    position, school = min(placed, key=lambda item: (math.dist(item[0], middle), item[1].code))
    if find_postcode(school.address.postcode):
        return school.address._replace(street="")
    postcode = min(all_postcodes().values(), key=lambda postcode: math.dist((postcode.lat, postcode.lon), position))
    return Address("", postcode.code, postcode.town)
