"""Schools, from their own sheet or from the columns beside each pupil, with their contacts, classes and campuses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from functools import partial
from itertools import groupby
from typing import Any

from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.clock import clock, merged
from planning.formats.sheets.values import are_twins, code_key, name_key
from planning.formats.text import fold
from planning.imports.columns import PLACE_KEYS, WORDS, SheetKind
from planning.imports.fields import read_field, said_in, school_in, take_name, take_said
from planning.imports.merging import Merge, RowClaim
from planning.imports.places import has_place, position_in, take_place, written_address
from planning.imports.rows import Findings, Row, SheetSpot, slot_of
from planning.imports.store import CONTACT_FIELDS, Entry
from planning.models import Campus, Contact, School, SchoolClass

_MOST_COMPARED = 50
_BELLS = {"start": "day_start", "end": "day_end"} | {name: name for name in grammar.DayParts._fields if "_" in name}


def read_schools(rows: Sequence[Row], merge: Merge) -> list[Entry]:
    def claim(row: Row) -> RowClaim:
        street, postcode, _town = address = written_address(row)
        said = {key: value for key, value in address._asdict().items() if value}
        said |= dict(zip(("lat", "lon"), position_in(row) or (), strict=False))

        def is_there(school: Entry) -> bool:
            return postcode in ("", school["postcode"]) or (bool(street) and fold(street) == fold(school["street"]))

        return RowClaim(row, row.text("name"), is_there, said)

    claims = list(map(claim, rows))
    schools = merge.identify(School, claims)
    for school, one in zip(schools, claims, strict=True):
        row = one.row
        take_name(school, one, merge)
        take_place(school, row, merge)
        # The bells come first, since "morning" and "third period" follow from them.
        said = _bells_in(row, school, merge) | said_in(row, School, merge, skip=("name", "not_during", "note"))
        merge.take_each(school, row, said)
        take_said(school, row, said_in(row, School, merge, school.key, skip=("name", *said)), merge, school.key)
        merge.check(school, row)
        _take_contacts(school, row, merge)
        if keys := row.like("free_days"):
            parse = partial(grammar.dates, year_start=merge.store.year_start)
            given = {days for key in keys for days in row.optional(key, parse, ())}
            given = {days for days in given if days[1] >= merge.store.year_start}
            others = () if merge.was_said(school, "free_days") else school["free_days"]
            merge.take(school, row, {"free_days": sorted({*others, *given})}, said=sorted(given))
    merge.directories.clear()
    return schools


def _bells_in(row: Row, school: Entry, merge: Merge) -> dict[str, time | None]:
    """The bells that stand together in one cell. One that the last file gave, and this one does not, is cleared."""
    found, lunch = (row.optional(key, grammar.bells, dict[str, int]()) for key in ("school_hours", "lunch"))
    found |= {"lunch_start": lunch["start"], "lunch_end": lunch["end"]} if lunch else {}
    cleared = [name for name in _BELLS.values() if row.has("school_hours") and merge.was_said(school, name)]
    return dict.fromkeys(cleared) | {_BELLS[name]: time.fromisoformat(clock(at)) for name, at in found.items()}


def _take_contacts(school: Entry, row: Row, merge: Merge) -> None:
    """A column such as "care coordinator" gives a contact. Its email and phone name the role too, or follow it."""
    contacts = {row.headings[key]: {"name": row.text(key)[:200]} for key in row.like("contact_name")}
    for key in (*row.like("contact_email"), *row.like("contact_phone")):
        own, name = row.headings[key], "email" if "email" in key else "phone"
        role = max((role for role in WORDS["role"].keys if role in fold(own.title)), key=len, default="")
        ranks = {one: (role in fold(one.title), one.number < own.number, one.number) for one in contacts}
        heading = max(ranks, key=ranks.__getitem__, default=own._replace(title=role or own.title))
        contacts.setdefault(heading, {})[name] = read_field(row, key, Contact._meta.get_field(name), merge)
    filled = ((heading.title[:100], one) for heading, one in contacts.items() if any(one.values()))
    given = [(role, one.get("name") or role, one.get("email", ""), one.get("phone", "")) for role, one in filled]
    if contacts:
        emptied = [one.title for one in contacts if merge.was_said(school, "contacts")]
        roles = {*map(fold, emptied), *(fold(one[0]) for one in given)}
        others = [one for one in school["contacts"] if fold(one[0]) not in roles]
        merge.take(school, row, {"contacts": sorted({*others, *given})}, said=given)
    # Letters to the school need an address.
    email = next((one[2] for one in given if one[2]), "")
    if email and not row.has("email") and (not school["email"] or merge.was_said(school, "email")):
        merge.take(school, row, {"email": email})


def read_contacts(rows: Sequence[Row], merge: Merge) -> None:
    """The rows of one school are all its contacts."""
    by_school: dict[str, list[tuple[Row, tuple[str, ...]]]] = defaultdict(list)
    for row in rows:
        said = said_in(row, Contact, merge)
        if said.get("school"):
            by_school[said["school"]].append((row, tuple(said.get(name, "") for name in CONTACT_FIELDS)))
    for code, some in by_school.items():
        merge.take(merge.store[School][code], some[0][0], {"contacts": sorted({contact for _row, contact in some})})


def read_classes(rows: Sequence[Row], merge: Merge) -> None:
    """Reads the times of classes, which may have several rows each."""
    known = {(school, name.casefold()): name for school, name in merge.store[SchoolClass]}
    found: dict[tuple[str, str], tuple[Row, list[Any]]] = {}
    for row in rows:
        said = said_in(row, SchoolClass, merge, skip=["not_during"])
        said |= said_in(row, SchoolClass, merge, said.get("school"))
        if not row.refused:
            key = said["school"], known.setdefault((said["school"], said["name"].casefold()), said["name"])
            found.setdefault(key, (row, []))[1].extend(said["not_during"])
    for (school, name), (row, spans) in found.items():
        merge.take(merge.store.add(SchoolClass, school=school, name=name), row, {"not_during": merged(spans)})


def read_campuses(rows: Sequence[Row], merge: Merge) -> None:
    """Planners cannot mend the ministry's list, so an odd cell is passed over and not reported."""
    for row in (replace(row, findings=Findings({})) for row in rows):
        numbers = [code_key(row.text(key)) for key in ("school_number", "campus_number")]
        if all(numbers) and row.text("name"):
            code, (lat, lon) = "-".join(numbers)[:40], position_in(row) or (None, None)
            contact = {name: read_field(row, name, Campus._meta.get_field(name), merge) for name in ("email", "phone")}
            details = contact | written_address(row)._asdict()
            merge.campuses[code] = Campus(code=code, name=row.text("name")[:200], lat=lat, lon=lon, **details)


def schools_of_pupils(pupil_rows: Sequence[Row], merge: Merge, has_own_sheet: bool) -> list[str]:
    """The code of each row's school, or "". Without a sheet of schools, those that the rows describe are added."""
    sheets = (list(rows) for _sheet, rows in groupby(pupil_rows, lambda row: row.sheet))
    rows = [part for some in sheets for part in _school_parts(some, merge, has_own_sheet)]
    described = {} if has_own_sheet else _read_described([row for row in rows if _describes(row, merge)], merge)

    def find(row: Row) -> str:
        key = "code" if row.text("code") or not row.has("name") else "name"
        return row.require(key, lambda text: school_in(text, merge, row.spot(key), written_address(row).postcode), "")

    return [described.get(row) or find(row) for row in rows]


def _school_parts(rows: Sequence[Row], merge: Merge, has_own_sheet: bool) -> list[Row]:
    """The school's columns of each row. An address whose title names nobody is stored only if it is the school's."""
    first, own = rows[0], [row.part(SheetKind.SCHOOLS, "school", "school_") for row in rows]
    if not (bare := [first.headings[key] for one in PLACE_KEYS if first.has(key := f"place_{one}")]):
        return own
    both = [row.part(SheetKind.SCHOOLS, "school", "place_", "school_") for row in rows]
    titles, spot = {"value": ", ".join(one.title for one in bare)}, SheetSpot(first.sheet)
    if has_own_sheet:
        first.findings.note(_("These columns are not recognised, and are left out: %(value)s.") % titles, spot)
        return both
    places = [(name_key(row.text("name") or row.text("code")), written_address(row)) for row in both if has_place(row)]
    names = {name for name, _address in places}
    others, repeats = len(set(places)) - len(names), len(places) - len(set(places))
    stored = {(name_key(one["name"]), one["postcode"], fold(one["street"])) for one in merge.store[School].values()}
    given = {(name, address.postcode, street) for name, address in places for street in ("", fold(address.street))}
    is_unlike = len(names & {key[0] for key in stored}) > 1 and not given & stored and any(key[2] for key in given)
    school_columns = [first.headings[key].number for key in ("school", "school_code") if first.has(key)]
    comes_first = all(bare[0].number < number for number in school_columns)
    likely: str | None = "school"
    if any(written_address(row).postcode or row.text("lat") for row in own):
        likely = "pupil"
    elif first.has("home") or is_unlike or (others > repeats and (others > 1 or comes_first)):
        likely = None
    choices = {"school": _("The school’s"), "pupil": _("The pupil’s, which is never stored")}
    slot, question = slot_of("whose_address", bare[0].name, likely == "pupil"), _("Whose address is in “%(value)s”?")
    return own if first.findings.ask(slot, question % titles, spot, choices, likely) == "pupil" else both


def _describes(row: Row, merge: Merge) -> bool:
    """Whether a row gives a school with its address, and does not just call a stored school by its code."""
    name, postcode = row.text("name"), written_address(row).postcode
    called = (merge.store[School][code] for code in merge.directory(School).with_code(name))
    # A code that is also the school's name does not stand for a namesake in another town.
    is_a_code = any(name_key(one["name"]) != name_key(name) or postcode in ("", one["postcode"]) for one in called)
    return has_place(row) and bool(row.text("code") or (name and not is_a_code))


def _read_described(rows: Sequence[Row], merge: Merge) -> dict[Row, str]:
    """Reads the schools that these rows describe. Names repeat across towns, and a town may have two campuses."""
    alike = defaultdict(list)
    for row in rows:
        alike[code_key(row.text("code")), row.text("name"), *written_address(row)[:2]].append(row)
    # Each school's first row, which has its code and street if any row has.
    schools: dict[Row, list[Row]] = defaultdict(list)
    near: dict[str, list[Row]] = defaultdict(list)
    for code, name, street, postcode in sorted(alike, key=lambda key: (not key[0], not key[2])):
        row, *_more = same = alike[code, name, street, postcode]
        others = near[f"code {code}"] if code else near[postcode][:_MOST_COMPARED]
        first = next((other for other in others if code or _is_same_school(row, name, street, other)), row)
        if first is row:
            near[postcode].append(row)
            near[f"code {code}"].append(row)
        schools[first] += same
    firsts = [row for row in rows if row in schools]
    found = zip(firsts, read_schools(firsts, merge), strict=True)
    return {row: school.key for first, school in found for row in schools[first]}


def _is_same_school(row: Row, name: str, street: str, other: Row) -> bool:
    """Whether two rows with one postcode are about one school."""
    other_name, other_street = other.text("name"), written_address(other).street
    is_same_name = name_key(name) == name_key(other_name)
    if is_same_name and fold(street) in ("", fold(other_street)):
        return True
    if not (are_twins(name, other_name) and are_twins(street or other_street, other_street)):
        return False
    labels = f"{name}, {street}".strip(", "), f"{other_name}, {other_street}".strip(", ")
    question = _("“%(value)s” looks like “%(other)s”. Are they the same?") % {"value": labels[0], "other": labels[1]}
    return row.ask_if_same(sorted(map(fold, labels)), question, True if is_same_name else None)
