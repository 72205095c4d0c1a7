"""Addresses and positions, from separate columns or from one line."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.fields import PLACE_FIELDS
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.findings import Option, question_key
from planning.formats.sheets.records.contacts import newer
from planning.formats.sheets.records.contents import PlaceRecord, Position, PostalAddress
from planning.formats.sheets.records.directory import are_twins
from planning.formats.text import fold
from planning.geo.doubts import far_from_postcode_m
from planning.geo.lambert import from_lambert72
from planning.geo.postcodes import find_postcode, postcode_position, postcodes_of_town

AnyPlace = TypeVar("AnyPlace", bound=PlaceRecord)

WHERE = ("postcode", "address", "town", "street", "lat", "lx")

# A Dutch one has two letters, which are not the start of "DE PANNE".
_POSTCODE = re.compile(r"(?<![\w/-])(?:(BE?|NL|[LFD])-?)?([1-9]\d{3,4}(?: ?(?!DE|LA|LE|ST)[A-Z]{2}\b)?)(?![\w/])")
_TOWN = re.compile(r"[ ,]*([^\d,;(]*?)(?=\s*(?:[,;(]|\d|\b(?:bus|bte|boîte|box)\b|$))", re.I)
_COUNTRIES = {
    "": "belgie belgium belgique be b",
    "NL-": "nederland netherlands thenetherlands paysbas nl",
    "F-": "frankrijk france fr f",
    "D-": "duitsland germany allemagne deutschland de d",
    "L-": "luxemburg luxembourg lu l",
}
_PREFIXES = {name: prefix for prefix, names in _COUNTRIES.items() for name in names.split()}
# About a metre, since spreadsheets round.
_SAME_DEGREES = 1.5e-5
_MOST_CHOICES = 5


def has_place(row: Row) -> bool:
    return any(row.text(field) for field in PLACE_FIELDS)


def fullest_rows(rows: Sequence[Row], identities: Sequence[Hashable]) -> dict[Hashable, Row]:
    """Of the many rows of a flat sheet that describe one school or assistant, the one that says most."""
    fullest: dict[Hashable, Row] = {}
    for row, identity in zip(rows, identities, strict=True):
        fullest[identity] = max(
            fullest.get(identity, row), row, key=lambda row: sum(map(bool, map(row.text, row.cells)))
        )
    for row, identity in zip(rows, identities, strict=True):
        if quiet_address(row).postcode not in ("", quiet_address(fullest[identity]).postcode):
            row.findings.note("other_place", row.spot(*WHERE), value=row.text("name"), first=fullest[identity].number)
    return fullest


def quiet_address(row: Row) -> PostalAddress:
    return address_in(row.quiet())


def address_in(row: Row, stored_postcode: str = "") -> PostalAddress:
    street, line = row.read("street", values.short(200), ""), row.read("address", values.short(200), "")
    town = row.read("town", values.short(100), "")
    postcode, _, after = row.text("postcode").partition(" ")
    if find_postcode(postcode) and len(after) > 2 and not any(map(str.isdigit, after)):
        postcode, town = values.postcode(postcode), town or after
    else:
        postcode = row.read("postcode", values.postcode, "")
    if not postcode and (in_town := _split(town)).postcode and not in_town.street:
        _, postcode, town = in_town
    if postcode and not line:
        parts = PostalAddress(street)
    elif (parts := _split(line or street)).postcode and postcode not in ("", parts.postcode):
        row.error("two_postcodes", "postcode", value=postcode, other=parts.postcode)
    street = f"{street if line and street else parts.street} {row.read('house_number', values.short(40), '')}"
    postcode, town = postcode or parts.postcode, (town or parts.town)[:100]
    if (country := fold(row.text("country"))) and postcode[:1].isdigit():
        postcode = (_PREFIXES.get(country, f"{country[:2].upper()}-") + postcode)[:12]
    if town and not (row.text("lat") or row.text("lx")):
        postcode = _checked(row, postcode, town, stored_postcode)
    return PostalAddress(street.strip()[:200], postcode, town)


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
    given, position = address_in(row, record.address.postcode), position_in(row)
    address = PostalAddress(*map(newer, given, record.address))
    has_moved = record.address.postcode not in ("", address.postcode)
    if has_moved:
        address = address._replace(town=given.town)
    stored = record.position or postcode_position(record.address.postcode)
    is_same = bool(position and stored and math.dist(position, stored) < _SAME_DEGREES)
    is_elsewhere = has_moved or bool(record.address.street and not are_twins(address.street, record.address.street))
    about = (record.code, address, position)
    if record.is_set_by_hand:
        if (position and not is_same) or has_moved:
            row.findings.note("hand_position_kept", row.spot("lat", *WHERE))
        position = record.position
    # Once the address is stored, only her answer still tells that this position was left over.
    elif (is_same and is_elsewhere) or question_key("old_position", about) in row.findings.answers:
        choices = (Option.USE_POSTCODE, Option.KEEP_POSITION)
        likely = choices[not find_postcode(address.postcode)]
        if row.ask("old_position", "lat", about, choices, likely, value=record.name) == Option.USE_POSTCODE:
            position = None
    elif is_same or not (position or has_moved):
        position = record.position
    is_lost = (is_new or has_moved) and not position and not find_postcode(address.postcode)
    if is_lost and len(row.findings.errors) == errors_before:
        code = "unknown_postcode" if address.postcode else "no_position"
        row.findings.error(code, row.spot(*WHERE), value=address.postcode)
    return replace(record, address=address, position=position)


def _split(line: str) -> PostalAddress:
    """The postcode is the last number of its shape that is not the house number."""
    rest, _, last = line.rpartition(",")
    # Luxembourg is also a Belgian province.
    country = _PREFIXES.get(fold(last)) if rest and not fold(last).startswith("lux") else None
    line = line if country is None else rest
    for found in reversed(list(_POSTCODE.finditer(line))):
        before, after = line[: found.start()].strip(" ;-"), line[found.end() :]
        named = _TOWN.match(after)
        town, more = (named[1], after[named.end() :].strip(" ,;")) if named else ("", "")
        prefix = f"{found[1]}-" if found[1] not in (None, "B", "BE") else country or ""
        if before and not (found[1] or re.search(r"[\d,]", before)) and _is_house_number(found[2], before, after, town):
            continue
        if not town and not re.search(r"\d", before.rstrip(",").rpartition(",")[2]):
            before, _, town = before.rstrip(",").rpartition(",")
        return PostalAddress(f"{before.strip(' ,;')} {more}".strip(), (prefix + found[2])[:12], town.strip())
    street, _, town = line.rpartition(",")
    return PostalAddress(street.strip(), "", town.strip()) if postcodes_of_town(town) else PostalAddress(line)


def _is_house_number(number: str, street: str, after: str, town: str) -> bool:
    """Of the first number after a street's name."""
    if any(one.code == number for name in (town, street) for one in postcodes_of_town(name)):
        return False
    return not town or after.startswith(",") or bool(postcodes_of_town(town))


def _is_in(postcode: str, town: str) -> bool:
    towns = postcodes_of_town(town) if find_postcode(postcode) else ()
    return any(not far_from_postcode_m(one.lat, one.lon, postcode) for one in towns)


def _checked(row: Row, postcode: str, town: str, stored: str) -> str:
    """We know every municipality, but not every village: a town that we do not know passes."""
    of_town = {f"{one.code} {town}": one.code for one in postcodes_of_town(town)[:_MOST_CHOICES]}
    field, given = next(filter(row.has, WHERE)), find_postcode(postcode)
    if not of_town or _is_in(postcode or stored, town) or (postcode and not given):
        return postcode
    if given:
        choices = {f"{postcode} {given.town}": postcode} | of_town
        shown = {"value": postcode, "town": town, "other": given.town}
        return choices[row.ask("other_town", field, (postcode, town), [*choices], next(iter(choices)), **shown) or ""]
    likely = next(iter(of_town)) if len({code[0] for code in of_town}) == 1 else None
    return of_town.get(row.ask("town_only", field, town, [*of_town], likely, value=town) or "", "")
