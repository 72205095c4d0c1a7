"""Ways to look at what a load asks and what it stored."""

from django.utils import translation

from planning.formats.clock import clock
from planning.formats.sheets.files import File, sheets_of
from planning.imports.changes import Changes
from planning.imports.exports import workbook_of
from planning.imports.reading import AS_EXPORTED, Reading
from planning.models import Assistant, Pupil, Scenario
from tests.workbooks import csv_file, read, table, unpacked

HEAD = "Leerling|School|Adres school|Ondersteuner"
LOTTE = "Lotte Maes|De Linde|Kerkstraat 1, 9000 Gent|Ann Smet"
WOUT = "Wout Aerts|De Wilg|Dorp 4, 9300 Aalst|Bo Jacobs"


def sheet(*lines):
    return [csv_file("Blad1", table("\n".join(lines)))]


def asked(files, **options):
    return [str(one) for one in read(files, **options).findings.open]


def told(files, **options):
    return " ".join(map(str, read(files, **options).findings.all))


def terms(scenario):
    """Visits a week, and the hours of a visit or of each."""
    supports = scenario.pupil_terms.order_by("pk")
    return [(0.5 if one.every_other_week else one.visits, one.split or one.hours) for one in supports]


def visits(scenario):
    first = {one.code: one.name.split()[0] for model in (Assistant, Pupil) for one in model.objects.all()}
    return sorted(
        f"{first[one.assistant]} {one.day} {clock(one.start or 0)} {first[one.support[0]]}{one.week or ''}"
        for one in Reading(scenario, {}).visits
    )


def export(scenario, language="en"):
    with translation.override(language):
        return [File("export.xlsx", workbook_of(Scenario.objects.get(pk=scenario.pk)))]


def cells(files, with_digests=False):
    return {
        one.name: [row for row in one.rows if with_digests or not AS_EXPORTED.is_in(str(row[0]))]
        for one in sheets_of(unpacked(files))
    }


def assert_changes_nothing(files, name="2026"):
    reading = read(files, name)
    assert not reading.findings.open, list(map(str, reading.findings.open))
    assert Changes(reading).is_empty, list(Changes(reading).effects())
