"""Her timetables: whose each one is, and the visits, meetings and days off in its cells. Also the sheet of meetings."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import time
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import clock
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.files import RawSheet
from planning.formats.sheets.grids import GridCell, GridLine, WeekGridBlock, find_grids, is_day_off
from planning.formats.sheets.names import words_of
from planning.formats.sheets.words import ALL, day_words, folded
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
    "break, playtime, travel, drive, preparation, prep, midi, pause, pause de midi, récréation, récré, trajet, déplacement"
)
_TITLE_WORDS = re.compile(
    r"\b(\w*rooster|\w*planning|\w*schema|timetable|schedule|week\w*|horaire|semaine|grille|emploi du temps|naam|name|"
    r"nom|ondersteuner|assistant|uur|tijd|time|heure|sheet|blad|feuille?)\d*\b( (van|voor|of|for|de)\b)?|\(.*?\)|[\d/:;–]+-?|^\W+",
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
        staff, stored = self.merge.directory(Assistant), self.merge.store[Assistant]
        titles = [*grid.titles, *[GridCell(0, 0, sheet.name)] * (is_alone or not grid.titles)]
        names = [
            title._replace(text=name)
            for title in titles
            if (name := " ".join(_TITLE_WORDS.sub(" ", title.text).split()).strip("- "))
        ]
        for title in titles:
            words = set(words_of(title.text))
            whole = [
                code
                for code in self.merge.store[AssistantTerms]
                if len(own := words_of(stored[code].called or stored[code]["name"])) > 1 and words.issuperset(own)
            ]
            if len(whole) == 1:
                return whole[0]
        fitting = sorted(
            (name for name in (*names, *titles) if staff.fitting(name.text)),
            key=lambda name: len(staff.fitting(name.text)),
        )
        row = lone_cell(sheet.label, *(fitting or names or titles)[0], "timetable", self.merge.findings)
        row.kind = SheetKind.ASSISTANTS
        if (
            not (self.has_assistants or staff.fitting(row.text("name")))
            and names
            and row.text("name") not in ("", LEAVE_OUT)
        ):
            return add_named([row], self.merge)[row]
        return row.read("name", staff.find, "")

    def _read_grid(self, sheet: RawSheet, grid: WeekGridBlock, assistant: str) -> None:
        self.assistants.add(assistant)
        lines, off, columns = [line for line in grid.lines if line.when], set(), []
        for day in lines[0].cells:
            rows = [lone_cell(sheet.label, *line.cells[day], "grid", self.merge.findings, assistant) for line in lines]
            cells = [row.read("name", partial(self._occupants, assistant=assistant, row=row), []) for row in rows]
            columns.append(
                [
                    None if row.refused else [self._label(one) for one in some]
                    for row, some in zip(rows, cells, strict=True)
                ]
            )
            if any(is_day_off(row.text("name")) for row in rows[:1]) and all(
                is_day_off(row.text("name")) for row in rows
            ):
                off.add(day)
            for occupant in dict.fromkeys(one for some in cells for one in some):
                held = [at for at, some in enumerate(cells) if occupant in some]
                for at, start, end, hours in self._runs(lines, held, day, occupant):
                    self._take(
                        occupant, PlanVisit(assistant, day, ("", 0), start, None, hours, None, start), end, rows[at]
                    )
        terms = self.merge.store[AssistantTerms][assistant]
        if assistant not in self.merge.days_off and (off or self.merge.was_said(terms, "days off")):
            self.merge.days_off[assistant] = off
            self.merge.take(
                terms,
                rows[0],
                {"hours": [hours * (day not in off) for day, hours in enumerate(terms["hours"])]},
                said=sorted(off),
                what="days off",
            )
        shown = [(line.label.text, [column[at] for column in columns]) for at, line in enumerate(lines)]
        self.shown.append(
            UnderstoodGrid(
                self.merge.store[Assistant][assistant]["name"], [day_words()[day] for day in lines[0].cells], shown
            )
        )

    def _runs(
        self, lines: Sequence[GridLine], held: Sequence[int], day: int, occupant: Occupant
    ) -> list[tuple[int, int, int, float]]:
        """Each unbroken run of the `held` lines, as its first line, its start and end, and its periods."""
        school = self.merge.store[Enrolment].get(next(iter(occupant.pupils), ""), {}).get("school")
        school_day, runs = self.merge.school_day(school), list[list[Any]]()
        for at in held:
            when, following = lines[at].when, lines[at + 1].when if lines[at + 1 :] else None
            assert when
            if when.rule == "periods":
                when = when._replace(values=tuple(min(one, len(school_day.lessons(day))) for one in when.values))
            start, end = (stretches := grammar.stretches(when, school_day))[0][0], stretches[-1][1]
            if when.rule == "at":
                # It lasts until the next line, unless a break lies between. The last is as long as the one before it.
                other = following or (lines[at - 1].when if at else None)
                gap = abs(other.values[0] - start) if other and other.rule == "at" else school_day.period
                end = start + (gap if 0 < gap <= 60 else min(school_day.period, _shortest_step(lines) or 60))
            if runs and runs[-1][4] == at - 1 and start - runs[-1][2] <= _LONGEST_BREAK:
                runs[-1][2:] = end, [*runs[-1][3], end - start], at
            else:
                runs.append([at, start, end, [end - start], at])
        return [
            (
                at,
                start,
                end,
                len(minutes)
                if all(45 <= one <= 60 for one in minutes)
                else periods_in(sum(minutes), school_day.period),
            )
            for at, start, end, minutes, _last in runs
        ]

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
        return names if occupant.week is None else f"{names} ({_('every other week')})"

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
                return school_in(text, merge, row.spot("name"))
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


def _shortest_step(lines: Sequence[GridLine]) -> int:
    starts = sorted({line.when.values[0] for line in lines if line.when})
    return min((later - earlier for earlier, later in pairwise(starts)), default=0)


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
                f"{_('“%(value)s” names several teams.') % {'value': text}} {_('Give each team its own row.')}"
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
