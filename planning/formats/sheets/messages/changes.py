"""What an import would add, change and leave alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from django.utils.translation import gettext, ngettext

from planning.formats.numbers import short_day_name
from planning.formats.sheets.columns.headers import Kind
from planning.formats.sheets.columns.labels import KINDS, field_label
from planning.formats.sheets.reading import Reading
from planning.formats.sheets.records.contents import Contents, Distances, Record

_NOT_SHOWN = {"code", "takes_part", "assumed", "is_set_by_hand"}


class Difference(NamedTuple):
    label: str
    before: str
    after: str


@dataclass
class ListChanges:
    kind: Kind
    added: list[Record] = field(default_factory=list)
    changed: list[tuple[Record, list[Difference]]] = field(default_factory=list)
    unchanged: int = 0
    # In the scenario, though not in the file's sheet of their kind.
    absent: list[Record] = field(default_factory=list)

    @property
    def label(self) -> str:
        return str(KINDS[self.kind])

    @property
    def left_alone(self) -> int:
        return self.unchanged + len(self.absent)


class Outcome(StrEnum):
    ADDED = "added"
    REPLACED = "replaced"
    UNCHANGED = "unchanged"


class WholeChange(NamedTuple):
    """Something that is loaded in one piece. `size` counts its pupils or places."""

    kind: Kind
    outcome: Outcome
    size: int

    @property
    def label(self) -> str:
        return str(KINDS[self.kind])

    @property
    def amount(self) -> str:
        if self.kind != Kind.PLAN:
            return ngettext("%(count)s place", "%(count)s places", self.size) % {"count": self.size}
        return ngettext("%(count)s pupil", "%(count)s pupils", self.size) % {"count": self.size}


@dataclass
class Changes:
    lists: list[ListChanges]
    wholes: list[WholeChange]
    # New or changed levels, needs and diplomas.
    entries: list[str]
    day_gap: int | None

    @property
    def is_empty(self) -> bool:
        return not (
            any(among.added or among.changed for among in self.lists)
            or any(whole.outcome != Outcome.UNCHANGED for whole in self.wholes)
            or self.entries
            or self.day_gap
        )

    @property
    def absent_people(self) -> list[Record]:
        return [record for among in self.lists for record in among.absent]

    def alters(self, kind: Kind) -> bool:
        return any(whole.kind == kind and whole.outcome != Outcome.UNCHANGED for whole in self.wholes)


def compare(stored: Contents, reading: Reading) -> Changes:
    after = reading.contents
    lists = [
        _compare_list(kind, getattr(stored, kind), getattr(after, kind), reading.mentioned.get(kind, set()))
        for kind in (Kind.PUPILS, Kind.ASSISTANTS, Kind.SCHOOLS)
    ]
    wholes = []
    if Kind.PLAN in reading.mentioned and (plan := after.hand_plan):
        pupils = len({visit.pupil for visit in plan.visits})
        wholes.append(_whole(Kind.PLAN, stored.hand_plan, plan == stored.hand_plan, pupils))
    if Kind.DISTANCES in reading.mentioned and (table := after.distances):
        wholes.append(_whole(Kind.DISTANCES, stored.distances, _same(stored.distances, table), len(table.places)))
    if Kind.CAMPUSES in reading.mentioned:
        wholes.append(_whole(Kind.CAMPUSES, stored.campuses, after.campuses == stored.campuses, len(after.campuses)))
    entries = [
        *after.levels[len(stored.levels) :],
        *after.needs[len(stored.needs) :],
        *(name for name, diploma in after.diplomas.items() if diploma != stored.diplomas.get(name)),
    ]
    return Changes(
        [among for among in lists if among.added or among.changed or among.unchanged],
        wholes,
        list(dict.fromkeys(entries)),
        None if after.day_gap == stored.day_gap else after.day_gap,
    )


def _compare_list(kind: Kind, stored: Mapping[str, Any], after: Mapping[str, Any], mentioned: set[str]) -> ListChanges:
    changes = ListChanges(kind)
    for code, record in after.items():
        before = stored.get(code)
        is_joining = before is not None and kind != Kind.SCHOOLS and record.takes_part and not before.takes_part
        if before is None or is_joining:
            changes.added.append(record)
        # Someone who joins from another scenario has no terms to compare, but her name and address are shared.
        differences = _differences(kind, before, record, is_joining) if before and before != record else []
        if differences:
            changes.changed.append((record, differences))
        elif before and not is_joining and code in mentioned:
            changes.unchanged += 1
        if mentioned and code not in mentioned and kind != Kind.SCHOOLS and record.takes_part:
            changes.absent.append(record)
    return changes


def _differences(kind: Kind, before: Record, after: Record, shared_only: bool) -> list[Difference]:
    names = [part.name for part in fields(after) if part.name not in _NOT_SHOWN]
    if shared_only:
        names = [name for name in names if name in ("name", "email", "phone", "address", "position")]
    return [
        Difference(field_label(name, kind), _shown(name, getattr(before, name)), _shown(name, getattr(after, name)))
        for name in names
        if getattr(before, name) != getattr(after, name)
    ]


def _shown(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return gettext("yes") if value else gettext("no")
    if name == "blocked_days":
        value = tuple(map(short_day_name, value))
    elif isinstance(value, frozenset):
        value = tuple(sorted("/".join(item) if name == "pairs" else item for item in value))
    parts = value if isinstance(value, tuple) else [value]
    return ", ".join(str(part) for part in parts if part not in (None, "")) or "–"


def _whole(kind: Kind, stored: object, is_same: bool, size: int) -> WholeChange:
    return WholeChange(kind, Outcome.UNCHANGED if is_same else Outcome.REPLACED if stored else Outcome.ADDED, size)


def _same(stored: Distances | None, table: Distances) -> bool:
    """Whether the stored table holds all of these distances, in whatever order."""
    rows = {place: row for row, place in enumerate(stored.places)} if stored else {}
    if not stored or not rows.keys() >= set(table.places):
        return False
    order = [rows[place] for place in table.places]
    return bool(((stored.metres[np.ix_(order, order)] == table.metres) | (table.metres < 0)).all())
