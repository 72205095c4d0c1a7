"""The assistant who is named beside each pupil."""

from collections import Counter
from collections.abc import Hashable, Sequence

from planning.formats.sheets import limits
from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.fields import SheetKind
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.findings import Option
from planning.formats.sheets.records.addresses import fullest_rows
from planning.formats.sheets.records.assistants import read_assistants, taking_part
from planning.formats.sheets.records.contacts import name_in
from planning.formats.sheets.records.contents import Contents
from planning.formats.sheets.records.directory import Directory, are_twins
from planning.formats.sheets.records.lists import Lists
from planning.formats.sheets.text import code_key, name_key
from planning.formats.text import fold


def assistants_of_pupils(pupil_rows: Sequence[Row], contents: Contents, lists: Lists, has_own_sheet: bool) -> list[str]:
    """The code of each row's current assistant, or "". Without a sheet of assistants, a new name is a new one."""
    stored = Directory("assistant", contents.assistants.values())
    rows = [_tidied(row.part(SheetKind.ASSISTANTS, "assistant", "assistant_"), stored) for row in pupil_rows]
    if not has_own_sheet:
        coded = [row for row in rows if row.text("code")]
        fullest = fullest_rows(coded, [code_key(row.text("code")) for row in coded])
        read_assistants(list(fullest.values()), contents, lists, may_assume=True)
        rows = _without_twins(rows, contents)
        _add_named([row for row in rows if row.text("name") and not row.text("code")], contents, lists)
    directory = Directory("assistant", contents.assistants.values())
    codes = [_code_in(row, directory, contents) for row in rows]
    for code in filter(None, set(codes)):
        contents.assistants[code] = taking_part(code, contents)
    return codes


def _tidied(row: Row, stored: Directory) -> Row:
    """With her whole name in one cell, and without what only holds the place of a name, a code or an email."""
    if row.text("first_name") or row.text("last_name"):
        row = row.saying(name=name_in(row), first_name="", last_name="")
    for field in ("name", "code", "email"):
        if (text := row.text(field)) and values.is_nobody(text) and not stored.knows(text):
            if field == "name" and not values.is_nothing(text):
                row.note("nobody", field, value=text)
            row = row.saying(**{field: ""})
    return row


def _without_twins(rows: Sequence[Row], contents: Contents) -> list[Row]:
    """A slip in a flat sheet would otherwise make a second assistant. The longer name is taken to be the right one."""
    known = Directory("assistant", contents.assistants.values())
    names = [one.name for one in contents.assistants.values()]
    new = {name_key(name): name for row in rows if (name := row.text("name")) and not known.knows(name)}
    twins = {}
    for key, name in sorted(new.items(), key=lambda item: -len(item[0]))[: limits.MAX_ASSISTANTS]:
        words = {word[:3] for word in key.split()}
        alike = (other for other in names if any(word in fold(other) for word in words))
        if twin := next((other for other in alike if are_twins(name, other)), None):
            twins[key] = twin
        else:
            names.append(name)
    told = []
    for row in rows:
        name, choices = row.text("name"), (Option.SAME, Option.APART)
        twin = twins.get(name_key(name))
        answer = twin and row.ask(
            "twins", "name", (fold(name), fold(twin)), choices, Option.APART, value=name, other=twin
        )
        told.append(row.saying(name=twin) if twin and answer == Option.SAME else row)
    return told


def _add_named(rows: Sequence[Row], contents: Contents, lists: Lists) -> None:
    """One name with several email addresses is several people. A row of that name without one cannot be placed."""
    stored = Directory("assistant", contents.assistants.values())
    keys = [(name_key(row.text("name")), row.text("email").casefold()) for row in rows]
    emails = Counter(name for name, email in set(keys) if email)
    telling = [at for at, (name, email) in enumerate(keys) if email or emails[name] < 2]
    identities: list[Hashable] = [keys[at] if emails[keys[at][0]] > 1 else keys[at][0] for at in telling]
    fullest = list(fullest_rows([rows[at] for at in telling], identities).values())
    for at, row in enumerate(fullest):
        # She may be called by her code here, or by her family name first, which must not become her name.
        if found := stored.candidates(name := row.text("name")):
            fullest[at] = row.saying(
                name=contents.assistants[found[0]].name, code=name if stored.with_code(name) else ""
            )
    read_assistants(fullest, contents, lists, may_assume=True)


def _code_in(row: Row, directory: Directory, contents: Contents) -> str:
    """Her code, else her email, tells namesakes apart."""
    if not row.text("name"):
        return row.read("code", directory.find, "")
    namesakes, email = directory.candidates(row.text("name")), row.text("email").casefold()
    found = [code for code in directory.with_code(row.text("code")) if code in namesakes] or [
        code for code in namesakes if email and contents.assistants[code].email.casefold() == email
    ]
    return found[0] if len(found) == 1 else row.read("name", directory.find, "")
