"""What a preview shows of a file as it was understood."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.maps import MapContent, Marker
from planning.formats.sheets.cells import BLANKS, cells_of
from planning.formats.sheets.columns.fields import SheetKind
from planning.formats.sheets.messages.changes import Changes, placement_text, shown
from planning.formats.sheets.messages.describe import field_label
from planning.formats.sheets.messages.sentences import KINDS
from planning.formats.sheets.reading import Reading
from planning.formats.sheets.records.hand_plan import visits_by_pupil
from planning.geo.postcodes import postcode_position

_ROWS_SHOWN = 5
_NOT_SHOWN = {"code", "first_name", "last_name", "assumed", "lat", "lon", "email", "phone"}
_ALWAYS_SHOWN = {"visits", "hours", "mon", "tue", "wed", "thu", "fri", "day"}


class Sample(NamedTuple):
    label: str
    titles: list[str]
    rows: list[tuple[int | None, list[str]]]  # each with its row in the sheet


def first_rows(reading: Reading) -> Iterator[Sample]:
    """With names for codes, and without the columns in which these rows say nothing."""
    contents, planned = reading.contents, visits_by_pupil(reading.contents.hand_plan)
    for kind in (kind for kind in KINDS if kind in BLANKS and kind in reading.mentioned):
        spots, blank = (
            dict(islice(reading.mentioned[kind].items(), _ROWS_SHOWN)),
            cells_of(kind, BLANKS[kind], contents),
        )
        rows = [cells_of(kind, getattr(contents, kind)[key], contents, by_name=True) for key in spots]
        keys = [key for key in blank if key in _ALWAYS_SHOWN or any(row[key] != blank[key] for row in rows)]
        columns = {field_label(kind, key): [shown(row[key]) for row in rows] for key in keys if key not in _NOT_SHOWN}
        if kind == SheetKind.PUPILS and SheetKind.PLAN in reading.mentioned:
            placements = gettext("assistant and days"), [placement_text(planned[key], contents) for key in spots]
            columns = dict([*list(columns.items())[:2], placements, *list(columns.items())[2:]])
        cells = [(spot.row, [texts[at] for texts in columns.values()]) for at, spot in enumerate(spots.values())]
        yield Sample(str(KINDS[kind]), list(columns), cells)


def map_of_places(reading: Reading) -> MapContent:
    markers = []
    for kind, shape in ((SheetKind.SCHOOLS, "school"), (SheetKind.ASSISTANTS, "home")):
        for place in (getattr(reading.contents, kind)[code] for code in reading.mentioned.get(kind, ())):
            if point := place.position or postcode_position(place.address.postcode):
                markers.append(Marker(point, shape, place.name, (" ".join(filter(None, place.address)),)))
    return MapContent(markers)


def effects_of(changes: Changes) -> Iterator[object]:
    """Each thing that the preview says a load will do, so that one made on other data is noticed."""
    yield from changes.differences
    yield from changes.entries
    for among in changes.lists:
        yield from (gettext("%(name)s is added") % {"name": name} for name in among.added)
        yield from (gettext("%(name)s is not in this file") % {"name": name} for name in among.absent.values())
    yield from (f"{whole.label}: {whole.amount}" for whole in changes.wholes if changes.alters(whole.kind))
