"""Where state lives, and how the server and the worker run."""

import os
import secrets
from pathlib import Path

import dj_database_url
from platformdirs import user_data_path

DATA_DIR = Path(os.environ.get("TAARP_DATA_DIR") or user_data_path("taarp"))
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

_key_file = DATA_DIR / "secret-key"
if not _key_file.exists():
    _key_file.write_text(secrets.token_urlsafe(50))
SECRET_KEY = _key_file.read_text()

DEBUG = os.environ.get("TAARP_DEBUG") == "1"
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]

_database_url = os.environ.get("TAARP_DATABASE_URL")
DATABASES = {
    "default": dj_database_url.parse(_database_url)
    if _database_url
    else {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": DATA_DIR / "taarp.sqlite3",
        # Without both, contended transactions fail at once instead of waiting their turn.
        "OPTIONS": {"init_command": "PRAGMA journal_mode=WAL", "transaction_mode": "IMMEDIATE", "timeout": 30},
    }
}

CELERY_BROKER_URL = os.environ.get("TAARP_REDIS_URL") or "memory://"
