"""Names, contact details and addresses. An empty cell never wipes one that is stored."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.headers import PLACE_FIELDS
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.contents import Address, PlaceRecord, Position, Record
from planning.formats.sheets.text import name_key, text_of
from planning.geo.lambert import from_lambert72
from planning.geo.postcodes import find_postcode, postcode_position

AnyRecord = TypeVar("AnyRecord", bound=Record)
AnyPlace = TypeVar("AnyPlace", bound=PlaceRecord)

WHO = ("name", "code", "last_name", "first_name")
WHERE = ("postcode", "address", "town", "street", "lat", "lx")

# The last four digits that a town's name follows, since a house number can have four digits too.
_ADDRESS = re.compile(r"(?:(.*)[ ,;])?(?:BE?-)?([1-9]\d{3})(?:[ ,]+([^\d ,]\D*))?", re.I)
_TOWN_LAST = re.compile(r"(.*), ?([^\d,]+)")
# About a metre, since spreadsheets round.
_SAME_DEGREES = 1.5e-5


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
    if not (name or record.name):
        if row.text("code"):
            row.note("no_name", "name")
        else:
            row.error("empty_cell", fields[0] if fields else "code")
    elif name and record.name not in ("", record.code) and not _share_a_word(name, record.name):
        row.note("other_name", "code", value=record.code, other=record.name)
    return replace(
        record,
        name=_newer(name, record.name) or record.code,
        email=row.read("email", values.email, "") or record.email,
        phone=_newer(row.read("phone", values.short(40), ""), record.phone),
    )


def has_place(row: Row) -> bool:
    return any(row.text(field) for field in PLACE_FIELDS)


def fullest_rows(rows: Sequence[Row], identities: Sequence[Hashable]) -> dict[Hashable, Row]:
    """Of the many rows of a flat sheet that describe one school or assistant, the one that says most."""
    fullest: dict[Hashable, Row] = {}
    for row, identity in zip(rows, identities, strict=True):
        fullest[identity] = max(fullest.get(identity, row), row, key=_filled_cells)
    for row, identity in zip(rows, identities, strict=True):
        if quiet_address(row).postcode not in ("", quiet_address(fullest[identity]).postcode):
            row.findings.note("other_place", row.spot(*WHERE), value=row.text("name"), first=fullest[identity].number)
    return fullest


def quiet_address(row: Row) -> Address:
    return address_in(row.quiet())


def address_in(row: Row) -> Address:
    """From separate columns, or from one that holds "Kerkstraat 1, 9000 Gent"."""
    street = row.read("street", values.short(200), "")
    line = row.read("address", values.short(200), "")
    town = row.read("town", values.short(100), "")
    postcode, _, after = row.text("postcode").partition(" ")
    if find_postcode(postcode) and len(after) > 2 and not any(map(str.isdigit, after)):
        postcode, town = values.postcode(postcode), town or after[:100]
    else:
        postcode = row.read("postcode", values.postcode, "")
    if not postcode and (parts := _ADDRESS.fullmatch(town)) and parts[3] and not parts[1]:
        postcode, town = parts[2], parts[3]
    parts = _ADDRESS.fullmatch(line or street)
    if parts and postcode in ("", parts[2]) and (line or not postcode) and (parts[3] or not parts[1] or "," in line):
        postcode, town = parts[2], town or (parts[3] or "")[:100]
        before = (parts[1] or "").strip(" ,;")
        if not town and (ending := _TOWN_LAST.fullmatch(before)):
            before, town = ending[1], ending[2][:100]
        street = (street if line else "") or before
    else:
        street = street or line
    return Address(f"{street} {row.read('house_number', values.short(40), '')}".strip()[:200], postcode, town)


def position_in(row: Row) -> Position | None:
    if row.has("lx") and not row.text("lat"):
        return from_lambert72(row.read("lx", values.number, 0.0), row.read("ly", values.number, 0.0))
    lat, lon = row.read("lat", values.degrees(90), None), row.read("lon", values.degrees(180), None)
    for field, other in (("lat", "lon"), ("lon", "lat")):
        if row.text(other) and not row.text(field):
            row.findings.error("half_a_position", row.spot(field, other))
    return None if lat is None or lon is None or lat == lon == 0 else (lat, lon)


def with_place(record: AnyPlace, row: Row, is_new: bool) -> AnyPlace:
    errors_before = len(row.findings.errors)
    given, position = address_in(row), position_in(row)
    address = Address(*map(_newer, given, record.address))
    has_moved = record.address.postcode not in ("", address.postcode)
    if has_moved:
        address = address._replace(town=given.town)
    stored = record.position or postcode_position(record.address.postcode)
    if position and stored and math.dist(position, stored) < _SAME_DEGREES:
        position = record.position
    elif record.is_set_by_hand:
        if position or has_moved:
            row.findings.note("hand_position_kept", row.spot("lat", *WHERE))
        position = record.position
    elif not position and not has_moved:
        position = record.position
    is_lost = (is_new or has_moved) and not position and not find_postcode(address.postcode)
    if is_lost and len(row.findings.errors) == errors_before:
        code = "unknown_postcode" if address.postcode else "no_position"
        row.findings.error(code, row.spot(*WHERE), value=address.postcode)
    return replace(record, address=address, position=position)


def _filled_cells(row: Row) -> int:
    return sum(bool(row.text(field)) for field in row.columns)


def _share_a_word(name: str, other: str) -> bool:
    return not set(name_key(name).split()).isdisjoint(name_key(other).split())


def _newer(given: str, stored: str) -> str:
    return stored if given in ("", text_of(stored)) else given
