"""Downloading one large file, so that a broken connection or a restart loses nothing."""

from collections.abc import Callable
from pathlib import Path

import requests

from planning.geo.network import set_up_session
from planning.geo.road_map import MapError

_TIMEOUT_S = 30
_CHUNK_BYTES = 2**16
_FRUITLESS_TRIES = 3


def download(url: str, file: Path, go_on: Callable[[float], bool]) -> None:
    """Complete `file` while `go_on(share done)`. Raises MapError, or OSError if the file cannot be written."""
    file.touch()
    fruitless, most = 0, file.stat().st_size
    while fruitless < _FRUITLESS_TRIES:
        try:
            if _go_on_with(url, file, go_on):
                return
        except requests.RequestException:
            pass
        size = file.stat().st_size
        fruitless, most = 0 if size > most else fruitless + 1, max(size, most)
    raise MapError("unreachable")


def _go_on_with(url: str, file: Path, go_on: Callable[[float], bool]) -> bool:
    """Whether the file is now whole. The server sends only the rest if it still has the same version, and else all."""
    version_file, size = file.with_suffix(".version"), file.stat().st_size
    headers = {"Accept-Encoding": "identity", "User-Agent": "TAARP"}
    if size and version_file.exists() and (version := version_file.read_text("latin-1")):
        # From the last byte that is here, since a server refuses to send nothing.
        headers |= {"Range": f"bytes={size - 1}-", "If-Range": version}
    with (
        set_up_session(requests.Session()) as session,
        session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response,
        file.open("r+b") as stream,
    ):
        if response.status_code >= 500:
            return False
        if response.status_code not in (200, 206, 416):
            raise MapError("refused")
        is_rest = response.headers.get("Content-Range", "").startswith(f"bytes {size - 1}-")
        stream.truncate(stream.seek(size - 1 if is_rest else 0))
        if response.status_code != 200 and not is_rest:
            return False
        if not is_rest:
            tag = response.headers.get("ETag", "")
            version = tag if tag.startswith('"') else response.headers.get("Last-Modified", "")
            version_file.write_text(version, "latin-1")
        length = response.headers.get("Content-Length", "")
        total = stream.tell() + int(length) if length.isdecimal() else 0
        for chunk in response.iter_content(_CHUNK_BYTES):
            stream.write(chunk)
            if not go_on(stream.tell() / total if total else 0):
                raise MapError("stopped")
        return stream.tell() >= total
