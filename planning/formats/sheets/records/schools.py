"""Schools: from their own sheet, from the ministry's campus list, or from the columns beside each pupil."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.records.contacts import (
    WHERE,
    address_in,
    fullest_rows,
    has_place,
    position_in,
    quiet_address,
    with_contact,
    with_place,
)
from planning.formats.sheets.records.contents import Address, Contents, SchoolRecord
from planning.formats.sheets.records.directory import Claim, Directory, assign_codes
from planning.formats.sheets.records.namesakes import count_changes
from planning.formats.sheets.text import code_key, fold, name_key


def read_schools(rows: Sequence[Row], contents: Contents) -> list[str]:
    """Adds and updates schools in `contents`, and returns each row's code."""

    def changes(index: int, code: str) -> int:
        return count_changes(contents.schools[code], _read_school(rows[index].quiet(), code, contents))

    claims = [Claim(row, _keys(row.text("name"), quiet_address(row))) for row in rows]
    stored_keys = {code: _keys(school.name, school.address) for code, school in contents.schools.items()}
    codes = assign_codes("school", claims, contents.schools, stored_keys, changes)
    for row, code in zip(rows, codes, strict=True):
        contents.schools[code] = _read_school(row, code, contents)
    return codes


def _read_school(row: Row, code: str, contents: Contents) -> SchoolRecord:
    school = with_contact(contents.schools.get(code, SchoolRecord(code)), row)
    school = with_place(school, row, is_new=code not in contents.schools)
    return replace(school, blocked_days=row.update("blocked_days", row.parse_days, school.blocked_days, ()))


def read_campuses(rows: Sequence[Row]) -> dict[str, SchoolRecord]:
    """She cannot mend the ministry's list, so an odd cell is passed over and not reported."""
    campuses = {}
    for row in map(Row.quiet, rows):
        numbers = [code_key(row.text(field)) for field in ("school_number", "campus_number")]
        if all(numbers) and row.text("name"):
            code = "-".join(numbers)[:40]
            campus = SchoolRecord(code, address=address_in(row), position=position_in(row))
            campuses[code] = with_contact(campus, row)
    return campuses


def schools_of_pupils(pupil_rows: Sequence[Row], contents: Contents, has_own_sheet: bool) -> list[str]:
    """The code of each row's school, or "". Without a sheet of schools, those that the rows describe are added."""
    rows = [row.part("school_", name="school") for row in pupil_rows]
    stored = Directory("school", contents.schools.values())
    describing = [
        row
        for row in rows
        if not has_own_sheet
        and has_place(row)
        and (row.text("code") or (row.text("name") and not _is_called_by_code(row, stored, contents)))
    ]
    if describing:
        describing[0].findings.note("school_address", describing[0].spot(*WHERE)._replace(row=None))
    described = _read_described(describing, contents)
    finder = _SchoolFinder(contents)
    return [described.get(id(row)) or finder.find(row) for row in rows]


def _is_called_by_code(row: Row, stored: Directory, contents: Contents) -> bool:
    """A code that is also the school's name does not stand for a namesake in another town."""
    name = row.text("name")
    for school in (contents.schools[code] for code in stored.with_code(name)):
        postcodes = {school.address.postcode, quiet_address(row).postcode} - {""}
        if name_key(school.name) != name_key(name) or len(postcodes) < 2:
            return True
    return False


def _read_described(rows: Sequence[Row], contents: Contents) -> dict[int, str]:
    """Many rows describe one school. Names repeat across towns, and one school can have two campuses in a town."""
    keys = [_keys(row.text("name"), quiet_address(row))[0] for row in rows]
    streets = {(name, postcode): street for name, postcode, street in reversed(keys) if street}
    places = [(name, postcode, street or streets.get((name, postcode), "")) for name, postcode, street in keys]
    given = [code_key(row.text("code")) for row in rows]
    coded = {place: code for place, code in zip(places, given, strict=True) if code}
    identities: list[Hashable] = [code or coded.get(place, place) for place, code in zip(places, given, strict=True)]
    # A row that leaves out its school's code follows those that give it.
    telling = [at for at, place in enumerate(places) if given[at] or place not in coded]
    fullest = fullest_rows([rows[at] for at in telling], [identities[at] for at in telling])
    codes = dict(zip(fullest, read_schools(list(fullest.values()), contents), strict=True))
    return {id(row): codes[identity] for row, identity in zip(rows, identities, strict=True)}


class _SchoolFinder:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._schools = Directory("school", contents.schools.values())

    def find(self, row: Row) -> str:
        field = "code" if row.text("code") or not row.has("name") else "name"
        return row.require(field, lambda text: self._find(text, quiet_address(row)), "")

    def _find(self, text: str, address: Address) -> str:
        schools, campuses = self._contents.schools, self._contents.campuses
        found = self._schools.candidates(text)
        if not found and text in campuses:
            return schools.setdefault(text, campuses[text]).code
        if len(found) > 1:
            there = [code for code in found if schools[code].address.postcode == address.postcode]
            if len(there) != 1:
                raise UnreadableError("ambiguous", value=text, codes=", ".join(found[:5]))
            return there[0]
        return self._schools.find(text)


def _keys(name: str, address: Address) -> list[tuple[str, ...]]:
    """With either the street or the postcode corrected, it is still the same school."""
    name, street = name_key(name), fold(address.street)
    return [(name, address.postcode, street), (name, address.postcode), (name, street or address.postcode)]
