"""What a load would add, change and leave alone, as the preview and the command show it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.maps import MapContent, Marker
from planning.imports.columns import MODELS, SheetKind, columns_of
from planning.imports.hand_plans import visits_text
from planning.imports.reading import Reading
from planning.imports.rows import SheetSpot
from planning.imports.store import Entry, altered_cells, blank_cells, cells_of, shown, written
from planning.models import Assistant, Campus, Diploma, Level, Need, Pupil, PupilTerms, School, Team
from planning.places.imported_distances import would_change_distances

_ROWS_SHOWN = 5
_NOT_SHOWN = {"code", "first_name", "last_name", "lat", "lon", "email", "phone"}


class Alteration(NamedTuple):
    name: str
    label: str
    before: str
    after: str
    spot: SheetSpot | None = None

    def __str__(self) -> str:
        return f"{', '.join(filter(None, self[:2]))}: {self.before} → {self.after}"


class ListChanges(NamedTuple):
    """What a load does to one list. A pupil with several supports counts once."""

    kind: SheetKind
    label: str
    added: list[str]
    changed: int
    unchanged: int
    left_alone: int  # the unchanged and the absent
    differences: list[Alteration]
    # In the scenario, though not in the file's sheet of their kind.
    absent: list[tuple[Entry, str]]


class WholeChange(NamedTuple):
    """Something that is loaded in one piece. It is "added", "replaced" or "unchanged"."""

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
        found = (self._list(kind) for kind in SheetKind if kind in MODELS)
        return [among for among in found if among.added or among.changed or among.unchanged]

    @cached_property
    def wholes(self) -> list[WholeChange]:
        reading, plan, found = self._reading, self._reading.stored_plan, []

        def add(kind: SheetKind, is_new: object, has_old: object, count: int) -> None:
            pupils = ngettext("%(count)s pupil", "%(count)s pupils", count)
            amount = pupils if kind == SheetKind.PLAN else ngettext("%(count)s place", "%(count)s places", count)
            outcome = "unchanged" if not is_new else "replaced" if has_old else "added"
            found.append(WholeChange(str(kind.label), outcome, amount % {"count": count}))

        if SheetKind.PLAN in reading.kinds:
            is_new = reading.new_visits or (plan and plan.has_guessed_days != reading.has_guessed_days)
            add(SheetKind.PLAN, is_new, plan, len({visit.support[0] for visit in reading.visits}))
        if table := reading.distances:
            differs = would_change_distances(list(map(self._store.instance, table.places)), table.metres)
            add(SheetKind.DISTANCES, differs, any(one.before for one in table.places), len(table.places))
        if reading.campuses:
            add(SheetKind.CAMPUSES, True, Campus.objects.exists(), len(reading.campuses))
        return found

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
        settings = self._store.settings
        before = settings.before | ({} if self._store.scenario else {"has_clock": True})
        return [Alteration("", *cell) for cell in altered_cells(settings, before, settings, self._store)]

    @cached_property
    def moves(self) -> list[Alteration]:
        """The pupils whose assistant, days or times in the stored hand-made plan change."""
        reading, found = self._reading, []
        for key, visits in reading.new_visits.items() if reading.stored_plan else ():
            old, new = (visits_text(some, self._store) for some in (reading.stored_visits[key], visits))
            if old != new:
                support = self._store[PupilTerms][key]
                found.append(Alteration(self._name(support), _("assistant and days"), old, new, support.spot))
        return found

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
        """The first rows of each list as they were understood: with names for codes, and without empty columns."""
        store, planned = self._store, self._reading.stored_visits | self._reading.new_visits
        for kind in (among.kind for among in self.lists):
            entries = [one for one in store[MODELS[kind][-1]].values() if one.spot][:_ROWS_SHOWN]
            rows = [cells_of(kind, store.row_values(kind, one), store, by_name=True) for one in entries]
            columns = [
                (columns_of(kind)[key].label, [shown(row[key]) for row in rows])
                for key, empty in blank_cells(kind, store).items()
                if key in ("visits", "hours") or (key not in _NOT_SHOWN and any(row[key] != empty for row in rows))
            ]
            if kind == SheetKind.PUPILS and SheetKind.PLAN in self._reading.kinds:
                visits = [visits_text(planned.get(one.key, ()), store) for one in entries]
                columns.insert(2, (_("assistant and days"), visits))
            numbers = [one.spot and one.spot.row for one in entries]
            cells = [(number, [texts[at] for _title, texts in columns]) for at, number in enumerate(numbers)]
            yield Sample(str(kind.label), [title for title, _texts in columns], cells)

    def map_of_places(self) -> MapContent:
        markers = []
        for model, shape in ((School, "school"), (Assistant, "home")):
            for one in (one for one in self._store[model].values() if one.spot and one["lat"] is not None):
                address = " ".join(filter(None, (one["street"], one["postcode"], one["town"])))
                markers.append(Marker((one["lat"], one["lon"]), shape, one["name"], (address,)))
        return MapContent(markers)

    def _list(self, kind: SheetKind) -> ListChanges:
        store, entries = self._store, self._store[MODELS[kind][-1]].values()
        added, changed, seen, found, absent = {}, set(), set(), list[Alteration](), []
        has_sheet = kind in self._reading.kinds or (kind == SheetKind.ASSISTANTS and any(one.spot for one in entries))
        for entry in entries:
            parts, name = store.parts(kind, entry), self._name(entry)
            who, is_new = parts[0].key, not parts[:2][-1].before
            if entry.spot and not entry.get("is_office"):
                seen.add(who)
            elif has_sheet and kind != SheetKind.SCHOOLS:
                absent.append((entry, name))
            if is_new and not entry.get("is_office"):
                added[who] = parts[0]["name"]
            elif not (is_new or entry.before):
                found.append(Alteration(parts[0]["name"], columns_of(kind)["need"].label, "–", name, entry.spot))
                changed.add(who)
            for part in (part for part in parts if part.before and part.changed):
                found += (Alteration(name, *cell, entry.spot) for cell in altered_cells(part, part.before, part, store))
                changed.add(who)
        unchanged = len(seen - changed - added.keys())
        counts = len(changed), unchanged, unchanged + len(absent)
        return ListChanges(kind, str(kind.label), [*added.values()], *counts, found, absent)

    def _name(self, entry: Entry) -> str:
        store = self._store
        if entry.model is not PupilTerms:
            return (store[Assistant][entry["assistant"]] if "assistant" in entry else entry)["name"]
        has_several = entry["number"] or (entry["pupil"], 1) in store[PupilTerms]
        return store[Pupil][entry["pupil"]]["name"] + f" ({written(entry['need'], store[Need])})" * bool(has_several)
