"""Where homes and schools are: the address and position that a row gives, and the square table of km."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from django.utils.translation import gettext as _
from numpy.typing import NDArray
from xlsxwriter.utility import xl_col_to_name

from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.values import Cell, PostalAddress, is_blank, split_address, text_at, text_of
from planning.formats.text import fold
from planning.geo.estimate import from_lambert72
from planning.geo.postcodes import far_from_postcode_m, find_postcode, is_dutch_town, postcodes_of_town
from planning.imports.columns import PLACE_KEYS, SheetTable
from planning.imports.lists import Directory
from planning.imports.merging import Merge
from planning.imports.rows import Findings, Row, SheetSpot, lone_cell, slot_of
from planning.imports.store import Entry, Store
from planning.models import Assistant, PositionSource, School
from planning.places.positions import POSITION_FIELDS, locate

WHERE = ("postcode", "address", "town", "street", "lat", "lx")
# About a metre, since spreadsheets round.
_SAME_DEGREES = 1.5e-5
_MOST_CHOICES = 8
# Written before a code that an assistant and a school share.
CODE_PREFIXES: dict[type, str] = {Assistant: "TA:", School: "school:"}
_METRES = {"m", "meter", "meters", "metre", "metres"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MAX_KM = 2_000
_MOST_CELL_ERRORS = 500
_ROWS_SEARCHED = 30


def has_place(row: Row) -> bool:
    return any(map(row.text, (*PLACE_KEYS, "lx")))


def written_address(row: Row) -> PostalAddress:
    return _address(*map(row.text, ("street", "house_number", "postcode", "town", "country", "address")))


@lru_cache(maxsize=4096)
def _address(street: str, number: str, postcode: str, town: str, country: str, line: str) -> PostalAddress:
    code, _space, after = postcode.partition(" ")
    if find_postcode(code) and len(after) > 2 and not any(map(str.isdigit, after)):
        postcode, town = code, town or after
    postcode = values.plain_postcode(postcode)
    if not postcode and (in_town := split_address(town)).postcode and not in_town.street:
        postcode, town = in_town[1:]
    parts = PostalAddress(street) if postcode and not line else split_address(line or street)
    street, postcode = f"{street if line and street else parts.street} {number}", postcode or parts.postcode
    if (country := fold(country)) and postcode[:1].isdigit():
        postcode = values.PREFIXES.get(country, f"{country[:2].upper()}-") + postcode
    return PostalAddress(street.strip()[:200], postcode[:12], (town or parts.town)[:100])


def position_in(row: Row) -> tuple[float, float] | None:
    def degrees(text: str, most: int) -> float:
        if abs(value := values.number(text)) > most:
            raise UnreadableError(_("“%(value)s” is not a position in degrees.") % {"value": text})
        return value

    if row.has("lx") and not row.text("lat"):
        return from_lambert72(row.read("lx", values.number, 0.0), row.read("ly", values.number, 0.0))
    lat, lon = row.read("lat", partial(degrees, most=90), None), row.read("lon", partial(degrees, most=180), None)
    if bool(row.text("lat")) != bool(row.text("lon")):
        row.refuse(row.first("lat", "lon"), _("A position needs both a latitude and a longitude."))
    return None if lat is None or lon is None or lat == lon == 0 else (lat, lon)


def take_place(entry: Entry, row: Row, merge: Merge) -> None:
    """A position that was set by hand stays. One that is left over from the old address goes."""
    position, address = position_in(row), written_address(row)
    if address.postcode and (other := split_address(row.text("address")).postcode) and other not in address.postcode:
        message = _("This says %(value)s, and the address beside it says %(other)s.")
        row.refuse("postcode", message % {"value": address.postcode, "other": other}, [other])
    if address.town and not position and not (merge.is_export and entry["postcode"] == address.postcode):
        address = address._replace(postcode=_checked_postcode(row, address, entry["postcode"]))
    if any(address):
        # The town of the old postcode must not stay.
        has_moved = bool(address.postcode) and entry["postcode"] not in ("", address.postcode)
        said = {key: value or entry[key] for key, value in address._asdict().items()}
        merge.take(entry, row, said | ({"town": address.town} if has_moved else {}), said=address)
    before = merge.store.instance(entry, before=True) if entry.before else None
    if merge.is_as_before(entry, "position", position):
        is_left_over, position = bool(position), None
    else:
        is_left_over = bool(before and position and before.point and math.dist(position, before.point) < _SAME_DEGREES)
    place = merge.store.instance(entry)
    old = before if before and before.address else place
    is_elsewhere = place.postcode != old.postcode or not values.are_twins(place.street, old.street or place.street)
    if before and before.position_source == PositionSource.HAND:
        if is_elsewhere or (position and not is_left_over):
            row.note(_("This position was set by hand, and stays as it is."), row.first("lat", *WHERE))
    elif before and is_left_over and is_elsewhere:
        question = _("“%(value)s” has a new address, but the latitude and longitude of the old one. Where is it?")
        choices = {
            "postcode": _("At the new address, roughly placed by its postcode"),
            "position": _("At that latitude and longitude"),
        }
        likely = "postcode" if find_postcode(place.postcode) else "position"
        row.own_slots.append(slot := slot_of("position", entry.key, address))
        answer = row.findings.ask(slot, question % {"value": entry["name"]}, row.spot("lat"), choices, likely)
        position, before = None if answer == "postcode" else before.point, None
    place.lat, place.lon = position or (None, None)
    locate(place, before, PositionSource.FILE)
    located = {name: getattr(place, name) for name in POSITION_FIELDS}
    if not merge.is_shared(entry):
        entry.update(located)
    elif place.point != (entry["lat"], entry["lon"]):
        merge.leave_shared(entry, row)
    if place.point is None and (not entry.before or "postcode" in entry.changed) and row.refused.isdisjoint(PLACE_KEYS):
        unknown = _("“%(value)s” is not a Belgian postcode that we know.") % {"value": address.postcode}
        cause = unknown if address.postcode else _("Nothing says where this is.")
        row.refuse(row.first(*WHERE), " ".join([cause, _("Give a Belgian postcode, or a latitude and a longitude.")]))


def _checked_postcode(row: Row, address: PostalAddress, stored: str) -> str:
    """We know every municipality, but not every village: a town that we do not know passes."""
    _street, postcode, town = address
    of_town, meant = postcodes_of_town(town), postcode or stored
    choices = {one.code: f"{one.code} {town}" for one in of_town[:_MOST_CHOICES]}
    lies_in_town = find_postcode(meant) and any(not far_from_postcode_m(*one[2:], meant) for one in of_town)
    given, spot = find_postcode(postcode), row.spot(row.first(*WHERE))
    is_dutch = bool(given and not choices and is_dutch_town(postcode, town))
    if lies_in_town or (postcode and not given) or not (choices or is_dutch):
        return postcode or (stored if choices else "")
    if given:
        question = _("%(value)s is the postcode of %(other)s, not of %(town)s. Where is this?")
        choices = {postcode: f"{postcode} {given.town}"} | (choices or {f"NL-{postcode}": f"NL-{postcode} {town}"})
        names = {"value": postcode, "town": town, "other": given.town}
        return row.findings.ask(slot_of("town", postcode, fold(town)), question % names, spot, choices) or postcode
    first = next(iter(choices))
    likely = None if any(far_from_postcode_m(*one[2:], first) for one in of_town) else first
    question = _("There is no postcode, only “%(value)s”. Which is it?") % {"value": town}
    return row.findings.ask(slot_of("town", fold(town)), question, spot, choices, likely) or first


class Distances(NamedTuple):
    """`metres[i, j]` leads from place i to place j, and is -1 where the table has a gap."""

    places: list[Entry]
    metres: NDArray[np.int32]


def read_distances(table: SheetTable, store: Store, findings: Findings) -> Distances | None:
    sheet, top = table.sheet, table.header
    if not (body := [at for at in range(top + 1, len(sheet.rows)) if not all(map(is_blank, sheet.rows[at]))]):
        findings.note(_("This sheet has no rows."), SheetSpot(sheet.label))
        return None

    def label(row: int, column: int) -> Row:
        return lone_cell(sheet.label, row, column, text_at(sheet.rows[row], column), "place", findings)

    header = [text_of(cell) for cell in sheet.rows[top]]
    edge = _label_column(header, [sheet.rows[at] for at in body[:_ROWS_SEARCHED]])
    across = {at: label(top, at) for at, title in enumerate(header) if title and at != edge}
    down = {at: label(at, edge) for at in body}
    columns, rows = _places(across, store), _places(down, store)
    for found, others, labels in ((columns, rows, across), (rows, columns, down)):
        for cell in (labels[at] for place, at in found.items() if place not in others):
            message = _("“%(value)s” stands along only one edge of the table.") % {"value": cell.text("name")}
            cell.refuse("name", message, is_own=False)
    if len(places := [place for place in columns if place in rows]) < 2:
        # The export of a table that has one place left holds no distance, and is no mistake.
        if not places or len(down) > 1:
            message = _("Expected a table of km with the codes of assistants and schools along both edges.")
            message += " " + _("Load the assistants and schools first, or together with this table.")
            findings.error(message, SheetSpot(sheet.label, top + 1))
        return None
    unit = 1000 if fold(text_at(header, edge)) in _METRES else 1
    km = _read_km(table, [rows[one] for one in places], [columns[one] for one in places], unit, findings)
    metres = np.nan_to_num(np.rint(km * 1000), nan=-1).astype(np.int32)
    return Distances([store[model][code] for model, code in places], metres)


def _label_column(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> int:
    """The column in which most of the header's labels come back: nearly always the first."""
    labels = {values.code_key(label) for label in header if label}
    columns = [{values.code_key(text_at(row, at)) for row in rows} - {""} for at in range(max(map(len, rows)))]
    return max(range(len(columns)), key=lambda at: (len(columns[at] & labels), bool(columns[at])))


def _places(labels: dict[int, Row], store: Store) -> dict[tuple[type, str], int]:
    """The row or column of each assistant and school."""
    directories = {model: Directory(model, store[model].values(), store) for model in CODE_PREFIXES}
    found: dict[tuple[type, str], int] = {}
    for at, cell in labels.items():
        label = cell.text("name")
        marked = [model for model, prefix in CODE_PREFIXES.items() if label.casefold().startswith(prefix.casefold())]
        name = label.partition(":")[2].strip() if marked else label
        places = [(model, code) for model in marked or CODE_PREFIXES for code in directories[model].exactly(name)]
        if not places:
            message = _("“%(value)s” is no assistant or school, so its distances are left out.")
            cell.note(message % {"value": label}, "name")
        elif places[1:]:
            message = _("“%(value)s” can mean more than one assistant or school.") % {"value": label}
            cell.refuse("name", message, [CODE_PREFIXES[model] + code for model, code in places], is_own=False)
        elif found.setdefault(places[0], at) != at:
            cell.refuse("name", _("“%(value)s” stands twice along this edge of the table.") % {"value": label})
    return found


def _read_km(table: SheetTable, rows: list[int], columns: list[int], unit: int, findings: Findings) -> NDArray[Any]:
    """`unit` is 1000 for a table in metres."""
    cells, label = table.sheet.rows, table.sheet.label
    hint = _("Give km. If the whole table is in metres, write m in its top left corner.")

    def distance(text: str) -> float:
        if not 0 <= (value := _number(text) / unit) <= _MAX_KM:
            message = _("“%(value)s” is not a distance from 0 to %(most)s km.") % {"value": text, "most": _MAX_KM}
            raise UnreadableError(f"{message} {hint}")
        return value

    for at in (at for at in rows if not all(map(is_blank, cells[at][len(cells[table.header]) :]))):
        question = _("This row has more cells than the header.")
        choices = {"cut": _("Leave out the cells past the header")}
        findings.ask(slot_of("overlong", cells[table.header]), question, SheetSpot(label, at + 1), choices)
    square = [[cells[row][at] if at < len(cells[row]) else "" for at in columns] for row in rows]
    km = np.array([[*map(_number, line)] for line in square]) / unit
    if unit > 1 and not (km >= 1).any():
        # No table has only distances below 1 km, so "21.400" has a mark between its thousands.
        km = np.array([[_number(_ungrouped(cell)) for cell in line] for line in square]) / unit
    np.fill_diagonal(km, 0)
    wrong = np.argwhere((km < 0) | (km > _MAX_KM))
    for row, column in wrong[:_MOST_CELL_ERRORS]:
        cell = lone_cell(label, rows[row], columns[column], text_of(square[row][column]), "km", findings)
        km[row, column] = cell.read("name", distance, math.nan)
    if len(wrong) > _MOST_CELL_ERRORS:
        findings.error(hint, SheetSpot(label))
    above = np.triu_indices(len(km), 1)
    if np.isnan(km[above]).all() or np.isnan(km.T[above]).all():
        findings.note(_("Half of the table is empty, so each distance counts in both directions."), SheetSpot(label))
        km = np.where(np.isnan(km), km.T, km)
    if len(gaps := np.argwhere(np.isnan(km))):
        message = _("Empty cells (%(count)s, from this one on) get their km from the roads or an estimate.")
        first = SheetSpot(label, rows[gaps[0][0]] + 1, xl_col_to_name(columns[gaps[0][1]]))
        findings.note(message % {"count": len(gaps)}, first)
    return km.clip(0, _MAX_KM)


def _ungrouped(cell: Cell) -> Cell:
    return re.sub("[.,]", "", cell) if isinstance(cell, str) and _THOUSANDS.fullmatch(cell.strip()) else cell


def _number(cell: Cell) -> float:
    """The number in a cell: NaN for an empty one, and -1 for one that cannot be read."""
    if isinstance(cell, float):
        return cell
    # Nearly every cell of a large CSV table is of this shape.
    if cell.isascii() and (plain := cell.replace(",", ".")).replace(".", "", 1).isdigit():
        return float(plain)
    try:
        return math.nan if fold(cell) in ("", "x") else values.number(text_of(cell).removesuffix("km").strip())
    except UnreadableError:
        return -1
