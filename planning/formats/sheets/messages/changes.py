"""What an import would add, change and leave alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from django.utils.formats import number_format
from django.utils.translation import gettext, ngettext

from planning.formats.sheets.cells import BLANKS, cell_of, cells_of
from planning.formats.sheets.columns.fields import FIELDS, SheetKind
from planning.formats.sheets.columns.words import day_words
from planning.formats.sheets.findings import CellSpot
from planning.formats.sheets.messages.describe import field_label
from planning.formats.sheets.messages.sentences import KINDS
from planning.formats.sheets.reading import Reading
from planning.formats.sheets.records.contents import Contents, Distances, PupilRecord, Record, VisitRecord
from planning.formats.sheets.records.hand_plan import visits_by_pupil
from planning.formats.sheets.records.lists import written
from planning.formats.sheets.records.settings import RULES

# What someone who joins from another scenario shares with it.
_SHARED = {"name", "first_name", "last_name", "email", "phone", "street", "postcode", "town", "lat", "lon", "team"}


class Alteration(NamedTuple):
    name: str
    label: str
    before: str
    after: str
    spot: CellSpot = CellSpot()

    def __str__(self) -> str:
        return f"{', '.join(filter(None, self[:2]))}: {self.before} → {self.after}"


@dataclass
class ListChanges:
    kind: SheetKind
    added: list[str] = field(default_factory=list)
    changed: int = 0
    unchanged: int = 0
    differences: list[Alteration] = field(default_factory=list)
    # In the scenario, though not in the file's sheet of their kind: each key with its name.
    absent: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return str(KINDS[self.kind])

    @property
    def absent_names(self) -> list[str]:
        return list(self.absent.values())

    @property
    def left_alone(self) -> int:
        return self.unchanged + len(self.absent)


class LoadEffect(StrEnum):
    ADDED = "added"
    REPLACED = "replaced"
    UNCHANGED = "unchanged"


class WholeChange(NamedTuple):
    """Something that is loaded in one piece. `size` counts its pupils or places."""

    kind: SheetKind
    outcome: LoadEffect
    size: int

    @property
    def label(self) -> str:
        return str(KINDS[self.kind])

    @property
    def amount(self) -> str:
        if self.kind != SheetKind.PLAN:
            return ngettext("%(count)s place", "%(count)s places", self.size) % {"count": self.size}
        return ngettext("%(count)s pupil", "%(count)s pupils", self.size) % {"count": self.size}


@dataclass
class Changes:
    lists: list[ListChanges]
    wholes: list[WholeChange]
    # New or changed levels, needs, diplomas and teams.
    entries: list[str]
    rules: list[Alteration]
    # Of the pupils whose assistant, days or times in the stored hand-made plan change.
    moves: list[Alteration]

    @property
    def is_empty(self) -> bool:
        return not (
            any(among.added or among.changed for among in self.lists)
            or any(whole.outcome != LoadEffect.UNCHANGED for whole in self.wholes)
            or self.entries
            or self.rules
        )

    @property
    def absent_people(self) -> list[str]:
        return [name for among in self.lists for name in among.absent_names]

    @property
    def differences(self) -> list[Alteration]:
        return [*self.rules, *(one for among in self.lists for one in among.differences), *self.moves]

    def alters(self, kind: SheetKind) -> bool:
        return any(whole.kind == kind and whole.outcome != LoadEffect.UNCHANGED for whole in self.wholes)


def compare(stored: Contents, reading: Reading) -> Changes:
    after = reading.contents
    lists = [_compare_list(kind, stored, reading) for kind in sorted(BLANKS, key=lambda kind: kind != SheetKind.PUPILS)]
    wholes = []
    if SheetKind.PLAN in reading.mentioned and (plan := after.hand_plan):
        pupils = len({after.pupils[visit.pupil].code for visit in plan.visits})
        wholes.append(
            _whole(
                SheetKind.PLAN,
                stored.hand_plan,
                plan == stored.hand_plan or not (plan.visits or stored.hand_plan),
                pupils,
            )
        )
    if SheetKind.DISTANCES in reading.mentioned and (table := after.distances):
        wholes.append(_whole(SheetKind.DISTANCES, stored.distances, _same(stored.distances, table), len(table.places)))
    if SheetKind.CAMPUSES in reading.mentioned:
        wholes.append(
            _whole(SheetKind.CAMPUSES, stored.campuses, after.campuses == stored.campuses, len(after.campuses))
        )
    entries = [
        *(
            written(name, new)
            for old, new in ((stored.levels, after.levels), (stored.needs, after.needs))
            for name in new[len(old) :]
        ),
        *(name for name, diploma in after.diplomas.items() if diploma != stored.diplomas.get(name)),
        *after.teams[len(stored.teams) :],
    ]
    rules = (
        Alteration("", str(rule.title), shown(cell_of(rule, stored)), shown(cell_of(rule, after))) for rule in RULES
    )
    return Changes(
        [among for among in lists if among.added or among.changed or among.unchanged],
        wholes,
        list(dict.fromkeys(entries)),
        [rule for rule in rules if rule.before != rule.after],
        list(_moves(stored, reading)) if stored.hand_plan else [],
    )


def shown(cell: Any) -> str:
    return number_format(f"{cell:.8g}") if isinstance(cell, float) else str(cell) or "–"


def placement_text(visits: Sequence[VisitRecord], contents: Contents) -> str:
    """Such as "Ann Smet: mon 09:00, thu"."""
    days: dict[str, list[str]] = {}
    for visit in sorted(visits, key=lambda visit: visit.day or 0):
        parts = (
            None if visit.day is None else day_words()[visit.day],
            f"{visit.start:%H:%M}" if visit.start else None,
            visit.week,
        )
        days.setdefault(contents.assistants[visit.assistant].name, []).append(" ".join(filter(None, parts)))
    return "; ".join(f"{name}: {', '.join(when)}".rstrip(": ") for name, when in days.items()) or "–"


def _name(record: Record, contents: Contents) -> str:
    if isinstance(record, PupilRecord) and (record.number or replace(record, number=1).key in contents.pupils):
        return f"{record.name} ({written(record.need, contents.needs)})"
    return record.name


def _compare_list(kind: SheetKind, stored: Contents, reading: Reading) -> ListChanges:
    """A pupil with several supports counts once."""
    changes, after, mentioned = ListChanges(kind), reading.contents, reading.mentioned.get(kind, {})
    present = {one.code for one in getattr(stored, kind).values() if one.takes_part or kind == SheetKind.SCHOOLS}
    added, changed, seen = {}, set(), set()
    for key, record in getattr(after, kind).items():
        before, name, spot = getattr(stored, kind).get(key), _name(record, after), mentioned.get(key, CellSpot())
        if mentioned and key not in mentioned and record.takes_part:
            changes.absent[key] = name
        elif key in mentioned:
            seen.add(record.code)
        if before == record:
            continue
        differences = (
            [] if before else [Alteration(record.name, str(FIELDS[SheetKind.PUPILS]["need"].title), "–", name, spot)]
        )
        if before:
            old, new = cells_of(kind, before, stored), cells_of(kind, record, after)
            texts = [cells_of(kind, before, stored, by_name=True), cells_of(kind, record, after, by_name=True)]
            keys = [
                key
                for key in new
                if old[key] != new[key] and key != "assumed" and (record.code in present or key in _SHARED)
            ]
            differences = [
                Alteration(name, field_label(kind, key), shown(texts[0][key]), shown(texts[1][key]), spot)
                for key in keys
            ]
        if record.code not in present:
            added[record.code] = record.name
        if differences and (before or record.code in present):
            changed.add(record.code)
            changes.differences += differences
    changes.added, changes.changed, changes.unchanged = (
        list(added.values()),
        len(changed),
        len(seen - changed - added.keys()),
    )
    return changes


def _moves(stored: Contents, reading: Reading) -> Iterator[Alteration]:
    after = reading.contents
    old, new = visits_by_pupil(stored.hand_plan), visits_by_pupil(after.hand_plan)
    for key, pupil in after.pupils.items():
        if old[key] != new[key]:
            spot = reading.mentioned.get(SheetKind.PUPILS, {}).get(key, CellSpot())
            texts = placement_text(old[key], stored), placement_text(new[key], after)
            yield Alteration(_name(pupil, after), gettext("assistant and days"), *texts, spot)


def _whole(kind: SheetKind, stored: object, is_same: bool, size: int) -> WholeChange:
    return WholeChange(
        kind, LoadEffect.UNCHANGED if is_same else LoadEffect.REPLACED if stored else LoadEffect.ADDED, size
    )


def _same(stored: Distances | None, table: Distances) -> bool:
    """Whether the stored table holds all of these distances, in whatever order."""
    rows = {place: row for row, place in enumerate(stored.places)} if stored else {}
    if not stored or not rows.keys() >= set(table.places):
        return False
    order = [rows[place] for place in table.places]
    return bool(((stored.metres[np.ix_(order, order)] == table.metres) | (table.metres < 0)).all())
