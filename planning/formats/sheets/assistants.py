"""Assistants: from their own sheet, or from the name beside each pupil."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import product

from planning.formats.sheets import values
from planning.formats.sheets.contacts import fullest_rows, has_place, name_in, with_contact, with_place
from planning.formats.sheets.directory import Claim, Directory, assign_codes
from planning.formats.sheets.headers import WEEKDAYS
from planning.formats.sheets.lists import Lists, WordList
from planning.formats.sheets.records import MAX_DAY_HOURS, UNSPECIFIED, AssistantRecord, Contents
from planning.formats.sheets.rows import Row
from planning.formats.sheets.text import name_key

SKILL_FIELDS = ("levels", "needs", "pairs", "diploma")
_EVERYTHING = frozenset({"home", "hours", "pairs"})


def read_assistants(rows: Sequence[Row], contents: Contents, lists: Lists, may_assume: bool) -> list[str]:
    """Adds and updates assistants in `contents`, and returns each row's code."""
    claims = [Claim(row, _keys(name_in(row), row.text("email"), row.text("postcode"))) for row in rows]
    codes = assign_codes("assistant", claims, contents.assistants, _stored_keys(contents))
    for row, code in zip(rows, codes, strict=True):
        assistant = _with_home(with_contact(_taking_part(code, contents), row), row, contents, may_assume)
        contents.assistants[code] = _with_skills(_with_hours(assistant, row), row, lists)
    return codes


def assistants_of_pupils(pupil_rows: Sequence[Row], contents: Contents, has_own_sheet: bool) -> list[str]:
    """The code of each row's current assistant, or "". Without a sheet of assistants, a new name is a new one."""
    rows = [row.part("assistant_", name="assistant") for row in pupil_rows]
    named = [row for row in rows if not values.is_nothing(row.text("name"))]
    if not has_own_sheet:
        _add_named(named, contents)
    directory = Directory("assistant", contents.assistants.values())
    codes = {id(row): _code_in(row, directory, contents) for row in named}
    for code in filter(None, set(codes.values())):
        contents.assistants[code] = _taking_part(code, contents)
    return [codes.get(id(row), "") for row in rows]


def _code_in(row: Row, directory: Directory, contents: Contents) -> str:
    found = _with_same_email(row, directory, contents)
    return found[0] if len(found) == 1 else row.read("name", directory.find, "")


def _with_same_email(row: Row, directory: Directory, contents: Contents) -> list[str]:
    """Of the assistants with this row's name."""
    email = _email_in(row)
    namesakes = directory.candidates(row.text("name"))
    return [code for code in namesakes if email and contents.assistants[code].email.casefold() == email]


def _email_in(row: Row) -> str:
    return "" if values.is_nothing(row.text("email")) else row.text("email").casefold()


def _add_named(rows: Sequence[Row], contents: Contents) -> None:
    """One name with several email addresses is several people. A row of that name without one cannot be placed."""
    emails = Counter(name for name, email in {(name_key(row.text("name")), _email_in(row)) for row in rows} if email)
    shared = {name for name, count in emails.items() if count > 1}
    rows = [row for row in rows if _email_in(row) or name_key(row.text("name")) not in shared]
    names = [name_key(row.text("name")) for row in rows]
    identities = [(name, name in shared and _email_in(row)) for name, row in zip(names, rows, strict=True)]
    fullest = list(fullest_rows(rows, identities).values())
    stored = Directory("assistant", contents.assistants.values())
    matches = _stored_codes(fullest, stored, contents, shared)
    new = [row for row, found in zip(fullest, matches, strict=True) if not found]
    new_codes = iter(assign_codes("assistant", [Claim(row, ()) for row in new], contents.assistants, {}))
    for row, found in zip(fullest, matches, strict=True):
        if len(found) > 1:
            continue
        code = found[0] if found else next(new_codes)
        assistant = _taking_part(code, contents)
        # She may be called by her code here, which must not become her name.
        named = with_contact(assistant, row)
        assistant = replace(named, name=assistant.name or named.name)
        contents.assistants[code] = _with_home(assistant, row, contents, may_assume=True)
    _note_lookalikes(new, contents)


def _stored_codes(rows: Sequence[Row], stored: Directory, contents: Contents, shared: set[str]) -> list[list[str]]:
    """Whom each row can mean. Of namesakes, the first whose email is not stored takes those that nobody matches."""
    matches = [_with_same_email(row, stored, contents) for row in rows]
    taken = {code for found in matches for code in found}
    for row, found in zip(rows, matches, strict=True):
        if not found:
            name = row.text("name")
            may_be_another = name_key(name) in shared and not stored.with_code(name)
            found += [code for code in stored.candidates(name) if not (may_be_another and code in taken)]
            taken.update(found)
    return matches


def _note_lookalikes(new: Sequence[Row], contents: Contents) -> None:
    """A typing error in a flat sheet would otherwise quietly make a second assistant."""
    names = {assistant.name: name_key(assistant.name) for assistant in contents.assistants.values()}
    shortened: dict[str, str] = {}
    for name, key in names.items():
        for variant in (key[:cut] + key[cut + 1 :] for cut in range(len(key) + 1)):
            shortened.setdefault(variant, name)
    for row in new:
        name = row.text("name")[:200]
        key = name_key(name)
        others = {shortened.get(key[:cut] + key[cut + 1 :], name) for cut in range(len(key) + 1)} - {name}
        if others and not any(map(str.isdigit, key)) and len(key) > 4:
            row.note("lookalike", "name", value=name, other=min(others))


def _keys(name: str, email: str, postcode: str) -> list[Hashable]:
    return [(name_key(name), email.casefold(), postcode), name_key(name)]


def _stored_keys(contents: Contents) -> dict[str, list[Hashable]]:
    return {code: _keys(one.name, one.email, one.address.postcode) for code, one in contents.assistants.items()}


def _taking_part(code: str, contents: Contents) -> AssistantRecord:
    """Whatever is not known of a newcomer counts as assumed, until a column gives it."""
    stored = contents.assistants.get(code)
    if stored is None:
        return AssistantRecord(code, takes_part=True, assumed=_EVERYTHING)
    if stored.takes_part:
        return stored
    return replace(stored, takes_part=True, assumed=stored.assumed | {"hours", "pairs"})


def _with_home(assistant: AssistantRecord, row: Row, contents: Contents, may_assume: bool) -> AssistantRecord:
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
