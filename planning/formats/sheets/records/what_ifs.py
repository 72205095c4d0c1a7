"""A file that is loaded into a what-if leaves alone what all scenarios share."""

from collections.abc import Mapping
from dataclasses import fields, replace

from planning.formats.sheets.columns.fields import SheetKind
from planning.formats.sheets.findings import CellSpot, Findings
from planning.formats.sheets.records.contents import Contents, SchoolRecord

_CONTACT = ("name", "email", "phone")
_SHARED = {
    SheetKind.SCHOOLS: [one.name for one in fields(SchoolRecord) if one.name != "takes_part"],
    SheetKind.ASSISTANTS: [*_CONTACT, "address", "position", "is_set_by_hand", "team"],
    SheetKind.PUPILS: [*_CONTACT, "first_name", "last_name"],
}


def keep_shared(
    stored: Contents, contents: Contents, mentioned: Mapping[SheetKind, Mapping[str, CellSpot]], findings: Findings
) -> None:
    """Puts the stored values back in `contents`, with a note for each row that would have changed one."""
    for kind, names in _SHARED.items():
        before = {one.code: one for one in getattr(stored, kind).values() if one.code in stored.read_only[kind]}
        records = getattr(contents, kind)
        for key, record in records.items():
            kept = replace(record, **{name: getattr(before.get(record.code, record), name) for name in names})
            if kept != record:
                records[key] = kept
                findings.note("shared_left_alone", mentioned.get(kind, {}).get(key, CellSpot()), value=kept.name)
    for name, diploma in stored.diplomas.items():
        if contents.diplomas[name] != diploma:
            contents.diplomas[name] = diploma
            findings.note("shared_left_alone", CellSpot(), value=name)
