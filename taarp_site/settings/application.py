"""Apps, pages, languages and the outside services that maps and roads use."""

import os
from importlib.util import find_spec
from pathlib import Path

from taarp_site import environment

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries templates/ and static/ inside this package; a checkout has them beside it.
ASSETS_DIR = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent


def _static_files_of(package: str) -> Path:
    """Found without importing the package, whose Python side we do not use."""
    spec = find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    return Path(spec.origin).parent / "static"


INSTALLED_APPS = [
    "planning",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "django_htmx",
]
ROOT_URLCONF = "taarp_site.urls"
WSGI_APPLICATION = "taarp_site.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "planning.people.menu.menu",
                "planning.privacy.views.removal_notice",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "planning.templatetags.display",
            ],
        },
    }
]
FORM_RENDERER = "planning.web.forms.Renderer"
# Messages may name a pupil, so they stay on the server and out of cookies.
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static", _static_files_of("leaflet")]
WHITENOISE_USE_FINDERS = True

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("nl", "Nederlands"), ("fr", "Français")]
LOCALE_PATHS = [_PACKAGE / "locale"]
FORMAT_MODULE_PATH = "taarp_site.formats"
USE_TZ = True

TAARP_TILE_URL = os.environ.get("TAARP_TILE_URL")
TAARP_OSRM_URL = environment.service_url("TAARP_OSRM_URL", "http://osrm:5000")
TAARP_MAP_URL = "https://download.geofabrik.de/europe/belgium-latest.osm.pbf"
if "TAARP_MAP_URL" in os.environ:
    TAARP_MAP_URL = environment.url("TAARP_MAP_URL", ("http", "https"), TAARP_MAP_URL, ".*")
