"""How things stand with the map file.

Getting a map file, by download or upload, and preparing it in the background.
"""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from filelock import FileLock, Timeout

from planning.audit import take_turn
from planning.geo.download import download
from planning.geo.map_preparing import prepare_apart
from planning.geo.road_map import MapError
from planning.maps.roads import use_map
from planning.models import Run, RunKind, User
from planning.permissions import Actor, require_admin
from planning.places.road_cache import is_map_missing, map_folder, map_numbers, number_in_use
from planning.runs.jobs import Job
from planning.runs.services import queue_run, unfinished_runs


def unfinished_map_run() -> Run | None:
    return unfinished_runs().filter(kind=RunKind.MAP).first()


def missing_map(user: User) -> list[tuple[str, str]]:
    """A sentence and a link for an admin's Today."""
    if not (user.is_admin and is_map_missing()):
        return []
    return [(gettext("The map is not on this server, so new places get estimated km."), reverse("road_map"))]


_DOWNLOAD = "download.osm"
_FAILURES = {
    "damaged": _("The file is damaged, or is no OpenStreetMap file (.osm.pbf, .osm, .osm.gz or .osm.bz2)."),
    "no_roads": _("The file holds no roads for both cars and bikes."),
    "disk_full": _(
        "The disk is full. The map of Belgium needs about 2 GB in the data folder: make room and try again."
    ),
    "unwritable": _("The map cannot be written to the data folder. Check its permissions."),
    "crashed": _("Preparing the map broke off, most likely for lack of memory. Belgium needs about 3 GB."),
    "stopped": _("It was stopped before the map was ready. A download goes on from where it was."),
    "unreachable": _(
        "The download broke off, or its server cannot be reached. Try again: it goes on from where it was."
    ),
    "refused": _("The server of the download refuses it. Try again later, or upload the file."),
    "no_address": _("Downloading is turned off, because TAARP_MAP_URL is empty. Upload the file."),
    "not_here": _("The worker cannot find the uploaded file. It needs the same data folder as the web server."),
    "busy": _("A map is being prepared already. Wait for it, or stop it."),
    "gap": _("A part of the upload is missing. Upload the file again."),
}


def queue_download(actor: Actor) -> Run:
    require_admin(actor)
    if not settings.TAARP_MAP_URL:
        raise _failure("no_address")
    return _queue(actor)


def receive_file(actor: Actor, part: IO[bytes], offset: int = 0, size: int = 0) -> Run | None:
    """Store a file, or its part from `offset` on if it has `size` bytes in all. The last part queues the work."""
    require_admin(actor)
    if unfinished_map_run():
        raise _failure("busy")
    path = map_folder() / f"upload-{actor.pk if actor else 0}.part"
    with _clear_failures():
        map_folder().mkdir(exist_ok=True)
        if offset and offset != (path.stat().st_size if path.exists() else 0):
            raise _failure("gap")
        try:
            with path.open("ab" if offset else "wb") as stream:
                shutil.copyfileobj(part, stream)
        except OSError:
            path.unlink(missing_ok=True)
            raise
        if path.stat().st_size < size:
            return None
        whole = path.rename(path.with_name(f"upload-{uuid4().hex}.osm"))
    return _queue(actor, file=whole.name)


def get_map(job: Job) -> None:
    """The old map serves until the new one is prepared and has given all distances."""
    uploaded = job.run.options.get("file")
    file = map_folder() / (uploaded or _DOWNLOAD)
    with _clear_failures():
        map_folder().mkdir(exist_ok=True)
        with FileLock(map_folder() / "preparing.lock", timeout=settings.TAARP_WORKER_TIMEOUT):
            _remove("preparing-*", "upload-*.osm", but=file)
            if uploaded and not file.exists():
                raise _failure("not_here")
            if not uploaded:
                if not settings.TAARP_MAP_URL:
                    raise _failure("no_address")
                download(settings.TAARP_MAP_URL, file, _reporter(job, "downloading"))
            number = _prepare(file, _reporter(job, "preparing_map"), keep_file=not uploaded)
            _remove("upload-*.part", "download.*", file.name)
    job.run.result["url"] = reverse("road_map")
    use_map(job, number)


def _prepare(file: Path, go_on: Callable[[float], bool], keep_file: bool) -> int:
    """Returns the new map's number. With `keep_file`, a sound file stays for another try."""
    # A name of its own, as the preparation of a worker that was killed may not have ended yet.
    folder = map_folder() / f"preparing-{uuid4().hex}"
    try:
        prepare_apart(file, folder, go_on)
        number = max(int(time.time()), *(older + 1 for older in (number_in_use(), *map_numbers())))
        folder.rename(map_folder() / str(number))
    except (MapError, OSError) as error:
        if not keep_file or getattr(error, "cause", "") in ("damaged", "no_roads"):
            _remove(file.name)
        raise
    finally:
        _remove(folder.name)
    return number


@transaction.atomic
def _queue(actor: Actor, **options: Any) -> Run:
    take_turn("map")
    if unfinished_map_run():
        raise _failure("busy")
    return queue_run(actor, RunKind.MAP, **options)


def _reporter(job: Job, phase: str) -> Callable[[float], bool]:
    def go_on(share: float) -> bool:
        job.report(phase=phase, share=share)
        return not job.should_stop()

    go_on(0)
    return go_on


def _remove(*patterns: str, but: Path | None = None) -> None:
    for path in {path for pattern in patterns for path in map_folder().glob(pattern)} - {but}:
        with suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


@contextmanager
def _clear_failures() -> Iterator[None]:
    try:
        yield
    except Timeout:
        raise _failure("busy") from None
    except MapError as error:
        raise _failure(error.cause) from None
    except OSError as error:
        raise _failure(MapError.of_disk(error).cause) from None


def _failure(cause: str) -> ValidationError:
    return ValidationError(_FAILURES[cause], cause if cause == "stopped" else f"map_{cause}")
