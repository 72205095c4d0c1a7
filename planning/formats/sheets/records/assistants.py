"""Assistants and their terms."""

from collections.abc import Hashable, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import product

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.headers import WEEKDAYS
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.contacts import has_place, name_in, with_contact, with_place
from planning.formats.sheets.records.contents import MAX_DAY_HOURS, UNSPECIFIED, AssistantRecord, Contents
from planning.formats.sheets.records.directory import Claim, assign_codes
from planning.formats.sheets.records.lists import Lists, WordList
from planning.formats.sheets.records.namesakes import count_changes
from planning.formats.sheets.text import name_key

SKILL_FIELDS = ("levels", "needs", "pairs", "diploma")
_EVERYTHING = frozenset({"home", "hours", "pairs"})


def read_assistants(rows: Sequence[Row], contents: Contents, lists: Lists, may_assume: bool) -> list[str]:
    """Adds and updates assistants in `contents`, and returns each row's code."""
    scratch_lists = deepcopy(lists)

    def changes(index: int, code: str) -> int:
        tried = _read_assistant(rows[index].quiet(), code, contents, scratch_lists, may_assume)
        return count_changes(contents.assistants[code], tried)

    claims = [Claim(row, _keys(name_in(row), row.text("email"), row.text("postcode"))) for row in rows]
    codes = assign_codes("assistant", claims, contents.assistants, _stored_keys(contents), changes)
    for row, code in zip(rows, codes, strict=True):
        contents.assistants[code] = _read_assistant(row, code, contents, lists, may_assume)
    return codes


def _read_assistant(row: Row, code: str, contents: Contents, lists: Lists, may_assume: bool) -> AssistantRecord:
    assistant = with_home(with_contact(taking_part(code, contents), row), row, contents, may_assume)
    return _with_skills(_with_hours(assistant, row), row, lists)


def _keys(name: str, email: str, postcode: str) -> list[Hashable]:
    return [(name_key(name), email.casefold(), postcode), name_key(name)]


def _stored_keys(contents: Contents) -> dict[str, list[Hashable]]:
    return {code: _keys(one.name, one.email, one.address.postcode) for code, one in contents.assistants.items()}


def taking_part(code: str, contents: Contents) -> AssistantRecord:
    """Whatever is not known of a newcomer counts as assumed, until a column gives it."""
    stored = contents.assistants.get(code)
    if stored is None:
        return AssistantRecord(code, takes_part=True, assumed=_EVERYTHING)
    if stored.takes_part:
        return stored
    return replace(stored, takes_part=True, assumed=stored.assumed | {"hours", "pairs"})


def with_home(assistant: AssistantRecord, row: Row, contents: Contents, may_assume: bool) -> AssistantRecord:
    if may_assume and not has_place(row):
        return assistant
    placed = with_place(assistant, row, is_new=assistant.code not in contents.assistants)
    is_confirmed = (placed.address, placed.position) != (assistant.address, assistant.position)
    return replace(placed, assumed=placed.assumed - {"home"}) if is_confirmed else placed


def _with_hours(assistant: AssistantRecord, row: Row) -> AssistantRecord:
    ceiling = row.update("max_week_km", _week_km, assistant.max_week_km, None)
    if not row.has(*WEEKDAYS):
        return replace(assistant, max_week_km=ceiling)
    read = values.whole(0, MAX_DAY_HOURS)
    hours = tuple(row.update(day, read, stored, 0) for day, stored in zip(WEEKDAYS, assistant.hours, strict=True))
    if not any(hours):
        row.note("no_hours", "mon")
    is_confirmed = hours != assistant.hours or not any(hours)
    assumed = assistant.assumed - {"hours"} if is_confirmed else assistant.assumed
    return replace(assistant, hours=hours, max_week_km=ceiling, assumed=assumed)


def _week_km(text: str) -> int | None:
    is_grouped = len(text) == 5 and text[1] in ".," and text[0] != "0"
    return None if values.is_nothing(text) else values.whole(0, 100_000)(text[0] + text[2:] if is_grouped else text)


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
