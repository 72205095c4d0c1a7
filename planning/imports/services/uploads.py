"""Files that wait between upload and load."""

from collections.abc import Sequence

from django.db import transaction

from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.imports.queries.imports import stale_before
from planning.imports.services.imports import Loaded, Preview, load_preview, preview_files, scenario_named
from planning.models import Scenario, Upload, UploadedFile, User
from planning.permissions import require_planner


@transaction.atomic
def keep_upload(user: User, files: Sequence[File], scenario: Scenario | None, scenario_name: str = "") -> Upload:
    """It takes the place of her last one, whose matches carry over: she is likely back with a corrected file."""
    require_planner(user)
    drop_stale_uploads()
    earlier = Upload.objects.filter(user=user)
    match_rows = earlier.values_list("match_rows", flat=True).last() or []
    earlier.delete()
    upload = Upload.objects.create(user=user, scenario=scenario, scenario_name=scenario_name, match_rows=match_rows)
    UploadedFile.objects.bulk_create(UploadedFile(upload=upload, name=name[:255], content=data) for name, data in files)
    return upload


def add_matches(user: User, upload: Upload, matches: Matches) -> None:
    require_planner(user)
    Upload.objects.filter(pk=upload.pk).update(match_rows=(rows := (_matches(upload) | matches).to_rows()))
    upload.match_rows = rows


def preview_upload(user: User, upload: Upload) -> Preview:
    scenario = upload.scenario or scenario_named(upload.scenario_name)
    return preview_files(user, _files(upload), scenario, _matches(upload))


def load_upload(user: User, upload: Upload, preview: Preview, remove_absent: bool) -> Loaded:
    name = upload.scenario.name if upload.scenario else upload.scenario_name
    loaded = load_preview(user, preview, name, _matches(upload), remove_absent, in_worker=True)
    drop_upload(user, upload)
    return loaded


def drop_upload(user: User, upload: Upload) -> None:
    require_planner(user)
    Upload.objects.filter(pk=upload.pk).delete()


def drop_stale_uploads() -> None:
    Upload.objects.filter(created_at__lt=stale_before()).delete()


def _files(upload: Upload) -> list[File]:
    return [File(file.name, bytes(file.content)) for file in upload.files.all()]


def _matches(upload: Upload) -> Matches:
    return Matches.from_rows(upload.match_rows)
