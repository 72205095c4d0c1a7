"""The address and position that a row gives, in separate columns or on one line."""

import math
from functools import lru_cache

from django.utils.translation import gettext as _

from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.text import are_twins
from planning.formats.sheets.values import PREFIXES, PostalAddress, plain_postcode, split_address
from planning.formats.text import fold
from planning.geo.estimate import from_lambert72
from planning.geo.postcodes import far_from_postcode_m, find_postcode, is_dutch_town, postcodes_of_town
from planning.imports.columns import PLACE_KEYS
from planning.imports.findings import slot_of
from planning.imports.merging import Merge
from planning.imports.rows import Row
from planning.imports.store import Entry
from planning.models import PositionSource
from planning.places.positions import POSITION_FIELDS, locate

WHERE = ("postcode", "address", "town", "street", "lat", "lx")
# About a metre, since spreadsheets round.
_SAME_DEGREES = 1.5e-5
_MOST_CHOICES = 8


def has_place(row: Row) -> bool:
    return any(map(row.text, (*PLACE_KEYS, "lx")))


def written_address(row: Row) -> PostalAddress:
    """As the cells have it, unchecked."""
    street, line, town = row.text("street"), row.text("address"), row.text("town")
    postcode, _space, after = row.text("postcode").partition(" ")
    if find_postcode(postcode) and len(after) > 2 and not any(map(str.isdigit, after)):
        town = town or after
    else:
        postcode = row.text("postcode")
    postcode = plain_postcode(postcode)
    if not postcode and (in_town := split_address(town)).postcode and not in_town.street:
        postcode, town = in_town[1:]
    parts = PostalAddress(street) if postcode and not line else split_address(line or street)
    street = f"{street if line and street else parts.street} {row.text('house_number')}"
    postcode = postcode or parts.postcode
    if (country := fold(row.text("country"))) and postcode[:1].isdigit():
        postcode = PREFIXES.get(country, f"{country[:2].upper()}-") + postcode
    return PostalAddress(street.strip()[:200], postcode[:12], (town or parts.town)[:100])


def position_in(row: Row) -> tuple[float, float] | None:
    def degrees(text: str, most: int) -> float:
        if abs(value := values.number(text)) > most:
            raise UnreadableError(_("“%(value)s” is not a position in degrees.") % {"value": text})
        return value

    if row.has("lx") and not row.text("lat"):
        return from_lambert72(row.read("lx", values.number, 0.0), row.read("ly", values.number, 0.0))
    lat, lon = (
        row.read("lat", lambda text: degrees(text, 90), None),
        row.read("lon", lambda text: degrees(text, 180), None),
    )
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
    is_elsewhere = (
        before
        and before.address
        and (place.postcode != before.postcode or not are_twins(place.street, before.street or place.street))
    )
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
        is_dropped = (
            row.findings.ask(slot, question % {"value": entry["name"]}, row.spot("lat"), choices, likely) == "postcode"
        )
        position, before = None if is_dropped else before.point, None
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


@lru_cache(maxsize=4096)
def _lies_in(postcode: str, town: str) -> bool:
    return bool(find_postcode(postcode)) and any(
        not far_from_postcode_m(*one[2:], postcode) for one in postcodes_of_town(town)
    )


def _checked_postcode(row: Row, address: PostalAddress, stored: str) -> str:
    """We know every municipality, but not every village: a town that we do not know passes."""
    _street, postcode, town = address
    choices = {one.code: f"{one.code} {town}" for one in postcodes_of_town(town)[:_MOST_CHOICES]}
    given, spot = find_postcode(postcode), row.spot(row.first(*WHERE))
    is_dutch = bool(given and not choices and is_dutch_town(postcode, town))
    if _lies_in(postcode or stored, town) or (postcode and not given) or not (choices or is_dutch):
        return postcode or (stored if choices else "")
    if given:
        question = _("%(value)s is the postcode of %(other)s, not of %(town)s. Where is this?")
        choices = {postcode: f"{postcode} {given.town}"} | (choices or {f"NL-{postcode}": f"NL-{postcode} {town}"})
        shown = {"value": postcode, "town": town, "other": given.town}
        return row.findings.ask(slot_of("town", postcode, fold(town)), question % shown, spot, choices) or postcode
    first = next(iter(choices))
    is_one_town = not any(far_from_postcode_m(*one[2:], first) for one in postcodes_of_town(town))
    question = _("There is no postcode, only “%(value)s”. Which is it?") % {"value": town}
    return (
        row.findings.ask(slot_of("town", fold(town)), question, spot, choices, first if is_one_town else None) or first
    )
