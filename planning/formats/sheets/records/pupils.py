"""Pupils and their supports."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import count

from planning.formats.name_parts import is_same_name, name_parts
from planning.formats.sheets.columns import times, values
from planning.formats.sheets.columns.rows import WHO, Row
from planning.formats.sheets.findings import Option
from planning.formats.sheets.records.contacts import name_in, with_contact
from planning.formats.sheets.records.contents import UNSPECIFIED, Contents, PupilRecord, VisitRecord
from planning.formats.sheets.records.directory import Directory, RowKeys, assign_codes, count_changes, pair_up
from planning.formats.sheets.records.enrolments import ENROLLED, enrolment_in
from planning.formats.sheets.records.hand_plan import agrees, visits_by_pupil
from planning.formats.sheets.records.lists import Lists, WordList
from planning.formats.sheets.records.visits import days_in, with_visits
from planning.formats.sheets.text import Merged, code_key, name_key
from planning.formats.text import fold

_OWN_DETAILS = ("name", "first_name", "last_name", "email", "phone")


class PupilReader:
    """Adds and updates pupils in `contents`. Rows are named by their index, as are their schools and assistants."""

    def __init__(
        self,
        rows: Sequence[Row],
        schools: Sequence[str],
        assistants: Sequence[str],
        contents: Contents,
        lists: Lists,
        may_assume: bool,
        is_export: bool,
    ) -> None:
        self._rows, self._schools, self._assistants = rows, schools, assistants
        self._contents, self._lists, self._may_assume, self._is_export = contents, lists, may_assume, is_export
        self._staff = Directory("assistant", (one for one in contents.assistants.values() if one.takes_part))
        self._places = Directory("school", contents.schools.values())
        self._stored: dict[str, list[PupilRecord]] = defaultdict(list)
        for support in sorted(contents.pupils.values(), key=lambda one: (not one.takes_part, one.number)):
            self._stored[support.code].append(support)
        # For each support that is read: its first row, and the visits that its rows give.
        self.first_rows: dict[str, Row] = {}
        self.placements: dict[str, list[VisitRecord]] = {}

    def read(self) -> None:
        children, planned = self._children(), visits_by_pupil(self._contents.hand_plan)

        def changes(index: int, code: str) -> int:
            stored, rows = self._stored[code][0], children[index][0]
            tried = self._support(stored, rows, is_trial=True)
            return count_changes(stored, tried) + (
                not agrees(self._visits(tried, rows), planned[stored.key], tried.visits)
            )

        firsts = [child[0][0] for child in children]
        claims = [RowKeys(self._rows[at], _keys(name_in(self._rows[at]), self._schools[at])) for at in firsts]
        stored = {code: supports[0] for code, supports in self._stored.items()}
        stored_keys = {code: _keys(one.name, one.school) for code, one in stored.items()}
        for child, code in zip(children, assign_codes("pupil", claims, stored, stored_keys, changes), strict=True):
            self._read_child(child, code)
        self._join_named_groups()

    def _children(self) -> list[list[list[int]]]:
        """For each pupil, the rows of each of his supports."""
        children: list[dict[Hashable, list[int]]] = []
        earlier: dict[Hashable, tuple[Row, dict[Hashable, list[int]]]] = {}
        for at, row in enumerate(self._rows):
            who, code = (name_key(name_in(row)), self._schools[at]), code_key(row.text("code"))
            support = tuple(fold(row.text(field)) for field in ("need", "starts_on", "ends_on"))
            first, child = earlier.get(code or who, (row, {}))
            is_merged = any(
                isinstance(row.cells.get(field), Merged)
                for field in WHO
                if field != "name" or not row.has("first_name", "code")
            )
            if first is not row and not is_merged:
                if code:
                    is_a_visit = bool(days_in(row.quiet(), self._contents))
                    is_same = who[0] in ("", name_key(name_in(first))) and (support not in child or is_a_visit)
                else:
                    about, choices = (*who[:1], fold(row.text("school"))), (Option.APART, Option.SAME)
                    is_same = (
                        row.ask(
                            "namesakes", "name", about, choices, Option.APART, value=name_in(row), first=first.number
                        )
                        == Option.SAME
                    )
                child = child if is_same else {}
            if not child:
                children.append(child)
                earlier[code or who] = row, child
            elif not self._is_export:
                row.note("same_pupil", "")
            child.setdefault(support, []).append(at)
        return [list(child.values()) for child in children]

    def _read_child(self, child: list[list[int]], code: str) -> None:
        """Each support is the stored one that it changes least, or else a new one."""
        pupils, first = self._contents.pupils, self._rows[child[0][0]]
        stored = {one.key: one for one in self._stored.get(code, ())} or {code: PupilRecord(code)}

        def changes(index: int, key: str) -> int:
            tried = self._support(stored[key], child[index], is_trial=True)
            return count_changes(stored[key], tried) + 20 * (tried.need != stored[key].need)

        paired = (
            pair_up(range(len(child)), list(stored), changes)
            if any(one.takes_part for one in stored.values())
            else {0: next(iter(stored))}
        )
        numbers = count(max(self._contents.free_numbers.get(code, 0), 1 + max(one.number for one in stored.values())))
        person = _with_name_parts(with_contact(next(iter(stored.values())), first), first)
        shared = {name: getattr(person, name) for name in (*_OWN_DETAILS, *ENROLLED)}
        pupils.update({key: replace(one, **shared) for key, one in stored.items()})
        if not first.has("need"):
            self.first_rows |= dict.fromkeys(stored, first)
        read = []
        for index, rows in enumerate(child):
            before = pupils[paired[index]] if index in paired else PupilRecord(code, number=next(numbers), **shared)
            support = pupils[before.key] = self._support(before, rows)
            self.first_rows[support.key] = self._rows[rows[0]]
            read.append((support, self._rows[rows[0]]))
            if first.has("assistant"):
                self.placements[support.key] = self._visits(support, rows)
        enrolment = enrolment_in(read)
        pupils.update({key: replace(pupils[key], **enrolment) for key in {*stored, *(one.key for one, _ in read)}})

    def _support(self, pupil: PupilRecord, indexes: Sequence[int], is_trial: bool = False) -> PupilRecord:
        rows = [self._rows[at].quiet() if is_trial else self._rows[at] for at in indexes]
        row, school = rows[0], self._schools[indexes[0]] or pupil.school
        if pupil.takes_part and school not in (pupil.school, pupil.next_school) and not row.text("code"):
            row.note("changed_school", "school", value=pupil.name)
        pupil = with_contact(pupil, row) if is_trial else pupil
        pupil = replace(
            with_visits(pupil, rows, self._contents, self._may_assume, self._is_export),
            takes_part=True,
            school=school,
            level=self._word(row, "level", self._lists.levels, pupil.level),
            need=self._word(row, "need", self._lists.needs, pupil.need),
            pinned=row.update("pinned", self._assistant, pupil.pinned, ""),
            barred=row.update("barred", self._several_assistants, pupil.barred, frozenset()),
            next_school=row.update("next_school", self._places.find, pupil.next_school, ""),
            **row.plain_values(PupilRecord()),
        )
        _check(pupil, row)
        return pupil

    def _visits(self, pupil: PupilRecord, indexes: Sequence[int]) -> list[VisitRecord]:
        visits: list[VisitRecord] = []
        for at in indexes:
            row, assistant = self._rows[at].quiet(), self._assistants[at]
            own = row.read("hours", lambda text: times.periods(text, 0, 12, self._contents.period_minutes), None)
            for day, hours in days_in(row, self._contents).items():
                length = hours or (own if indexes[1:] else None)
                visits += [
                    VisitRecord(assistant, day, pupil.key, hours=length if length in pupil.split else None)
                ] * bool(assistant)
        assistants = [self._assistants[at] for at in indexes if self._assistants[at]]
        if not visits and len(set(assistants)) > 1:
            self._rows[indexes[-1]].note("second_assistant", "assistant", first=self._rows[indexes[0]].number)
        return visits or [VisitRecord(assistant, None, pupil.key) for assistant in assistants[:1]]

    def _word(self, row: Row, field: str, words: WordList, stored: str) -> str:
        if row.text(field) or not self._may_assume:
            return row.require(field, words.find_one if field == "need" else words.find, stored)
        if stored == UNSPECIFIED:
            row.note(f"assumed_{field}", field)
        return words.add(stored)

    def _assistant(self, text: str) -> str:
        return "" if values.is_nobody(text) and not self._staff.knows(text) else self._staff.find(text)

    def _several_assistants(self, text: str) -> frozenset[str]:
        return frozenset(filter(None, map(self._assistant, values.items(text, self._staff.knows))))

    def _join_named_groups(self) -> None:
        """Pupils who name each other get a group that is called after a code, so that it holds no name."""
        pupils = self._contents.pupils
        naming = {key: row for key, row in self.first_rows.items() if not values.is_nothing(row.text("together_with"))}
        everyone = Directory("pupil", (one for one in pupils.values() if one.takes_part and naming))
        first_keys = {one.code: one.key for one in sorted(pupils.values(), key=lambda one: -one.number)}
        for key, row in naming.items():
            codes: list[str] = row.read(
                "together_with", lambda text: list(map(everyone.find, values.items(text, everyone.knows))), []
            )
            members = [key, *(first_keys[code] for code in codes if code in first_keys)]
            group = min({pupils[one].group for one in members} - {""} or {pupils[one].code for one in members})
            pupils.update({one: replace(pupils[one], group=group) for one in members})


def _with_name_parts(pupil: PupilRecord, row: Row) -> PupilRecord:
    """Those of the row, else the stored ones for as long as they make up the name."""
    first, last, name = row.text("first_name"), row.text("last_name"), row.text("name")
    if first and last and name and not is_same_name(name, f"{first} {last}"):
        row.note("name_parts_disagree", "name", value=pupil.name)
    parts = name_parts(pupil.name, first, last)
    first, last = parts if all(parts) else name_parts(pupil.name, pupil.first_name, pupil.last_name)
    return replace(pupil, first_name=first, last_name=last)


def _keys(name: str, school: str) -> list[Hashable]:
    return [(name_key(name), school), name_key(name)]


def _check(pupil: PupilRecord, row: Row) -> None:
    for field in ("starts_on", "ends_on", "moves_on"):
        if (
            (day := getattr(pupil, field))
            and day.month != day.day <= 12
            and not row.text(field)[:4].isdigit()
            and row.text(field)
        ):
            row.note("day_first", field)
    if pupil.pinned in pupil.barred:
        row.findings.error("pinned_and_barred", row.spot("barred", "pinned"), value=pupil.pinned)
    if pupil.starts_on and pupil.ends_on and pupil.ends_on < pupil.starts_on:
        row.findings.error("not_after", row.spot("ends_on", "starts_on"), value=pupil.ends_on, other=pupil.starts_on)
    if bool(pupil.next_school) != bool(pupil.moves_on):
        row.findings.error("half_a_move", row.spot("next_school", "moves_on"))
