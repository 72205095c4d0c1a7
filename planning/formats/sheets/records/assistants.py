"""Assistants and their terms."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import product

from planning.formats.clock import clock
from planning.formats.sheets.columns import times, values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.columns.words import WEEKDAYS
from planning.formats.sheets.records.addresses import has_place, with_place
from planning.formats.sheets.records.assumptions import assumption_marks
from planning.formats.sheets.records.contacts import name_in, team_in, with_contact
from planning.formats.sheets.records.contents import MAX_DAY_HOURS, UNSPECIFIED, AssistantRecord, Contents
from planning.formats.sheets.records.directory import RowKeys, assign_codes, count_changes
from planning.formats.sheets.records.lists import Lists, WordList
from planning.formats.sheets.text import name_key

SKILL_FIELDS = ("levels", "needs", "pairs", "diploma")


def read_assistants(rows: Sequence[Row], contents: Contents, lists: Lists, may_assume: bool) -> list[str]:
    """Adds and updates assistants in `contents`, and returns each row's code."""

    def read(row: Row, code: str) -> AssistantRecord:
        before = taking_part(code, contents)
        assistant = _with_home(with_contact(before, row), row, contents, may_assume)
        assistant = _with_skills(_with_times(assistant, row, contents), row, lists)
        still = {
            what for what, mark in assumption_marks(assistant, before.assumed).items() if mark in row.text("assumed")
        }
        return replace(assistant, team=team_in(row, assistant.team, contents), assumed=assistant.assumed | still)

    def changes(index: int, code: str) -> int:
        return count_changes(contents.assistants[code], read(rows[index].quiet(), code))

    claims = [RowKeys(row, _keys(name_in(row), row.text("email"), row.text("postcode"))) for row in rows]
    stored_keys = {code: _keys(one.name, one.email, one.address.postcode) for code, one in contents.assistants.items()}
    codes = assign_codes("assistant", claims, contents.assistants, stored_keys, changes)
    for row, code in zip(rows, codes, strict=True):
        contents.assistants[code] = read(row, code)
    return codes


def taking_part(code: str, contents: Contents) -> AssistantRecord:
    """Whatever is not known of a newcomer counts as assumed, until a column gives it."""
    stored = contents.assistants.get(code, AssistantRecord(code, assumed=frozenset({"home"})))
    return (
        stored if stored.takes_part else replace(stored, takes_part=True, assumed=stored.assumed | {"hours", "pairs"})
    )


def _keys(name: str, email: str, postcode: str) -> list[Hashable]:
    name, email = name_key(name), email.casefold()
    return [(name, email, postcode), (name, email or postcode), name]


def _with_home(assistant: AssistantRecord, row: Row, contents: Contents, may_assume: bool) -> AssistantRecord:
    if may_assume and not has_place(row):
        return assistant
    placed = with_place(assistant, row, is_new=assistant.code not in contents.assistants)
    is_confirmed = (placed.address, placed.position) != (assistant.address, assistant.position)
    return replace(placed, assumed=placed.assumed - {"home"}) if is_confirmed else placed


def _with_times(assistant: AssistantRecord, row: Row, contents: Contents) -> AssistantRecord:
    def read(text: str) -> float:
        return times.periods(text, 0, MAX_DAY_HOURS, contents.period_minutes)

    assistant = replace(assistant, **row.plain_values(AssistantRecord()))
    for start, end in zip(assistant.earliest, assistant.latest, strict=True):
        if start and end and end <= start and row.has("latest", "earliest"):
            row.findings.error("not_after", row.spot("latest", "earliest"), value=clock(end), other=clock(start))
    if not row.has(*WEEKDAYS):
        return assistant
    hours = tuple(row.update(day, read, stored, 0) for day, stored in zip(WEEKDAYS, assistant.hours, strict=True))
    if not any(hours):
        row.note("no_hours", "mon")
    is_confirmed = hours != assistant.hours or not any(hours)
    return replace(assistant, hours=hours, assumed=assistant.assumed - {"hours"} if is_confirmed else assistant.assumed)


def _with_skills(assistant: AssistantRecord, row: Row, lists: Lists) -> AssistantRecord:
    if not row.has(*SKILL_FIELDS):
        return assistant
    errors_before = len(row.findings.errors)
    diploma = row.update("diploma", lambda text: _diploma(text, lists), assistant.diploma, "")
    pairs = assistant.pairs
    if row.has("levels", "needs", "pairs"):
        levels = row.update("levels", lists.levels.find_all, _side_held(assistant, 0, lists.levels), frozenset())
        needs = row.update("needs", lists.needs.find_all, _side_held(assistant, 1, lists.needs), frozenset())
        pairs = row.read("pairs", lists.pairs, frozenset())
        if row.has("levels", "needs"):
            pairs |= frozenset(product(levels, needs))
        if pairs == {pair for pair in assistant.pairs if UNSPECIFIED not in pair}:
            pairs = assistant.pairs
    if not pairs and not diploma and len(row.findings.errors) == errors_before:
        row.findings.note("no_skills", row.spot(*SKILL_FIELDS))
    is_confirmed = (pairs, diploma) != (assistant.pairs, assistant.diploma) or not pairs
    assumed = assistant.assumed - {"pairs"} if is_confirmed else assistant.assumed
    return replace(assistant, diploma=diploma, pairs=pairs, assumed=assumed)


def _side_held(assistant: AssistantRecord, side: int, words: WordList) -> frozenset[str]:
    """For a sheet with only levels or only needs. Of the other she keeps what she has; if that is unknown, all."""
    known = () if "pairs" in assistant.assumed else assistant.pairs
    return frozenset({pair[side] for pair in known if UNSPECIFIED not in pair} or words.names)


def _diploma(text: str, lists: Lists) -> str:
    return "" if values.is_nothing(text) and not lists.diplomas.knows(text) else lists.diplomas.find(text)
