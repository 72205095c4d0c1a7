"""Weekly timetables: whose each one is, and the visits, meetings and days off in its cells. Also meetings."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import time
from functools import partial
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import Stretch, clock
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.files import RawSheet
from planning.formats.sheets.grids import GridCell, WeekGridBlock, find_grids, is_day_off, line_times
from planning.formats.sheets.values import ALL, day_words, fits, folded, text_of, words_of
from planning.formats.text import fold
from planning.imports.assistants import add_named
from planning.imports.columns import SheetKind
from planning.imports.fields import said_in, school_in
from planning.imports.hand_plans import PlanVisit, VisitsBySupport, support_for, week_named
from planning.imports.merging import Merge, differences
from planning.imports.pupils import RowsBySupport, periods_in
from planning.imports.rows import LEAVE_OUT, Row, SheetFinding, SheetSpot, lone_cell, slot_of
from planning.imports.store import Entry, SupportKey
from planning.models import Assistant, AssistantTerms, Enrolment, Meeting, Pupil, School, Team

_MEETING = re.compile(r"overleg|vergader|intervisie|meeting|r[ée]union|concertation|^team$|^équipe$", re.I)
_NO_VISIT = folded(
    "x, middag, middagpauze, pauze, speeltijd, verplaatsing, rijden, rit, admin, administratie, voorbereiding, lunch, "
    "break, playtime, travel, drive, preparation, prep, midi, pause, récréation, récré, trajet, déplacement"
)
_TITLE_WORDS = re.compile(
    rf"\b{grammar.WHICH_WEEK}|"
    r"\b(\w*rooster|\w*planning|\w*schema|timetable|schedule|week\w*|horaire|semaine|grille|emploi du temps|naam|name|"
    r"nom|ondersteuner|assistant|uur|tijd|time|heure|sheet|blad|feuille?"
    r"|lesuur|lestijd|period|période|semester)s?\d*\b"
    r"( (van|voor|of|for|de)\b)?|\(.*?\)|[\d/:;–]+-?|^\W+",
    re.I,
)
_BETWEEN_NAMES = re.compile(r"[;+&/,]| (?:en|and|et) ")
# Equal cells are one visit across a playtime, but not across lunch.
_LONGEST_BREAK = 25


class Occupant(NamedTuple):
    """What a cell holds: pupils who are seen together, or a meeting."""

    pupils: tuple[str, ...] = ()
    week: str | None = None  # "" is every other week, without saying which
    meeting: str = ""


class UnderstoodGrid(NamedTuple):
    """A timetable as it was understood, for the preview. Each cell has its lines, or None while it is open."""

    title: str
    days: list[str]
    rows: list[tuple[str, list[list[str] | None]]]


class Timetables:
    """Reads the grids of these sheets, and gathers what they say."""

    def __init__(self, sheets: Sequence[RawSheet], merge: Merge, listed: RowsBySupport, has_assistants: bool) -> None:
        self.merge, self._listed, self._has_assistants = merge, listed, has_assistants
        self._assigned = [row for rows in listed.values() for row in rows if row.assistant]
        self.visits: VisitsBySupport = {}
        self.groups: list[set[SupportKey]] = []
        self.assistants: set[str] = set()
        self.shown: list[UnderstoodGrid] = []
        self._supports = merge.store.supports_by_pupil()
        self._school_words = [set(words_of(f"{one['name']} {one['town']}")) for one in merge.store[School].values()]
        self._meetings: dict[tuple[str, int, int, int], tuple[Row, set[str]]] = {}
        by_assistant = defaultdict(list)
        for sheet in sheets:
            for grid in (grids := find_grids(sheet.rows, self._ask_about_number)):
                if assistant := self._owner(sheet, grid, is_alone=not grids[1:]):
                    by_assistant[assistant].append((sheet, grid))
        for assistant, hers in by_assistant.items():
            self._read_grids(hers, assistant)
        for (name, day, *times), (row, present) in self._meetings.items():
            start, end = (time.fromisoformat(clock(minutes)) for minutes in times)
            self._take_meeting(name, row, {"day": day, "start": start, "end": end}, present)

    def _ask_about_number(self, number: str) -> str:
        if number.isdigit():
            question = _("The rows of a timetable are numbered. What do the numbers stand for?")
            choices = {"periods": _("The school’s periods"), "order": _("Only the order of the visits")}
        else:
            question = _("How is “%(value)s” to be read in a timetable?") % {"value": number}
            choices = {"decimal": _("As hours: 8.5 is 8:30"), "clock": _("As on a clock: 8.5 is 8:50")}
        return self.merge.findings.ask(slot_of("numbers", *choices), question, SheetSpot(), choices)

    def _owner(self, sheet: RawSheet, grid: WeekGridBlock, is_alone: bool) -> str:
        """The assistant whom a title names, or else the sheet. Without a sheet of assistants it may be a new one."""
        staff = self.merge.directory(Assistant)
        has_name = any(_bare(title.text) for title in grid.titles)
        titles = [*[GridCell(0, 0, sheet.name)] * (is_alone or not has_name), *grid.titles]
        for title in titles:
            if len(named := staff.named_within(title.text)) == 1:
                return named[0]
        names = [title._replace(text=name) for title in titles if (name := _bare(title.text))]
        best = min((*names, *titles), key=lambda name: len(staff.fitting(name.text)) or math.inf)
        row = lone_cell(sheet.label, *best, "timetable", self.merge.findings)
        if names and row.text("name") and not (self._has_assistants or staff.fitting(row.text("name"))):
            if not row.own_slots:
                # The title may have more of the name than the tab.
                fuller = (one.text for one in names if fits(best.text, one.text))
                row.cells["name"] = max(fuller, key=len, default=best.text)
                # Where the pupils name their assistants, a new name may be one of those, written otherwise.
                known = sorted({staff.label(one.assistant) for one in self._assigned})[:200]
                likely = None if known else row.text("name")
                row.refuse("name", _("Whose timetable is this?"), [row.text("name"), *known], likely, is_own=False)
            row.kind = SheetKind.ASSISTANTS
            return "" if row.refused else add_named([row], self.merge).get(row, "")
        return row.read("name", staff.find, "")

    def _read_grids(self, hers: Sequence[tuple[RawSheet, WeekGridBlock]], assistant: str) -> None:
        """Timetables of one assistant with different cells at one time are her two weeks, or else a question."""
        names = (" ".join([*(title.text for title in grid.titles), sheet.name]) for sheet, grid in hers)
        weeks = [*map(grammar.week_within, names)]
        is_two_weeks = sorted(weeks) in (["A", "B"], ["even", "odd"])
        lines = [line for _sheet, grid in hers for line in grid.lines if line.when]
        cells = {(line.when, day, cell.text) for line in lines for day, cell in line.cells.items()}
        chosen = "all"
        if hers[1:] and not is_two_weeks and len({cell[:2] for cell in cells}) < len(cells):
            spots = (SheetSpot(sheet.label, grid.lines[0].label.row + 1) for sheet, grid in hers)
            choices = {str(at): SheetFinding("", spot, rows={spot.row or 0}).where for at, spot in enumerate(spots)}
            question = _("%(name)s has several timetables. Which counts?") % self.merge.store[Assistant][assistant]
            slot, choices["all"] = slot_of("timetables", assistant, *choices.values()), _("All of them, each week")
            chosen = self.merge.findings.ask(slot, question, SheetSpot(), choices) or "0"
        for at, (sheet, grid) in enumerate(hers):
            if chosen in ("all", str(at)):
                self._read_grid(sheet, grid, assistant, weeks[at] if is_two_weeks else None)

    def _read_grid(self, sheet: RawSheet, grid: WeekGridBlock, assistant: str, week: str | None) -> None:
        merge, lines = self.merge, [line for line in grid.lines if line.when]
        shown: list[tuple[str, list[list[str] | None]]] = [(line.label.text, []) for line in lines]
        off, has_times = set(), all(line.when and line.when.rule != "order" for line in lines)
        for day in lines[0].cells:
            rows = [lone_cell(sheet.label, *line.cells[day], "grid", merge.findings, assistant) for line in lines]
            cells = [row.read("name", partial(self._occupants, assistant=assistant, row=row), []) for row in rows]
            cells = cells if has_times else [*map(_one_by_one, cells, rows)]
            for (_label, texts), row, some in zip(shown, rows, cells, strict=True):
                texts.append(None if row.refused else [*map(self._label, some)])
            off |= {day} if all(is_day_off(row.text("name")) for row in rows) else set()
            for occupant in dict.fromkeys(one for some in cells for one in some):
                places = [at for at, some in enumerate(cells) if occupant in some]
                if not has_times:
                    order = None if cells[places[0]][1:] else places[0]
                    self._take(occupant, PlanVisit(assistant, day, ("", 0), week=week, order=order), 0, rows[places[0]])
                    continue
                enrolments = filter(None, map(merge.store[Enrolment].get, occupant.pupils))
                school = merge.school_day(next((one["school"] for one in enrolments), None))
                times = line_times(lines, school, day)
                for first, last in _runs(times, places):
                    minutes = [end - start for start, end in times[first : last + 1]]
                    is_in_periods = all(45 <= one <= 60 for one in minutes)
                    hours = len(minutes) if is_in_periods else periods_in(sum(minutes), school.period)
                    start = times[first][0] + self._shift_to_bells(times, first, school)
                    visit = PlanVisit(assistant, day, ("", 0), start, week, hours, order=start)
                    self._take(occupant, visit, times[last][1], rows[first])
        for cell in (cell for line in grid.lines if not line.when for cell in line.cells.values()):
            if merge.directory(Pupil).fitting(cell.text):
                _note_untimed(lone_cell(sheet.label, *cell, "untimed", merge.findings))
        terms, days = merge.store[AssistantTerms][assistant], [day_words()[day] for day in lines[0].cells]
        if assistant not in merge.days_off and (off or merge.was_said(terms, "days off")):
            merge.days_off[assistant], left = off, [one * (day not in off) for day, one in enumerate(terms["hours"])]
            merge.take(terms, rows[0], {"hours": left}, said=sorted(off), what="days off")
        self.assistants.add(assistant)
        self.shown.append(UnderstoodGrid(merge.store[Assistant][assistant]["name"], days, shown))

    def _shift_to_bells(self, times: Sequence[Stretch], line: int, school: grammar.DayParts) -> int:
        """The minutes by which a visit moves, if the planner says that the lines stand for each school's periods."""
        is_morning = times[line][0] < school.lunch_start
        first = min(start for start, _end in times if (start < school.lunch_start) == is_morning)
        shift = (school.start if is_morning else school.lunch_end) - first
        if not 0 < abs(shift) <= _LONGEST_BREAK or school == self.merge.school_day(None):
            return 0
        question = _("Some schools start a little earlier or later than the timetables. When do their visits start?")
        choices = {
            "grid": _("At the times of the timetable, even if that is outside the school’s hours"),
            "bells": _("As much earlier or later as the school"),
        }
        # The file does not settle it where the timetable's time lies outside the school's hours.
        opens, closes = (school.start, school.lunch_start) if is_morning else (school.lunch_end, school.end)
        likely = "grid" if opens <= times[line][0] and times[line][1] <= closes else None
        return shift * (self.merge.findings.ask(slot_of("bells"), question, SheetSpot(), choices, likely) == "bells")

    def _occupants(self, text: str, assistant: str, row: Row) -> list[Occupant]:
        pupils = self.merge.directory(Pupil)
        is_no_visit = values.is_nothing(text) or is_day_off(text) or fold(text) in _NO_VISIT
        if text == LEAVE_OUT or (is_no_visit and not pupils.knows(text)):
            return []
        if _MEETING.search(text) and not pupils.fitting(text):
            return [Occupant(meeting=text[:120])]
        parts = [grammar.with_frequency(text)]
        if not pupils.fitting(parts[0][0]):
            pieces = [grammar.with_frequency(one.strip()) for one in _BETWEEN_NAMES.split(text) if one.strip()]
            places = [one for one, _often in pieces if any(map(set(words_of(one)).issubset, self._school_words))]
            for_all = next((often for piece, often in pieces if piece in places and often), None)
            named = [(" ".join([piece, *places]), often or for_all) for piece, often in pieces if piece not in places]
            parts = named if named and all(pupils.fitting(name) for name, _often in named) else parts
        by_week = defaultdict(list)
        for name, often in parts:
            code = pupils.find(name, lambda code: bool(self._listed_with(code, assistant)))
            by_week[often.week if often and often.visits == 0.5 else None].append(code)
            self.merge.subjects.update(dict.fromkeys(row.own_slots, ("pupil", code)))
        return [Occupant(tuple(codes), week) for week, codes in by_week.items()]

    def _listed_with(self, pupil: str, assistant: str) -> list[Entry]:
        """The pupil's supports for which the list of pupils names this assistant."""
        supports = self._supports[pupil]
        return [one for one in supports if any(row.assistant == assistant for row in self._listed.get(one.key, ()))]

    def _label(self, occupant: Occupant) -> str:
        names = " + ".join(self.merge.store[Pupil][code]["name"] for code in occupant.pupils) or occupant.meeting
        return names if occupant.week is None else "{} ({})".format(names, _("every other week"))

    def _take(self, occupant: Occupant, visit: PlanVisit, end: int, row: Row) -> None:
        if name := occupant.meeting:
            name = next((key[0] for key in self._meetings if fold(key[0]) == fold(name)), name)
            _row, present = self._meetings.setdefault((name, visit.day or 0, visit.start or 0, end), (row, set()))
            present.add(visit.assistant)
        named = visit.week or occupant.week
        week, keys = named and week_named(named, self.merge.store.year_start), set()
        for pupil in filter(self._supports.get, occupant.pupils):
            supports = self._listed_with(pupil, visit.assistant) or self._supports[pupil]
            keys.add(key := support_for(supports, visit.assistant, self.visits, self.merge).key)
            visits, new = self.visits.setdefault(key, []), visit._replace(support=key, week=week)
            # The same visit in both weeks is a weekly one.
            if twin := next((one for one in visits if one._replace(week=week) == new), None):
                visits.remove(twin)
            visits.append(new._replace(week=None) if twin and twin.week != week else new)
        self.groups += [keys] * (len(keys) > 1)

    def _take_meeting(self, name: str, cell: Row, said: dict[str, Any], present: set[str]) -> None:
        """A meeting is at the school that it names, else at its stored place. With neither, that is a question."""
        merge, schools = self.merge, self.merge.directory(School)
        stored = [one["school"] for one in _namesakes(name, merge) if one.before]

        def place(text: str) -> str:
            if text != name:
                return school_in(text, merge, row.spot("name"), is_office=True)
            named = schools.fitting(re.sub(rf"\w*(?:{_MEETING.pattern})\w*", "", text, flags=re.I))
            if known := named if len(named) == 1 else stored:
                return known[0]
            question = _(
                "Where is “%(value)s”? Choose a school, or type a name, street, postcode and town with commas."
            )
            choices = sorted(map(schools.label, merge.store[School]))[:200]
            raise UnreadableError(question % {"value": name}, [*choices, ""])

        row = lone_cell(cell.sheet, cell.number - 1, cell.headings["name"].number, name, "meeting", merge.findings)
        if school := row.read("name", place, ""):
            is_for_all = len(present) > 1 and present >= merge.store[AssistantTerms].keys()
            attending = {"is_for_all": is_for_all, "team": None, "assistants": [] if is_for_all else sorted(present)}
            _take_meeting(row, said | {"name": name, "school": school}, attending, merge)


def _note_untimed(row: Row) -> None:
    row.note(_("“%(value)s” has no time beside it, and is left out.") % {"value": row.text("name")}, "name")


def _one_by_one(occupants: Sequence[Occupant], row: Row) -> list[Occupant]:
    """Without a time, pupils in one cell need not be a group, and a meeting cannot be placed."""
    if any(one.meeting for one in occupants):
        _note_untimed(row)
    return [one._replace(pupils=(code,)) for one in occupants for code in one.pupils]


def _bare(title: str) -> str:
    """What is left of a title without words such as "timetable of"."""
    return text_of(_TITLE_WORDS.sub(" ", title)).strip("- ")


def _runs(times: Sequence[Stretch], lines: Sequence[int]) -> list[list[int]]:
    """The first and the last line of each unbroken run among these lines."""
    runs: list[list[int]] = []
    for at in lines:
        if runs and runs[-1][1] == at - 1 and times[at][0] - times[at - 1][1] <= _LONGEST_BREAK:
            runs[-1][1] = at
        else:
            runs.append([at, at])
    return runs


def read_meetings(rows: Sequence[Row], merge: Merge) -> None:
    staff, teams = merge.directory(Assistant), {fold(team): team for team in merge.store[Team]}

    def attending(text: str) -> dict[str, Any]:
        words = values.items(text, lambda word: staff.knows(word) or fold(word) in teams)
        is_for_all, named, codes = False, set(), set()
        for word in () if values.is_nothing(text) else words:
            team = teams.get(fold(word)) or teams.get(fold(word).removeprefix("team"))
            if staff.knows(word) or not (team or ALL.is_in(word)):
                codes.add(staff.find(word))
            elif team:
                named.add(team)
            else:
                is_for_all = True
        if len(named) > 1:
            message = _("“%(value)s” names several teams.") % {"value": text}
            raise UnreadableError(message + " " + _("Give each team its own row."))
        return {"is_for_all": is_for_all, "team": min(named, default=None), "assistants": sorted(codes)}

    for row in rows:
        said, present = said_in(row, Meeting, merge, skip=("assistants",)), row.require("assistants", attending, {})
        if not row.refused:
            _take_meeting(row, said, present, merge)


def _take_meeting(row: Row, said: dict[str, Any], attending: dict[str, Any], merge: Merge) -> None:
    """A stored meeting is known by its name, and among several by what else is the same."""
    namesakes = _namesakes(said["name"], merge)
    free = sorted((one for one in namesakes if not one.spot), key=partial(differences, said))
    meeting = free[0] if free else merge.store.add(Meeting, id=f"new {len(merge.store[Meeting])}")
    meeting.called = f"{fold(said['name'])} {len(namesakes) - len(free)}"
    merge.take_each(meeting, row, said)
    merge.take(meeting, row, attending)
    merge.check(meeting, row)


def _namesakes(name: str, merge: Merge) -> list[Entry]:
    return [one for one in merge.store[Meeting].values() if fold(one["name"]) == fold(name)]
