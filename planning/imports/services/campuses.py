"""Picking schools from the Flemish ministry's campus list."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from planning.audit import services as audit
from planning.formats.sheets.columns.fields import SheetKind
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.formats.sheets.messages.describe import describe
from planning.formats.sheets.reading import read_upload
from planning.formats.sheets.records.contents import Contents
from planning.imports.queries.contents import campus_record
from planning.imports.services.contents import write_schools
from planning.imports.services.imports import load_files
from planning.models import Action, Campus, School
from planning.permissions import Actor, require_planner


def load_campus_list(actor: Actor, files: Sequence[File]) -> int:
    """Replaces the list, and returns its length. Schools that were picked from it stay as they are."""
    require_planner(actor)
    reading = read_upload(files, Contents(), Matches())
    if not reading.tables:
        raise ValidationError([str(message) for message in describe(reading.findings.errors)])
    if reading.mentioned.keys() != {SheetKind.CAMPUSES}:
        message = gettext("Expected the ministry's list, with the columns schoolnummer, intern_vplnummer and naam.")
        raise ValidationError(message, "not_the_list")
    return len(load_files(actor, files, "", Matches()).preview.reading.contents.campuses)


@transaction.atomic
def pick_campus(actor: Actor, campus: Campus) -> School:
    require_planner(actor)
    if not School.objects.filter(code=campus.code).exists():
        record = campus_record(campus)
        write_schools([record], {record.code: record})
        audit.record(actor, Action.ADDED, School.objects.get(code=campus.code))
    return School.objects.get(code=campus.code)
