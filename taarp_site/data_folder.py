"""The folder that holds the secret key and, by default, the database."""

import os
import secrets
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured
from filelock import FileLock
from platformdirs import user_data_path

_KEY_FILE = "secret-key"


def open_data_folder(name: str) -> Path:
    """The data folder, made if need be and closed to other users."""
    folder = Path(name or user_data_path("taarp")).expanduser().absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_ours_to_close(folder):
            folder.chmod(0o700)
    except OSError as error:
        raise ImproperlyConfigured(f"TAARP_DATA_DIR: cannot use the folder {folder}: {error.strerror}") from error
    if not os.access(folder, os.W_OK | os.X_OK):
        raise ImproperlyConfigured(f"TAARP_DATA_DIR: cannot write in the folder {folder}")
    return folder


def private_file(path: Path) -> Path:
    if not path.exists():
        path.touch(mode=0o600)
    return path


def stored_secret_key(folder: Path) -> str:
    with FileLock(folder / "taarp-key.lock", mode=0o600):
        file = private_file(folder / _KEY_FILE)
        if not file.read_text().strip():
            file.write_text(secrets.token_urlsafe(50))
        return file.read_text().strip()


def _is_ours_to_close(folder: Path) -> bool:
    """Whether the folder holds only our files. Another, such as a home folder, keeps its mode."""
    status = folder.stat()
    is_open_and_owned = os.name == "posix" and status.st_mode & 0o077 and status.st_uid == os.getuid()
    return bool(is_open_and_owned) and all(
        file.name in (_KEY_FILE, "backups") or file.name.startswith(("taarp.sqlite3", "taarp-"))
        for file in folder.iterdir()
    )
