"""The places that a snapshot's `sources` list, by name."""

from typing import Any, NamedTuple

from django.utils.translation import gettext, ngettext

from planning.formats.numbers import km
from planning.places.queries.positions import Located
from planning.scenarios.queries.names import Names


class Remark(NamedTuple):
    place: Located
    text: str


def remarks_on(sources: dict[str, Any]) -> list[Remark]:
    names = Names()

    def find(kind: str, id_: int) -> Located:
        return names.assistant(id_) if kind == "assistant" else names.school(id_)

    far = gettext("%(km)s km from the nearest known road, so its distances are estimated.")
    detour = gettext(
        "A trip to a place nearby and back is about %(km)s km longer than expected. "
        "If it lies by a motorway or over a tunnel, move its pin to the street of its entrance."
    )
    lacking = gettext("Not in the imported table, or moved since.")
    swapped = gettext("Latitude and longitude look swapped.")
    return [
        *(Remark(find(*key), swapped) for key in sources.get("swapped", ())),
        *(Remark(find(*key), far % {"km": km(metres)}) for *key, metres in sources.get("far_from_road", ())),
        *(Remark(find(*key), detour % {"km": km(metres, 0)}) for *key, metres in sources.get("detour", ())),
        *(Remark(find(*row[:2]), _no_route(row[2], find(*row[3:]))) for row in sources.get("no_route", ())),
        *(Remark(find(*key), lacking) for key in sources.get("not_imported", ())),
    ]


def _no_route(count: int, first: Located) -> str:
    if count == 1:
        return gettext("No route to or from %(name)s, so that distance is estimated.") % {"name": first.name}
    text = ngettext(
        "No route to or from %(name)s and %(count)s other place, so those distances are estimated.",
        "No route to or from %(name)s and %(count)s other places, so those distances are estimated.",
        count - 1,
    )
    return text % {"name": first.name, "count": count - 1}
