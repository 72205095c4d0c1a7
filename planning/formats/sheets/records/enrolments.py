"""What a pupil's supports share. A sheet has a row for each support, and those rows may disagree."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.contents import UNSPECIFIED, PupilRecord
from planning.formats.spans import merged

ENROLLED = ("school", "class_name", "level", "blocked_days", "not_during", "next_school", "moves_on")


def enrolment_in(supports: Sequence[tuple[PupilRecord, Row]]) -> dict[str, Any]:
    """Blocked days and times add up. For the rest, the earliest support that says something decides.

    A support at another school that starts after the earlier ones have ended is a change of school.
    """
    (first, first_row), *others = sorted(supports, key=lambda pair: pair[0].starts_on or date.min)
    values = {name: getattr(first, name) for name in ENROLLED}
    last_day = first.ends_on or date.max
    for support, row in others:
        values["blocked_days"] = tuple(sorted({*values["blocked_days"], *support.blocked_days}))
        values["not_during"] = tuple(map(tuple, merged((*values["not_during"], *support.not_during))))
        given = {name: getattr(support, name) for name in ("school", "class_name", "level", "next_school", "moves_on")}
        given = {name: value for name, value in given.items() if row.has(name) or name == "school"}
        starts_on = support.starts_on or date.min
        if support.school != values["school"] and not values["next_school"] and last_day < starts_on:
            values |= {"next_school": support.school, "moves_on": starts_on}
        if support.school == values["next_school"] and (values["moves_on"] or date.max) <= starts_on:
            del given["school"]
        for name, value in given.items():
            if not _says_something(values[name]):
                values[name] = value
            elif _says_something(value) and value != values[name]:
                row.note("supports_disagree", name, first=first_row.number)
        last_day = max(last_day, support.ends_on or date.max)
    return values


def _says_something(value: object) -> bool:
    return bool(value) and value != UNSPECIFIED
