"""Names and contact details. An empty cell never wipes one that is stored."""

from dataclasses import replace
from typing import TypeVar

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.contents import Contents, Record
from planning.formats.sheets.text import name_key, text_of
from planning.formats.text import fold

AnyRecord = TypeVar("AnyRecord", bound=Record)


def name_in(row: Row) -> str:
    """Beside a first name, "name" is the family name."""
    first, last, name = row.text("first_name"), row.text("last_name"), row.text("name")
    if name and (last in name if last else name.startswith(f"{first} ")):
        return name
    return " ".join(filter(None, (first or (last and name), last or name)))


def with_contact(record: AnyRecord, row: Row) -> AnyRecord:
    fields = [field for field in ("name", "last_name", "first_name") if row.has(field)]
    for field in fields:
        row.read(field, values.short(200), "")
    name = name_in(row)[:200]
    if name == "0" and not row.text("code"):
        row.error("placeholder", fields[0], value=name)
    elif not (name or record.name):
        if row.text("code"):
            row.note("no_name", "name")
        else:
            row.error("empty_cell", fields[0] if fields else "code")
    elif name and record.name not in ("", record.code) and not _share_a_word(name, record.name):
        row.note("other_name", "code", value=record.code, other=record.name)
    return replace(
        record,
        name=newer(name, record.name) or record.code,
        email=row.read("email", values.email, "") or record.email,
        phone=newer(row.read("phone", values.short(40), ""), record.phone),
    )


def team_in(row: Row, stored: str, contents: Contents) -> str:
    """A team that is new is added."""
    name = row.update("team", values.short(100), stored, "")
    if name in contents.teams or values.is_nothing(name):
        return name if name in contents.teams else ""
    if not (known := [team for team in contents.teams if fold(team) == fold(name)]):
        contents.teams.append(name)
    return known[0] if known else name


def newer(given: str, stored: str) -> str:
    return stored if given in ("", text_of(stored)) else given


def _share_a_word(name: str, other: str) -> bool:
    return not set(name_key(name).split()).isdisjoint(name_key(other).split())
