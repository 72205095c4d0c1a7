"""Schools: from their own sheet, from the ministry's campus list, or from the columns beside each pupil."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from planning.formats.clock import clock, minutes_of
from planning.formats.sheets.columns.fields import PLACE_FIELDS, SheetKind
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.columns.times import time_of_day
from planning.formats.sheets.findings import Option
from planning.formats.sheets.records import addresses
from planning.formats.sheets.records.addresses import has_place, quiet_address
from planning.formats.sheets.records.contacts import team_in, with_contact
from planning.formats.sheets.records.contents import Contents, PostalAddress, SchoolRecord
from planning.formats.sheets.records.directory import Directory, RowKeys, are_twins, assign_codes, count_changes
from planning.formats.sheets.text import code_key, name_key
from planning.formats.text import fold

_MOST_COMPARED = 50
_BELLS = ("day_start", "lunch_start", "lunch_end", "day_end")
_BELL_ORDER = (
    ("day_start", "lunch_start"),
    ("lunch_start", "lunch_end"),
    ("day_start", "day_end"),
    ("day_start", "wednesday_end"),
)


def read_schools(rows: Sequence[Row], contents: Contents) -> list[str]:
    """Adds and updates schools in `contents`, and returns each row's code."""

    def changes(index: int, code: str) -> int:
        return count_changes(contents.schools[code], _read_school(rows[index].quiet(), code, contents))

    claims = [RowKeys(row, _keys(row.text("name"), quiet_address(row))) for row in rows]
    stored_keys = {code: _keys(school.name, school.address) for code, school in contents.schools.items()}
    codes = assign_codes("school", claims, contents.schools, stored_keys, changes)
    for row, code in zip(rows, codes, strict=True):
        contents.schools[code] = _read_school(row, code, contents)
    return codes


def at_school(row: Row, school: SchoolRecord | None, contents: Contents) -> Row:
    """The row, with its mornings and afternoons meeting at that school's lunch."""
    usual = contents.bells[_BELLS.index("lunch_start")]
    return replace(row, noon=minutes_of(school.lunch_start) if school and school.lunch_start else usual)


def read_campuses(rows: Sequence[Row]) -> dict[str, SchoolRecord]:
    """She cannot mend the ministry's list, so an odd cell is passed over and not reported."""
    campuses = {}
    for row in map(Row.quiet, rows):
        numbers = [code_key(row.text(field)) for field in ("school_number", "campus_number")]
        if all(numbers) and row.text("name"):
            code = "-".join(numbers)[:40]
            campus = SchoolRecord(code, address=addresses.address_in(row), position=addresses.position_in(row))
            campuses[code] = with_contact(campus, row)
    return campuses


def schools_of_pupils(pupil_rows: Sequence[Row], contents: Contents, has_own_sheet: bool) -> list[str]:
    """The code of each row's school, or "". Without a sheet of schools, those that the rows describe are added."""
    sheets = defaultdict(list)
    for row in pupil_rows:
        sheets[row.sheet].append(row)
    parts = {
        id(row): part
        for rows in sheets.values()
        for row, part in zip(rows, _school_parts(rows, contents, has_own_sheet), strict=True)
    }
    rows = [parts[id(row)] for row in pupil_rows]
    stored = Directory("school", contents.schools.values())
    describing = [
        row
        for row in rows
        if not has_own_sheet
        and has_place(row)
        and (row.text("code") or (row.text("name") and not _is_called_by_code(row, stored, contents)))
    ]
    described = _read_described(describing, contents)
    schools = Directory("school", contents.schools.values())
    return [described.get(id(row)) or _find(row, schools, contents) for row in rows]


def _read_school(row: Row, code: str, contents: Contents) -> SchoolRecord:
    school = with_contact(contents.schools.get(code, SchoolRecord(code)), row)
    school = addresses.with_place(school, row, is_new=code not in contents.schools)
    lunch_start = row.quiet().update("lunch_start", time_of_day, school.lunch_start, None)
    row = at_school(row, replace(school, lunch_start=lunch_start), contents)
    school = replace(school, team=team_in(row, school.team, contents), **row.plain_values(SchoolRecord()))
    usual = dict(zip(_BELLS, contents.bells, strict=True))
    for earlier, later in _BELL_ORDER:
        start, end = (
            minutes_of(own) if (own := getattr(school, one)) else usual.get(one, 24 * 60) for one in (earlier, later)
        )
        is_given = row.text(later) or (row.text(earlier) and later == "day_end")
        if is_given and (end < start if later == "lunch_end" else end <= start):
            row.findings.error("not_after", row.spot(later, earlier), value=clock(end), other=clock(start))
    return school


def _school_parts(rows: Sequence[Row], contents: Contents, has_own_sheet: bool) -> list[Row]:
    """An address whose title names nobody is stored only if it is the school's."""
    own, both = (
        [row.part(SheetKind.SCHOOLS, "school", *whose) for row in rows]
        for whose in (["school_"], ["place_", "school_"])
    )
    first = rows[0]
    bare = [f"place_{field}" for field in PLACE_FIELDS if first.has(f"place_{field}")]
    titles = ", ".join(first.columns[field].title for field in bare)
    if bare and has_own_sheet:
        first.findings.note("columns_left_out", first.spot()._replace(row=None), value=titles)
    if not bare or has_own_sheet:
        return both
    names = {name_key(row.text("name") or row.text("code")) for row in both if has_place(row)}
    places = [(name_key(row.text("name") or row.text("code")), quiet_address(row)) for row in both if has_place(row)]
    others, repeats = len(set(places)) - len(names), len(places) - len(set(places))
    stored = {(name_key(one.name), one.address.postcode, fold(one.address.street)) for one in contents.schools.values()}
    is_unlike_stored = (
        len(names & {key[0] for key in stored}) > 1
        and not any(
            (name, address.postcode, street) in stored
            for name, address in places
            for street in ("", fold(address.street))
        )
        and any(address.street for _, address in places)
    )
    comes_first = (
        first.columns[bare[0]].number < first.columns["school" if first.has("school") else "school_code"].number
    )
    likely: Option | None = Option.OF_SCHOOL
    if any(quiet_address(row).postcode or row.text("lat") for row in own):
        likely = Option.OF_PUPIL
    elif first.has("home") or is_unlike_stored or (others > repeats and (others > 1 or comes_first)):
        likely = None
    spot, choices = first.spot()._replace(row=None), (Option.OF_SCHOOL, Option.OF_PUPIL)
    answer = first.findings.ask("whose_address", spot, (titles, str(likely)), choices, likely, value=titles)
    return own if answer == Option.OF_PUPIL else both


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
    told = _without_twins(rows)
    keys = [_keys(row.text("name"), quiet_address(row))[0] for row in told]
    streets = {(name, postcode): street for name, postcode, street in reversed(keys) if street}
    places = [(name, postcode, street or streets.get((name, postcode), "")) for name, postcode, street in keys]
    given = [code_key(row.text("code")) for row in told]
    coded = {place: code for place, code in zip(places, given, strict=True) if code}
    identities: list[Hashable] = [code or coded.get(place, place) for place, code in zip(places, given, strict=True)]
    # A row that leaves out its school's code follows those that give it.
    telling = [at for at, place in enumerate(places) if given[at] or place not in coded]
    fullest = addresses.fullest_rows([told[at] for at in telling], [identities[at] for at in telling])
    codes = dict(zip(fullest, read_schools(list(fullest.values()), contents), strict=True))
    return {id(row): codes[identity] for row, identity in zip(rows, identities, strict=True)}


def _without_twins(rows: Sequence[Row]) -> list[Row]:
    """In the place of a row that spells an earlier row's school in another way stands that row, if she agrees."""
    towns: dict[str, dict[tuple[str, ...], tuple[Row, str]]] = defaultdict(dict)
    told = []
    for row in rows:
        name, address = row.text("name"), quiet_address(row)
        earlier, key, label = towns[address.postcode], _keys(name, address)[0], f"{name}, {address.street}".strip(", ")
        before = [*earlier][: [*earlier].index(key)] if key in earlier else [*earlier]
        twins = (earlier[one] for one in before[:_MOST_COMPARED] if are_twins(label, earlier[one][1]))
        if not row.text("code") and (twin := next(twins, None)):
            likely = Option.SAME if key[0] == name_key(twin[0].text("name")) else Option.APART
            about = sorted((fold(label), fold(twin[1])))
            if (
                row.ask("twins", "name", about, (Option.SAME, Option.APART), likely, value=label, other=twin[1])
                == Option.SAME
            ):
                told.append(twin[0])
                continue
        earlier.setdefault(key, (row, label))
        told.append(row)
    return told


def _find(row: Row, schools: Directory, contents: Contents) -> str:
    def find(text: str) -> str:
        found = schools.candidates(text)
        if not found and text in contents.campuses:
            return contents.schools.setdefault(text, contents.campuses[text]).code
        there = [
            code
            for code in found
            if found[1:] and contents.schools[code].address.postcode == quiet_address(row).postcode
        ]
        return there[0] if len(there) == 1 else schools.find(text)

    return row.require("code" if row.text("code") or not row.has("name") else "name", find, "")


def _keys(name: str, address: PostalAddress) -> list[tuple[str, ...]]:
    """With either the street or the postcode corrected, it is still the same school."""
    name, street = name_key(name), fold(address.street)
    return [(name, address.postcode, street), (name, address.postcode), (name, street or address.postcode)]
