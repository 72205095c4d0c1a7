"""The product's settings, kept away from real data and from every other machine."""

import atexit
import os
import shutil
import tempfile

from tests import clock

clock.start()
_folder = tempfile.mkdtemp(prefix="taarp-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("TAARP_") and not name.startswith("TAARP_TEST_")]:
    del os.environ[_name]
os.environ |= {"TAARP_DATA_DIR": _folder, "TAARP_TILE_URL": "", "TAARP_MAP_URL": ""}
# The workers of pytest-xdist share their parent's.
os.environ.setdefault("TAARP_TEST_RUN_DIR", _folder)
if _url := os.environ.get("TAARP_TEST_DATABASE_URL"):
    os.environ["TAARP_DATABASE_URL"] = _url

from taarp_site.settings import *  # noqa: E402, F403
from taarp_site.settings import DATABASES  # noqa: E402

if not _url:
    # A file, so that threads get connections of their own as they do in use.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/tests.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_TASK_ALWAYS_EAGER = True
WHITENOISE_AUTOREFRESH = True
