"""The assistant who is named beside each pupil."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.assistants import read_assistants, taking_part, with_home
from planning.formats.sheets.records.contacts import fullest_rows, with_contact
from planning.formats.sheets.records.contents import Contents
from planning.formats.sheets.records.directory import Directory, fresh_codes
from planning.formats.sheets.records.lists import Lists
from planning.formats.sheets.text import code_key, name_key


def assistants_of_pupils(pupil_rows: Sequence[Row], contents: Contents, lists: Lists, has_own_sheet: bool) -> list[str]:
    """The code of each row's current assistant, or "". Without a sheet of assistants, a new name is a new one."""
    rows = [row.part("assistant_", name="assistant") for row in pupil_rows]
    named = [row for row in rows if _says(row, "name") or _says(row, "code")]
    if not has_own_sheet:
        coded = [row for row in named if _says(row, "code")]
        fullest = fullest_rows(coded, [code_key(row.text("code")) for row in coded])
        read_assistants(list(fullest.values()), contents, lists, may_assume=True)
        _add_named([row for row in named if not _says(row, "code")], contents)
    directory = Directory("assistant", contents.assistants.values())
    codes = {id(row): _code_in(row, directory, contents) for row in named}
    for code in filter(None, set(codes.values())):
        contents.assistants[code] = taking_part(code, contents)
    return [codes.get(id(row), "") for row in rows]


def _code_in(row: Row, directory: Directory, contents: Contents) -> str:
    """Her code, else her email, tells namesakes apart."""
    if not _says(row, "name"):
        return row.read("code", directory.find, "")
    with_code = [
        code for code in directory.with_code(row.text("code")) if code in directory.candidates(row.text("name"))
    ]
    found = with_code or _with_same_email(row, directory, contents)
    return found[0] if len(found) == 1 else row.read("name", directory.find, "")


def _says(row: Row, field: str) -> bool:
    return not values.is_nothing(row.text(field))


def _with_same_email(row: Row, directory: Directory, contents: Contents) -> list[str]:
    """Of the assistants with this row's name."""
    email = _email_in(row)
    namesakes = directory.candidates(row.text("name"))
    return [code for code in namesakes if email and contents.assistants[code].email.casefold() == email]


def _email_in(row: Row) -> str:
    return row.text("email").casefold() if _says(row, "email") else ""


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
    new_codes = fresh_codes("assistant", set(map(code_key, contents.assistants)))
    for row, found in zip(fullest, matches, strict=True):
        if len(found) > 1:
            continue
        code = found[0] if found else next(new_codes)
        assistant = taking_part(code, contents)
        # She may be called by her code here, which must not become her name.
        named = with_contact(assistant, row)
        assistant = replace(named, name=assistant.name or named.name)
        contents.assistants[code] = with_home(assistant, row, contents, may_assume=True)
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
