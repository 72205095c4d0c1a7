"""Background work that gets road distances: receiving and preparing a map file, and asking it or a road server."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from filelock import FileLock, Timeout

from planning import audit
from planning.audit import take_turn
from planning.geo.map_preparing import disk_failure, prepare_apart
from planning.geo.network import GeoError, download
from planning.models import Action, AssistantTerms, RoadMap, Run, RunKind, RunStatus, Scenario, Transport, User
from planning.permissions import Actor, require_admin
from planning.places.distances import measure
from planning.places.positions import all_places, place_on_map, places_of
from planning.places.road_cache import (
    ROAD_SERVER,
    drop_unused_road_points,
    fill_cache,
    is_map_missing,
    map_folder,
    map_numbers,
    network_of,
    newest_map,
    number_in_use,
    open_map,
)
from planning.places.sites import former_points
from planning.plans.services import recost_hand_plan
from planning.runs.jobs import Job
from planning.runs.services import STOPPED_EARLY, queue_run, unfinished_runs
from planning.visits.following import follow_data

_DOWNLOAD = "download.osm"
_MAP_FAILURES = {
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

_PAUSE_AFTER_FAILURE = timedelta(minutes=10)
_SERVER_FAILURES = {
    "unreachable": _("The road server cannot be reached. Nothing is lost: try again when it is back."),
    "timeout": _("The road server did not answer in time. Nothing is lost: try again later."),
    "failing": _("The road server answered with an error. Nothing is lost: try again later."),
    "not_osrm": _("TAARP_OSRM_URL does not lead to an OSRM server. Ask whoever runs this server to correct it."),
}


def unfinished_map_run() -> Run | None:
    return unfinished_runs().filter(kind=RunKind.MAP).first()


def missing_map(user: User) -> list[tuple[str, str]]:
    """The sentence and link on an admin's Today if the map in use is not on this server."""
    if not (user.is_admin and is_map_missing()):
        return []
    return [(gettext("The map is not on this server, so new places get estimated km."), reverse("road_map"))]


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
    with _failures_in_words():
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
    """Download the map or take the uploaded file, and prepare it. The old map serves until the new one is ready."""
    uploaded = job.run.options.get("file")
    file = map_folder() / (uploaded or _DOWNLOAD)
    with _failures_in_words():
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
    _use_map(job, number)


def _prepare(file: Path, go_on: Callable[[float], bool], keep_file: bool) -> int:
    """Returns the new map's number. With `keep_file`, a sound file stays for another try."""
    # A name of its own, as the preparation of a worker that was killed may not have ended yet.
    folder = map_folder() / f"preparing-{uuid4().hex}"
    try:
        prepare_apart(file, folder, go_on)
        number = max(int(time.time()), *(older + 1 for older in (number_in_use(), *map_numbers())))
        folder.rename(map_folder() / str(number))
    except (GeoError, OSError) as error:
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
def _failures_in_words() -> Iterator[None]:
    try:
        yield
    except Timeout:
        raise _failure("busy") from None
    except GeoError as error:
        raise _failure(error.cause) from None
    except OSError as error:
        raise _failure(disk_failure(error)) from None


def _failure(cause: str) -> ValidationError:
    return ValidationError(_MAP_FAILURES[cause], cause if cause == "stopped" else f"map_{cause}")


def queue_lacking_roads() -> None:
    """A chore of the worker: measure new places on the map, and put a map to use that is newer than the data."""
    prepared = newest_map()
    if prepared is None or (number := int(prepared.folder.name)) < (in_use := number_in_use()):
        return
    if number == in_use and not _is_lacking():
        return
    going = unfinished_runs().filter(kind__in=[RunKind.ROADS, RunKind.MAP])
    failed = Run.objects.filter(status=RunStatus.FAILED, finished_at__gt=timezone.now() - _PAUSE_AFTER_FAILURE)
    # A new map that is still being prepared holds up nothing on the old one.
    waits_for = going if number > in_use else going.filter(kind=RunKind.ROADS)
    with transaction.atomic():
        take_turn("map")
        if not (waits_for.exists() or failed.filter(kind=RunKind.ROADS).exists()):
            Run.objects.create(kind=RunKind.ROADS, options={"map": number})


def fetch_roads(job: Job) -> None:
    scenario = job.run.scenario
    if scenario:
        job.run.result["url"] = reverse("scenario_distances", args=[scenario.pk])
    if not (scenario and settings.TAARP_OSRM_URL):
        _use_map(job, max(job.run.options.get("map", 0), number_in_use()))
        return
    points = [place.point for place in places_of(scenario) if place.point] + former_points()
    try:
        fill_cache(ROAD_SERVER, points, job.go_on_fetching, anew=job.run.options.get("anew", False))
    except GeoError as error:
        raise ValidationError(_SERVER_FAILURES[error.cause], f"osrm_{error.cause}") from None
    with job.finishing():
        follow_positions_and_roads()


def _use_map(job: Job, number: int) -> None:
    """Finish the job with all distances on this map. A new map and its positions count from one moment."""
    if open_map(number) is None:
        raise ValidationError(_("The worker has neither the map nor a road server (TAARP_OSRM_URL)."), "osrm_off")
    places = all_places()
    placed = []
    for done, place in enumerate(places if number > number_in_use() else ()):
        job.report(phase="addresses", share=done / len(places))
        before = place.location
        if not job.should_stop() and place_on_map(place):
            placed.append((place, before))
    points = [*(place.point for place in places if place.point), *former_points()]
    for transport in _transports():
        fill_cache(network_of(number, transport), points, job.go_on_fetching)
    if job.should_stop():
        raise ValidationError(STOPPED_EARLY, "stopped")
    with job.finishing():
        # A place that someone has pinned, changed or removed in the meantime is left alone.
        job.run.result["placed"] = sum(
            type(place).objects.filter(pk=place.pk, **before).update(**place.location) for place, before in placed
        )
        if number > number_in_use():
            in_use = RoadMap.objects.update_or_create(pk=1, defaults={"number": number, "since": timezone.now()})[0]
            audit.record(None, Action.CHANGED, in_use, changed=job.run.result["placed"])
        follow_positions_and_roads()
    for older in map_numbers():
        if older < number:
            # Windows keeps a file that another process has open. It goes the next time.
            shutil.rmtree(map_folder() / str(older), ignore_errors=True)


def follow_positions_and_roads() -> None:
    """Bring workdays and hand-made plans up to date after background work has changed positions or distances."""
    drop_unused_road_points()
    follow_data(None)
    for scenario in Scenario.objects.all():
        recost_hand_plan(scenario)


def _transports() -> list[str]:
    """The transports for which distances are measured on the map."""
    if settings.TAARP_OSRM_URL:
        return []
    has_cyclists = AssistantTerms.objects.filter(transport=Transport.BIKE).exists()
    return [Transport.CAR, Transport.BIKE] if has_cyclists else [Transport.CAR]


def _is_lacking() -> bool:
    places = [place for place in all_places() if place.point]
    return any(measure(places, transport=transport).sources.get("incomplete") for transport in _transports())
