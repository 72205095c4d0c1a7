"""One load in progress: the three-way merge of the file as it was, the file now, and what is stored."""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count, product
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from planning.formats.grammar import DayParts
from planning.formats.sheets.values import are_twins, code_key, fits, name_key, words_of
from planning.imports.columns import AnswerSlot
from planning.imports.lists import Directory, WordList
from planning.imports.rows import Findings, Row, SheetSpot, digest, slot_of
from planning.imports.store import UNSPECIFIED, Entry, Store, altered_cells
from planning.models import (
    Assistant,
    AssistantTerms,
    Campus,
    Diploma,
    Enrolment,
    Institute,
    Level,
    LoadedRow,
    Meeting,
    Need,
    Pupil,
    PupilTerms,
    Scenario,
    School,
)
from planning.scenarios.queries import edited_elsewhere
from planning.scenarios.terms import planning_day

OWNERS = {"pupil": Pupil, "assistant": Assistant, "school": School}
# ("pupil", "P001"), or ("", "") for what belongs to no person or school.
Owner = tuple[str, str]
# An empty cell clears these only if the last file had something there.
_KEPT = {"email", "phone", "note", "teacher"}
_FIRST_CODES = {Assistant: "T{:02}", School: "S{:03}", Pupil: "P{:03}"}
# A larger crowd of namesakes is matched in the order of the sheet.
_MOST_PAIRS = 100
_MOST_BYTES = 50_000_000


def owner_of(entry: Entry) -> Owner:
    if entry.model in OWNERS.values():
        return entry.model.__name__.lower(), entry.key
    return next(((name, entry[name]) for name in OWNERS if name in entry and entry.model is not Meeting), ("", ""))


def _comparable(values: dict[str, Any]) -> str:
    """A digest of values. It ignores the qualifications that a load adds for pupils without a level or a need."""
    pairs = [pair for pair in values.get("qualifications", ()) if UNSPECIFIED not in pair]
    plain = values | ({"qualifications": pairs} if pairs else {})
    return digest({name: float(value) if type(value) is int else value for name, value in plain.items()})


class RowClaim(NamedTuple):
    """A row about a person or a school, which may be a stored one."""

    row: Row
    name: str
    is_there: Callable[[Entry], bool]  # whether a stored one is at the same place
    said: dict[str, Any]


class Merge:
    """The state that the readers of all sheets share, and the rules by which they change stored values."""

    def __init__(self, store: Store, findings: Findings) -> None:
        self.store, self.findings = store, findings
        # Whether the file is an export, and whether it is one that need not be complete.
        self.is_export = self.may_assume = False
        self.institute, scenario = Institute.load(), store.scenario
        self.is_what_if = bool(scenario and scenario.is_what_if)
        self._scenario_mark = digest(scenario and (scenario.pk, scenario.created_at.timestamp()))
        people = (Assistant, Pupil) if self.is_what_if else ()
        self._shared: dict[Any, Any] = {model: edited_elsewhere(scenario, model) for model in people if scenario}
        self.lists: dict[Any, WordList] = {model: WordList(model, store, findings) for model in (Level, Need, Diploma)}
        # For each owner, the digests of what the last file said, and of what this one says.
        self.before: dict[Owner, dict[str, Any]] = defaultdict(dict)
        self.now: dict[Owner, dict[str, Any]] = defaultdict(dict)
        self._row_ids: dict[Owner, int] = {}
        self._is_forgotten = False
        # Whom each answer is about.
        self.subjects: dict[AnswerSlot, Owner] = {}
        # The pupils who were taken out of the scenario since the last load.
        self.left_out: set[str] = set()
        # By assistant: which of "home", "hours" and "pairs" no file gave, and the days off that the file gives.
        self.assumed: dict[str, set[str]] = defaultdict(set)
        self.days_off: dict[str, set[int]] = {}
        self.planning_day = planning_day(store.scenario or Scenario())
        # The ministry's list, if the upload has it.
        self.campuses: dict[str, Campus] = {}
        self.directories: dict[Any, Directory] = {}

    def recall(self, is_export: bool) -> None:
        """Fetches what the last export said, or else the last of the planner's own files."""
        self.is_export, scenario, codes = is_export, self.store.scenario, self.store.keys_by_pk
        for row in LoadedRow.objects.filter(scenario=scenario, is_export=is_export) if scenario else ():
            owners = ((name, codes[model].get(getattr(row, f"{name}_id"))) for name, model in OWNERS.items())
            owner = next(((name, code) for name, code in owners if code), ("", ""))
            self.before[owner], self._row_ids[owner] = row.digests, row.pk

    def packed(self) -> str:
        """The digests of what the file says, as text that an export carries."""
        rows = [[*owner, digests] for owner, digests in self.now.items()]
        return base64.b64encode(zlib.compress(json.dumps([self._scenario_mark, rows]).encode())).decode()

    def unpack(self, text: str) -> None:
        """An export of this scenario is compared with itself, the first time that it is loaded."""
        if self.before["", ""].get("export", digest("")) == digest(text):
            return
        self._is_forgotten, self.before = True, defaultdict(dict)
        self.now["", ""]["export"] = digest(text)
        # If the text is damaged, nothing is known of the file as it was.
        with suppress(ValueError, TypeError, AttributeError, zlib.error):
            mark, rows = json.loads(zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES))
            for kind, code, digests in rows if mark == self._scenario_mark else ():
                self.before[kind, code] = {key: str(value) for key, value in digests.items()}

    def directory(self, model: Any) -> Directory:
        """Finds all schools, or the people who take part. Clear `directories` once those have changed."""
        if model not in self.directories:
            store = self.store
            taking_part = {Assistant: store[AssistantTerms], Pupil: {*store[Enrolment], *self.left_out}}
            entries = (one for one in store[model].values() if model is School or one.key in taking_part[model])
            self.directories[model] = Directory(model, entries, store)
        return self.directories[model]

    def school_day(self, code: str | None) -> DayParts:
        school: School = self.store.instance(self.store[School][code]) if code else School()
        return DayParts(*school.bells(self.institute), school.playtimes or self.institute.playtimes)

    def group_of(self, key: tuple[str, int]) -> Hashable:
        """A key that is the same for supports that are taught together."""
        support, enrolment = self.store[PupilTerms][key], self.store[Enrolment][key[0]]
        if not support["group"]:
            return key
        has_moved = enrolment["moves_on"] and enrolment["moves_on"] <= self.planning_day
        pattern = support["visits"], support["hours"], *support["split"], support["every_other_week"]
        return enrolment["next_school" if has_moved else "school"], support["group"].casefold(), *pattern

    def swap(self, entry: Entry, what: str, text: str) -> str:
        """Remembers a text about this file, and returns the one that the last file left, or ""."""
        owner, key = owner_of(entry), _memory_key(entry, what)
        self.now[owner][key] = text
        return self.before[owner].get(key, "") if entry.before else ""

    def is_as_before(self, entry: Entry, what: str, said: object) -> bool:
        """Whether the last file said the same about this. Remembers what this one says."""
        return self.swap(entry, what, now := digest(said)) == now

    def was_said(self, entry: Entry, what: str) -> bool:
        return bool(entry.before) and _memory_key(entry, what) in self.before[owner_of(entry)]

    def take_each(self, entry: Entry, row: Row, values: dict[str, Any]) -> None:
        for name, value in values.items():
            self.take(entry, row, {name: value})

    def take(self, entry: Entry, row: Row, values: dict[str, Any], said: object = None, what: str = "") -> None:
        """Takes values that go together, unless only the stored ones have changed. If both have, it is a question.

        `said` is what the file says, where the values also rest on what is stored.
        """
        entry.spot, what = entry.spot or row.spot(), what or ",".join(values)
        given = _comparable(values)
        in_file = given if said is None else digest(said)
        last = self.swap(entry, what, given if said is None else f"{in_file}.{given}")
        if last.partition(".")[0] == in_file:
            self.swap(entry, what, last)
            return
        values = {name: value for name, value in values.items() if last or value or name not in _KEPT}
        if not entry.before:
            entry.update(values)
        elif (stored := _comparable({name: entry[name] for name in values})) == _comparable(values):
            return
        elif self.is_shared(entry):
            self.leave_shared(entry, row)
        elif not last or last.endswith(stored):
            entry.update(values)
        else:
            cells = altered_cells(entry, entry, entry | values, self.store) or [("", "", "")]
            if self.prefers_file(entry, row.spot(), *map(", ".join, zip(*cells, strict=True))):
                entry.update(values)

    def prefers_file(self, entry: Entry, spot: SheetSpot, label: str, stored: str, given: str) -> bool:
        """Asks which is right of two texts, for something that has changed both in the file and here."""
        kind, code = owner_of(entry)
        name = self.store[OWNERS[kind]][code]["name"] if kind else entry.get("name", "")
        slot = slot_of("both", code, entry.key, label, stored, given)
        self.subjects[slot] = kind, code
        question = _("%(name)s, %(field)s: this has changed both in the file and here. Which is right?")
        choices = {
            "file": _("The file: %(value)s") % {"value": given},
            "stored": _("What is stored: %(value)s") % {"value": stored},
        }
        return self.findings.ask(slot, question % {"name": name, "field": label}, spot, choices) == "file"

    def is_shared(self, entry: Entry) -> bool:
        """Whether this is a what-if, and the entry belongs to other scenarios too."""
        is_common = entry.model in (School, Diploma) or entry.pk in self._shared.get(entry.model, ())
        return self.is_what_if and bool(entry.before) and is_common

    def leave_shared(self, entry: Entry, row: Row) -> None:
        message = _(
            "The file has other details for “%(value)s”. All years share those, so this what-if leaves them as "
            "they are. To change them, load the file into the original."
        )
        row.note(message % {"value": entry["name"]})

    def check(self, entry: Entry, row: Row) -> None:
        """Applies the model's own rules, such as that a last day is not before the first."""
        if entry.changed and not row.refused:
            try:
                self.store.instance(entry).clean()
            except ValidationError as error:
                name = next(iter(getattr(error, "error_dict", {})), "")
                changed = sorted(entry.changed & row.headings.keys() - {"code", "name"})
                row.refuse(row.first(name) or row.first("school_hours", "lunch", *changed), " ".join(error.messages))

    def identify(self, model: Any, claims: Sequence[RowClaim]) -> list[Entry]:
        """The entry of each claim: that of its code, else a stored one of its name or nearly so, else a new one."""
        table = self.store[model]
        codes = _given_codes(claims, Directory(model, table.values(), self.store))
        given = set(codes)
        free = {code: one for code, one in table.items() if code not in given}
        terms = {Assistant: self.store[AssistantTerms], Pupil: self.store[Enrolment]}.get(model, table)
        known = {code: digests for code, one in table.items() if (digests := self.before[owner_of(one)])}

        def cost(at: int, code: str) -> tuple[bool, bool, bool, int]:
            claim, parts = claims[at], (table[code], terms.get(code), self.store[PupilTerms].get((code, 0)))
            is_other_row = known.get(code, {}).get("row") != digest(claim.row.cells)
            return code not in terms, is_other_row, not claim.is_there(table[code]), differences(claim.said, *parts)

        def is_same(at: int, code: str, question: str, likely: bool | None = None) -> bool:
            names = {"value": claims[at].name, "other": table[code]["name"]}
            # Until she answers, a school is the stored one, or all its pupils would seem to have moved.
            return claims[at].row.ask_if_same(
                (code, claims[at].row.identity), question % names, likely, model is School
            )

        by_name, waiting = defaultdict(list), defaultdict(list)
        for code, one in free.items():
            for name in {digest(name_key(one["name"])), known.get(code, {}).get("called")}:
                by_name[name].append(code)
        for at in (at for at, claim in enumerate(claims) if claim.name and not codes[at]):
            waiting[digest(name_key(claims[at].name))].append(at)
        moved = []
        for name, indexes in waiting.items():
            for at, code in pair_up(indexes, [code for code in by_name[name] if code in free], cost).items():
                if all(cost(at, code)[1:3]):
                    moved.append((at, code))
                else:
                    codes[at] = free.pop(code).key
        # In a file that is clearly the last one again, a name that has moved is still the same row.
        is_reload = 2 * len(known.keys() & set(codes)) >= len(known)
        for at, code in moved:
            question = _("“%(value)s” is stored at another school or address. Is this the same one?")
            if code in free and is_same(at, code, question, (is_reload and code in known) or None):
                codes[at] = free.pop(code).key
        free = {code: one for code, one in free.items() if code in terms and (code in known or model is not School)}
        question = _("“%(value)s” is new, and “%(other)s” is not in the file. Are they the same?")
        for at, claim in enumerate(claims):
            for code in [*free] if claim.name and not codes[at] else ():
                is_renamed = claim.is_there(free[code]) and _may_be_renamed(claim, free[code], partial(cost, at, code))
                if is_renamed and is_same(at, code, question):
                    codes[at] = free.pop(code).key
                    break
        fresh = self.fresh_codes(model, *codes)
        entries = [self.store.add(model, code=code or next(fresh)) for code in codes]
        for entry, claim in zip(entries, claims, strict=True):
            entry.spot, entry.called = entry.spot or claim.row.spot(), claim.name
            called = digest(name_key(claim.name or entry["name"]))
            self.now[owner_of(entry)] |= {"row": digest(claim.row.cells), "called": called}
        self.directories.clear()
        return entries

    def fresh_codes(self, model: Any, *given: str) -> Iterator[str]:
        taken = {code_key(code) for code in (*given, *self.store[model])}
        return (code for number in count(1) if code_key(code := _FIRST_CODES[model].format(number)) not in taken)

    def is_about(self, row: Row, entry: Entry) -> None:
        """Ties the answers about a row to its person, so that they are erased together."""
        for slot in row.own_slots:
            self.subjects.setdefault(slot, owner_of(entry))

    def remember(self, scenario: Scenario) -> None:
        """Stores what this file has said. Call it once the store is saved."""
        both = {owner: self.before[owner] | now for owner, now in self.now.items()}
        said = {owner: one for owner, one in both.items() if self._is_forgotten or one != self.before[owner]}
        stale = [pk for owner, pk in self._row_ids.items() if self._is_forgotten or owner in said]
        LoadedRow.objects.filter(pk__in=stale).delete()
        LoadedRow.objects.bulk_create(
            LoadedRow(scenario=scenario, is_export=self.is_export, digests=digests, **self.link_to(owner))
            for owner, digests in said.items()
        )

    def link_to(self, owner: Owner) -> dict[str, int | None]:
        return {f"{owner[0]}_id": self.store[OWNERS[owner[0]]][owner[1]].pk} if owner[0] else {}


def _memory_key(entry: Entry, what: str) -> str:
    if entry.model in (*OWNERS.values(), AssistantTerms, Enrolment, Scenario):
        return what
    part = entry["number"] if entry.model is PupilTerms else digest(entry.model.__name__, entry.called or entry.key)
    return f"{what} {part}"


def _given_codes(claims: Sequence[RowClaim], stored: Directory) -> list[str]:
    codes = []
    first_rows: dict[Hashable, Row] = {}
    for row in (claim.row for claim in claims):
        code = "" if "code" in row.refused else row.text("code")
        known = stored.with_code(code) if code else []
        if len(code) > 40:
            row.refuse("code", _("This is longer than %(most)s characters.") % {"most": 40})
        elif code and (first := first_rows.setdefault(tuple(known) or code_key(code), row)) is not row:
            message = _("The code “%(value)s” is also in row %(first)s.")
            row.refuse("code", message % {"value": code, "first": first.number})
        codes.append(known[0] if len(known) == 1 else code)
    return codes


def _may_be_renamed(claim: RowClaim, absent: Entry, cost: Callable[[], tuple[Any, ...]]) -> bool:
    """Whether the names are nearly the same, or else the address is, or a part of the name and all the terms."""
    new, old = claim.name, absent["name"]
    shared = {*words_of(new)} & {*words_of(old)} if absent.model is Pupil else claim.said.keys() & {"street", "email"}
    return are_twins(new, old) or fits(new, old) or fits(old, new) or (bool(shared) and not cost()[-1])


def pair_up(rows: Sequence[int], keys: Sequence[Any], cost: Callable[[int, Any], Any]) -> dict[int, Any]:
    """As many pairs as can be made, the cheapest first."""
    if not 1 < len(rows) * len(keys) <= _MOST_PAIRS:
        return dict(zip(rows, keys, strict=False))
    pairs: dict[int, Any] = {}
    for row, key in sorted(product(rows, keys), key=lambda pair: cost(*pair)):
        if row not in pairs and key not in pairs.values():
            pairs[row] = key
    return pairs


def differences(said: dict[str, Any], *entries: Entry | None) -> int:
    return sum(one[name] != value for one in entries if one for name, value in said.items() if name in one)
