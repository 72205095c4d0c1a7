"""What a load would add, change and leave alone, as the preview and the command show it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.maps import MapContent, Marker
from planning.imports.cells import cell_of, cells_of, contacts_text, label_of, shown, values_of
from planning.imports.columns import LABELS, MODELS, SheetKind, columns_of, scenario_settings
from planning.imports.findings import Spot
from planning.imports.hand_plans import visits_text
from planning.imports.lists import written
from planning.imports.reading import Reading
from planning.imports.store import Entry, blank
from planning.models import Assistant, Campus, Diploma, Level, Need, Pupil, PupilTerms, School, Team
from planning.places.imported_distances import would_change_distances

_ROWS_SHOWN = 5
_NOT_SHOWN = {"code", "first_name", "last_name", "lat", "lon", "email", "phone"}


class Alteration(NamedTuple):
    name: str
    label: str
    before: str
    after: str
    spot: Spot | None = None

    def __str__(self) -> str:
        return f"{', '.join(filter(None, self[:2]))}: {self.before} → {self.after}"


@dataclass
class ListChanges:
    kind: SheetKind
    label: str
    added: list[str] = field(default_factory=list)
    changed: int = 0
    unchanged: int = 0
    differences: list[Alteration] = field(default_factory=list)
    # In the scenario, though not in the file's sheet of their kind.
    absent: list[tuple[Entry, str]] = field(default_factory=list)

    @property
    def left_alone(self) -> int:
        return self.unchanged + len(self.absent)


class WholeChange(NamedTuple):
    """Something that is loaded in one piece. It is "added", "replaced" or "unchanged"."""

    kind: SheetKind
    label: str
    outcome: str
    amount: str


class Sample(NamedTuple):
    label: str
    titles: list[str]
    rows: list[tuple[int | None, list[str]]]  # each with its row in the sheet


class Changes:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._store = reading, reading.store

    @cached_property
    def lists(self) -> list[ListChanges]:
        found = (self._list(kind) for kind in LABELS if kind in MODELS)
        return [among for among in found if among.added or among.changed or among.unchanged]

    @cached_property
    def wholes(self) -> list[WholeChange]:
        reading, found = self._reading, []
        if SheetKind.PLAN in reading.kinds:
            count, plan = len({visit.support[0] for visit in reading.visits}), reading.stored_plan
            is_new = bool(reading.new_visits or (plan and plan.has_guessed_days != reading.has_guessed_days))
            found.append(
                (
                    SheetKind.PLAN,
                    is_new,
                    bool(plan),
                    ngettext("%(count)s pupil", "%(count)s pupils", count) % {"count": count},
                )
            )
        if table := reading.distances:
            is_new = would_change_distances(list(map(self._store.instance, table.places)), table.metres)
            found.append(
                (SheetKind.DISTANCES, is_new, any(one.before for one in table.places), _places(len(table.places)))
            )
        if campuses := reading.merge.campuses:
            found.append((SheetKind.CAMPUSES, True, Campus.objects.exists(), _places(len(campuses))))
        return [
            WholeChange(
                kind, str(LABELS[kind]), "unchanged" if not is_new else "replaced" if has_old else "added", amount
            )
            for kind, is_new, has_old, amount in found
        ]

    @property
    def entries(self) -> list[str]:
        """New or changed levels, needs, diplomas and teams, and new offices."""
        tables = (self._store[model] for model in (Level, Need, Diploma, Team))
        names = (written(name, table) for table in tables for name, one in table.items() if one.changed)
        offices = (one["name"] for one in self._store[School].values() if one["is_office"] and not one.before)
        return [*dict.fromkeys(names), *offices]

    @property
    def waiting(self) -> int:
        return len({one["pupil"] for one in self._store[PupilTerms].values() if one.spot and one["waiting_since"]})

    @property
    def rules(self) -> list[Alteration]:
        store, columns = self._store, scenario_settings()
        found = []
        for key in sorted(store.settings.changed):
            old, new = (cell_of(columns[key].field, one[key], store) for one in (store.settings.before, store.settings))
            found.append(Alteration("", str(columns[key].title), shown(old), shown(new)))
        return found

    @cached_property
    def moves(self) -> list[Alteration]:
        """Of the pupils whose assistant, days or times in the stored hand-made plan change."""
        reading, supports = self._reading, self._store[PupilTerms]
        texts = {
            key: [visits_text(some, self._store) for some in (reading.stored_visits[key], new)]
            for key, new in reading.new_visits.items()
            if reading.stored_plan
        }
        return [
            Alteration(self._name(supports[key]), _("assistant and days"), old, new, supports[key].spot)
            for key, (old, new) in texts.items()
            if old != new
        ]

    @property
    def differences(self) -> list[Alteration]:
        return [*self.rules, *(one for among in self.lists for one in among.differences), *self.moves]

    @property
    def absent(self) -> list[tuple[Entry, str]]:
        return [one for among in self.lists for one in among.absent]

    @property
    def is_empty(self) -> bool:
        is_same = all(whole.outcome == "unchanged" for whole in self.wholes)
        return is_same and not any(one.changed for one in (self._store.settings, *self._store.entries()))

    def effects(self) -> Iterator[object]:
        """Each thing that the preview says a load will do, so that one made on other data is noticed."""
        yield from (*self.differences, *self.entries)
        yield from (_("%(name)s is added") % {"name": name} for among in self.lists for name in among.added)
        yield from (_("%(name)s is not in this file") % {"name": name} for _entry, name in self.absent)
        yield from (f"{whole.label}: {whole.amount}" for whole in self.wholes if whole.outcome != "unchanged")

    def first_rows(self) -> Iterator[Sample]:
        """As they were understood: with names for codes, and without the columns in which they say nothing."""
        store, planned = self._store, self._reading.stored_visits | self._reading.new_visits
        for kind in (among.kind for among in self.lists):
            entries = [one for one in store[MODELS[kind][-1]].values() if one.spot][:_ROWS_SHOWN]
            rows = [cells_of(kind, values_of(kind, one, store), store, by_name=True) for one in entries]
            empty = cells_of(
                kind, {name: value for model in MODELS[kind] for name, value in blank(model).items()}, store
            )
            keys = [
                key
                for key in empty
                if key not in _NOT_SHOWN and any(row[key] != empty[key] or key in ("visits", "hours") for row in rows)
            ]
            columns = [(label_of(columns_of(kind)[key]), [shown(row[key]) for row in rows]) for key in keys]
            if kind == SheetKind.PUPILS and SheetKind.PLAN in self._reading.kinds:
                columns.insert(
                    2, (_("assistant and days"), [visits_text(planned.get(one.key, ()), store) for one in entries])
                )
            cells = [
                (one.spot and one.spot.row, [texts[at] for _title, texts in columns]) for at, one in enumerate(entries)
            ]
            yield Sample(str(LABELS[kind]), [title for title, _texts in columns], cells)

    def map_of_places(self) -> MapContent:
        return MapContent(
            [
                Marker(
                    (one["lat"], one["lon"]),
                    shape,
                    one["name"],
                    (" ".join(filter(None, map(one.get, ("street", "postcode", "town")))),),
                )
                for model, shape in ((School, "school"), (Assistant, "home"))
                for one in self._store[model].values()
                if one.spot and one["lat"] is not None
            ]
        )

    def _name(self, entry: Entry) -> str:
        store = self._store
        if entry.model is not PupilTerms:
            return (store[Assistant][entry["assistant"]] if "assistant" in entry else entry)["name"]
        has_several = entry["number"] or (entry["pupil"], 1) in store[PupilTerms]
        return store[Pupil][entry["pupil"]]["name"] + f" ({written(entry['need'], store[Need])})" * bool(has_several)

    def _list(self, kind: SheetKind) -> ListChanges:
        """A pupil with several supports counts once."""
        store, among = self._store, ListChanges(kind, str(LABELS[kind]))
        added, changed, seen = {}, set(), set()
        has_sheet = kind in self._reading.kinds or (
            kind == SheetKind.ASSISTANTS and any(one.spot for one in store[MODELS[kind][-1]].values())
        )
        for entry in store[MODELS[kind][-1]].values():
            parts, name = store.parts(kind, entry), self._name(entry)
            who, is_new = parts[0].key, not parts[:2][-1].before
            if entry.spot and not entry.get("is_office"):
                seen.add(who)
            elif has_sheet and kind != SheetKind.SCHOOLS:
                among.absent.append((entry, name))
            if is_new and entry.get("is_office"):
                continue
            if is_new:
                added[who] = parts[0]["name"]
            elif not entry.before:
                among.differences.append(
                    Alteration(parts[0]["name"], label_of(columns_of(kind)["need"]), "–", name, entry.spot)
                )
                changed.add(who)
            if any(part.before and part.changed for part in parts):
                before, after = (values_of(kind, entry, store, is_before) for is_before in (True, False))
                old, new = (cells_of(kind, one, store, by_name=True) for one in (before, after))
                found = [
                    (label_of(columns_of(kind)[key]), shown(old[key]), shown(new[key]))
                    for key in new
                    if old[key] != new[key]
                ]
                if before.get("contacts") != after.get("contacts"):
                    was, now = (shown(contacts_text(one["contacts"])) for one in (before, after))
                    found.append((_("Contacts"), was, now))
                among.differences += (Alteration(name, *one, entry.spot) for one in found)
                changed.add(who)
        among.added, among.changed, among.unchanged = (
            [*added.values()],
            len(changed),
            len(seen - changed - added.keys()),
        )
        return among


def _places(count: int) -> str:
    return ngettext("%(count)s place", "%(count)s places", count) % {"count": count}
