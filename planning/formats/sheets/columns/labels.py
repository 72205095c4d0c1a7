"""What pages and messages call the kinds of sheet and their fields."""

from django.utils.dates import WEEKDAYS as DAY_NAMES
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.sheets.columns.headers import WEEKDAYS, Kind

KINDS = {
    Kind.PUPILS: _("Pupils"),
    Kind.ASSISTANTS: _("Assistants"),
    Kind.SCHOOLS: _("Schools"),
    Kind.PLAN: _("Hand-made plan"),
    Kind.DISTANCES: _("Distances"),
    Kind.SETTINGS: _("Settings"),
    Kind.CAMPUSES: _("Campus list"),
}

_FIELDS = {
    **{field: DAY_NAMES[day] for day, field in enumerate(WEEKDAYS)},
    "code": _("code"),
    "name": _("name"),
    "first_name": _("first name"),
    "last_name": _("last name"),
    "email": _("email"),
    "phone": _("phone"),
    "street": _("street"),
    "house_number": _("house number"),
    "postcode": _("postcode"),
    "town": _("town"),
    "address": _("address"),
    "position": _("position"),
    "lat": _("latitude"),
    "lon": _("longitude"),
    "lx": _("Lambert 72 x"),
    "ly": _("Lambert 72 y"),
    "levels": _("levels"),
    "needs": _("needs"),
    "pairs": _("level and need pairs"),
    "diploma": _("diploma"),
    "max_week_km": _("most km a week"),
    "school": _("school"),
    "school_number": _("school number"),
    "campus_number": _("campus number"),
    "level": _("level"),
    "need": _("need"),
    "visits": _("visits a week"),
    "hours": _("hours"),
    "week_hours": _("hours a week"),
    "blocked_days": _("blocked days"),
    "pinned": _("pinned to"),
    "barred": _("never with"),
    "priority": _("priority"),
    "assistant": _("assistant"),
    "pupil": _("pupil"),
    "days": _("days of the visits"),
    "day": _("day"),
    "order": _("order"),
    "setting": _("setting"),
    "value": _("value"),
}


def field_label(field: str, kind: Kind | None = None) -> str:
    if (kind, field) == (Kind.PUPILS, "hours"):
        return gettext("hours a visit")
    if field in _FIELDS:
        return str(_FIELDS[field])
    owner, _underscore, part = field.partition("_")
    return f"{_FIELDS[owner]}: {_FIELDS[part]}"
