"""Her timetables: whose each one is, and the visits, meetings and days off in its cells. Also the sheet of meetings."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import time
from functools import partial
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import clock
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.files import RawSheet
from planning.formats.sheets.grids import GridCell, GridLine, WeekGridBlock, find_grids, is_day_off, line_times
from planning.formats.sheets.text import ALL, day_words, fits, folded, text_of, words_of
from planning.formats.text import fold
from planning.imports.assistants import add_named
from planning.imports.columns import SheetKind
from planning.imports.fields import said_in, school_in
from planning.imports.hand_plans import (
    PlanVisit,
    SupportKey,
    VisitsBySupport,
    support_for,
    supports_by_pupil,
    week_named,
)
from planning.imports.merging import Merge, differences
from planning.imports.pupils import PupilRow
from planning.imports.rows import LEAVE_OUT, Row, lone_cell
from planning.imports.supports import periods_in
from planning.models import Assistant, AssistantTerms, Enrolment, Meeting, Pupil, School, Team

_MEETING = re.compile(r"overleg|vergader|intervisie|meeting|r[ée]union|concertation|^team$|^équipe$", re.I)
_NO_VISIT = folded(
    "x, middag, middagpauze, pauze, speeltijd, verplaatsing, rijden, rit, admin, administratie, voorbereiding, lunch, "
    "break, playtime, travel, drive, preparation, prep, midi, pause, récréation, récré, trajet, déplacement"
)
_TITLE_WORDS = re.compile(
    r"\b(\w*rooster|\w*planning|\w*schema|timetable|schedule|week\w*|horaire|semaine|grille|emploi du temps|naam|name|"
    r"nom|ondersteuner|assistant|uur|tijd|time|heure|sheet|blad|feuille?)s?\d*\b"
    r"( (van|voor|of|for|de)\b)?|\(.*?\)|[\d/:;–]+-?|^\W+",
    re.I,
)
# Equal cells are one visit across a playtime, but not across lunch.
_LONGEST_BREAK = 25


class Occupant(NamedTuple):
    """What a cell holds: pupils who are seen together, or a meeting."""

    pupils: tuple[str, ...] = ()
    week: str | None = None  # "" is every other week, without saying which
    meeting: str = ""


class UnderstoodGrid(NamedTuple):
    """A timetable as it was understood, for the preview. Each cell has its lines, or None where she is asked."""

    title: str
    days: list[str]
    rows: list[tuple[str, list[list[str] | None]]]


@dataclass
class Timetables:
    """Reads grids one by one, and gathers what they say."""

    merge: Merge
    listed: dict[SupportKey, list[PupilRow]]
    has_assistants: bool
    visits: VisitsBySupport = field(default_factory=dict)
    groups: list[set[SupportKey]] = field(default_factory=list)
    assistants: set[str] = field(default_factory=set)
    shown: list[UnderstoodGrid] = field(default_factory=list)

    def read(self, sheets: Sequence[RawSheet]) -> None:
        store = self.merge.store
        self._supports = supports_by_pupil(store)
        self._school_words = [set(words_of(f"{one['name']} {one['town']}")) for one in store[School].values()]
        self._meetings: dict[tuple[str, int, int, int], tuple[Row, set[str]]] = {}
        for sheet in sheets:
            grids = find_grids(sheet.rows)
            for grid in grids:
                if assistant := self._owner(sheet, grid, is_alone=not grids[1:]):
                    self._read_grid(sheet, grid, assistant)
        for (name, day, start, end), (row, present) in self._meetings.items():
            self._take_meeting(name, row, {"day": day, "start": _time(start), "end": _time(end)}, present)

    def _owner(self, sheet: RawSheet, grid: WeekGridBlock, is_alone: bool) -> str:
        """The assistant whom a title names, or else the sheet. Without a sheet of assistants she may be new."""
        staff = self.merge.directory(Assistant)
        titles = [*[GridCell(0, 0, sheet.name)] * (is_alone or not grid.titles), *grid.titles]
        for title in titles:
            if len(named := staff.named_within(title.text)) == 1:
                return named[0]
        bare = (title._replace(text=text_of(_TITLE_WORDS.sub(" ", title.text)).strip("- ")) for title in titles)
        names = [name for name in bare if name.text]
        best = min((*names, *titles), key=lambda name: len(staff.fitting(name.text)) or math.inf)
        row = lone_cell(sheet.label, *best, "timetable", self.merge.findings)
        if names and row.text("name") and not (self.has_assistants or staff.fitting(row.text("name"))):
            if row.text("name") == best.text:
                # The title may have more of her name than the tab.
                row.cells["name"] = max(
                    (one.text for one in names if fits(best.text, one.text)), key=len, default=best.text
                )
                row.refuse("name", _("Whose timetable is this?"), [row.text("name")], row.text("name"), is_own=False)
            row.kind = SheetKind.ASSISTANTS
            return add_named([row], self.merge).get(row, "")
        return row.read("name", staff.find, "")

    def _read_grid(self, sheet: RawSheet, grid: WeekGridBlock, assistant: str) -> None:
        merge, lines = self.merge, [line for line in grid.lines if line.when]
        shown: list[tuple[str, list[list[str] | None]]] = [(line.label.text, []) for line in lines]
        off = set()
        for day in lines[0].cells:
            rows = [lone_cell(sheet.label, *line.cells[day], "grid", merge.findings, assistant) for line in lines]
            cells = [row.read("name", partial(self._occupants, assistant=assistant, row=row), []) for row in rows]
            for (_label, texts), row, some in zip(shown, rows, cells, strict=True):
                texts.append(None if row.refused else [*map(self._label, some)])
            off |= {day} if all(is_day_off(row.text("name")) for row in rows) else set()
            for occupant in dict.fromkeys(one for some in cells for one in some):
                held = [at for at, some in enumerate(cells) if occupant in some]
                for at, start, end, hours in self._runs(lines, held, day, occupant):
                    visit = PlanVisit(assistant, day, ("", 0), start, hours=hours, order=start)
                    self._take(occupant, visit, end, rows[at])
        for cell in (cell for line in grid.lines if not line.when for cell in line.cells.values()):
            if merge.directory(Pupil).fitting(cell.text):
                row = lone_cell(sheet.label, *cell, "untimed", merge.findings)
                row.note(_("“%(value)s” has no time beside it, and is left out.") % {"value": cell.text}, "name")
        terms, days = merge.store[AssistantTerms][assistant], [day_words()[day] for day in lines[0].cells]
        if assistant not in merge.days_off and (off or merge.was_said(terms, "days off")):
            merge.days_off[assistant], week = off, [one * (day not in off) for day, one in enumerate(terms["hours"])]
            merge.take(terms, rows[0], {"hours": week}, said=sorted(off), what="days off")
        self.assistants.add(assistant)
        self.shown.append(UnderstoodGrid(merge.store[Assistant][assistant]["name"], days, shown))

    def _runs(
        self, lines: Sequence[GridLine], held: Sequence[int], day: int, occupant: Occupant
    ) -> Iterator[tuple[int, int, int, float]]:
        """Each unbroken run of the `held` lines, as its first line, its start and end, and its periods."""
        pupils = self.merge.store[Enrolment]
        school = self.merge.school_day(next((pupils[one]["school"] for one in occupant.pupils if one in pupils), None))
        times, runs = line_times(lines, school, day), list[list[int]]()
        for at in held:
            if not (runs and runs[-1][-1] == at - 1 and times[at][0] - times[at - 1][1] <= _LONGEST_BREAK):
                runs.append([])
            runs[-1].append(at)
        for run in runs:
            minutes = [times[at][1] - times[at][0] for at in run]
            hours = len(run) if all(45 <= one <= 60 for one in minutes) else periods_in(sum(minutes), school.period)
            yield run[0], times[run[0]][0], times[run[-1]][1], hours

    def _occupants(self, text: str, assistant: str, row: Row) -> list[Occupant]:
        pupils = self.merge.directory(Pupil)
        if text == LEAVE_OUT or (
            (values.is_nothing(text) or is_day_off(text) or fold(text) in _NO_VISIT) and not pupils.knows(text)
        ):
            return []
        if _MEETING.search(text) and not pupils.fitting(text):
            return [Occupant(meeting=text[:120])]

        def is_hers(code: str) -> bool:
            return any(
                line.assistant == assistant for one in self._supports[code] for line in self.listed.get(one.key, ())
            )

        rest, often = grammar.with_frequency(text)
        parts = [(rest, often)]
        if not pupils.fitting(rest):
            pieces = [
                grammar.with_frequency(piece.strip())
                for piece in re.split(r"[;+&/]|,| (?:en|and|et) ", text)
                if piece.strip()
            ]
            places = [
                piece
                for piece, _often in pieces
                if any(words.issuperset(words_of(piece)) for words in self._school_words)
            ]
            for_all = next((often for piece, often in pieces if piece in places and often), None)
            named = [(" ".join([piece, *places]), often or for_all) for piece, often in pieces if piece not in places]
            parts = named if named and all(pupils.fitting(name) for name, _often in named) else parts
        by_week = defaultdict(list)
        for name, often in parts:
            by_week[often.week if often and often.visits == 0.5 else None].append(code := pupils.find(name, is_hers))
            self.merge.subjects.update(dict.fromkeys(row.own_slots, ("pupil", code)))
        return [Occupant(tuple(codes), week) for week, codes in by_week.items()]

    def _label(self, occupant: Occupant) -> str:
        names = " + ".join(self.merge.store[Pupil][code]["name"] for code in occupant.pupils) or occupant.meeting
        return names if occupant.week is None else "{} ({})".format(names, _("every other week"))

    def _take(self, occupant: Occupant, visit: PlanVisit, end: int, row: Row) -> None:
        if occupant.meeting:
            name = next((key[0] for key in self._meetings if fold(key[0]) == fold(occupant.meeting)), occupant.meeting)
            self._meetings.setdefault((name, visit.day or 0, visit.start or 0, end), (row, set()))[1].add(
                visit.assistant
            )
        week = occupant.week and week_named(occupant.week, self.merge.store.year_start)
        keys = set()
        for supports in filter(None, map(self._supports.get, occupant.pupils)):
            hers = [
                one
                for one in supports
                if any(line.assistant == visit.assistant for line in self.listed.get(one.key, ()))
            ]
            keys.add(key := support_for(hers or supports, visit.assistant, self.visits, self.merge).key)
            self.visits.setdefault(key, []).append(visit._replace(support=key, week=week))
        self.groups += [keys] * (len(keys) > 1)

    def _take_meeting(self, name: str, cell: Row, said: dict[str, Any], present: set[str]) -> None:
        """Its place is the school that it names, else the stored one. If there is neither, she is asked."""
        merge, schools = self.merge, self.merge.directory(School)
        stored = next(
            (one for one in merge.store[Meeting].values() if fold(one["name"]) == fold(name) and one.before), None
        )

        def place(text: str) -> str:
            if text != name:
                return school_in(text, merge, row.spot("name"), is_office=True)
            if (
                len(named := schools.fitting(re.sub(rf"\w*(?:{_MEETING.pattern})\w*", "", text, flags=re.I))) == 1
                or stored
            ):
                return named[0] if len(named) == 1 or not stored else stored["school"]
            question = _(
                "Where is “%(value)s”? Choose a school, or type a name, street, postcode and town with commas."
            )
            raise UnreadableError(
                question % {"value": name}, [*sorted(map(schools.label, merge.store[School]))[:200], ""]
            )

        row = lone_cell(cell.sheet, cell.number - 1, cell.headings["name"].number, name, "meeting", merge.findings)
        if school := row.read("name", place, ""):
            is_for_all = len(present) > 1 and present >= merge.store[AssistantTerms].keys()
            attending = {"is_for_all": is_for_all, "team": None, "assistants": [] if is_for_all else sorted(present)}
            _take_meeting(row, said | {"name": name, "school": school}, attending, merge)


def _time(minutes: int) -> time:
    return time.fromisoformat(clock(minutes))


def read_meetings(rows: Sequence[Row], merge: Merge) -> None:
    staff, teams = merge.directory(Assistant), {fold(team): team for team in merge.store[Team]}

    def attending(text: str) -> dict[str, Any]:
        words = (
            [] if values.is_nothing(text) else values.items(text, lambda word: staff.knows(word) or fold(word) in teams)
        )
        named = {
            word: teams.get(fold(word)) or teams.get(fold(word).removeprefix("team"))
            for word in words
            if not staff.knows(word)
        }
        if len(found := set(filter(None, named.values()))) > 1:
            raise UnreadableError(
                (_("“%(value)s” names several teams.") % {"value": text}) + " " + _("Give each team its own row.")
            )
        everyone = [word for word, team in named.items() if not team and ALL.is_in(word)]
        codes = {staff.find(word) for word in words if not named.get(word) and word not in everyone}
        return {"is_for_all": bool(everyone), "team": found.pop() if found else None, "assistants": sorted(codes)}

    for row in rows:
        said, present = said_in(row, Meeting, merge, skip=("assistants",)), row.require("assistants", attending, {})
        if not row.refused:
            _take_meeting(row, said, present, merge)


def _take_meeting(row: Row, said: dict[str, Any], attending: dict[str, Any], merge: Merge) -> None:
    """A stored meeting is known by its name, and among several by what else is the same."""
    namesakes = [one for one in merge.store[Meeting].values() if fold(one["name"]) == fold(said["name"])]
    free = [one for one in namesakes if not one.spot]
    meeting = (
        min(free, key=partial(differences, said))
        if free
        else merge.store.add(Meeting, id=f"new {len(merge.store[Meeting])}")
    )
    meeting.called = f"{fold(said['name'])} {len(namesakes) - len(free)}"
    merge.take_each(meeting, row, said)
    merge.take(meeting, row, attending)
    merge.check(meeting, row)
