"""Where state lives, and how the server and the worker run."""

from pathlib import Path
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from taarp_site import environment
from taarp_site.data_folder import open_data_folder, private_file, stored_secret_key

DEBUG = environment.text("TAARP_DEBUG") == "1"
TIME_ZONE = environment.time_zone("TAARP_TIME_ZONE", "Europe/Brussels")
DATA_DIR = open_data_folder(environment.text("TAARP_DATA_DIR"))
SECRET_KEY = environment.text("TAARP_SECRET_KEY") or stored_secret_key(DATA_DIR)
if len(SECRET_KEY) < 50:
    raise ImproperlyConfigured("TAARP_SECRET_KEY needs at least 50 random characters; `openssl rand -hex 32` makes one")

if _database := environment.postgresql_database("TAARP_DATABASE_URL"):
    _database["OPTIONS"] = {
        "connect_timeout": 5,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
    } | _database.get("OPTIONS", {})
else:
    _database = {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": private_file(DATA_DIR / "taarp.sqlite3"),
        # Without WAL and IMMEDIATE, contended transactions fail at once instead of waiting their turn.
        # Without secure_delete, an erased name stays in the file's free pages.
        "OPTIONS": {
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON",
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
        },
    }
DATABASES = {"default": _database | {"CONN_HEALTH_CHECKS": True}}

TAARP_PUBLIC_URL = environment.url("TAARP_PUBLIC_URL", ("http", "https"), "https://taarp.example.org")
TAARP_TRUSTED_PROXY = environment.networks("TAARP_TRUSTED_PROXY")
TAARP_WEB_PROCESSES = environment.whole_number("TAARP_WEB_PROCESSES", 1, most=64)
TAARP_WEB_THREADS = environment.whole_number("TAARP_WEB_THREADS", 8)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
if _host := urlsplit(TAARP_PUBLIC_URL).hostname:
    ALLOWED_HOSTS.append(f"[{_host}]" if ":" in _host else _host)
    CSRF_TRUSTED_ORIGINS = [TAARP_PUBLIC_URL]
if TAARP_PUBLIC_URL.startswith("https:"):
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_SSL_HOST = urlsplit(TAARP_PUBLIC_URL).netloc
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

_MAIL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_mail_security = environment.choice("TAARP_EMAIL_SECURITY", _MAIL_PORTS, "starttls")
EMAIL_HOST = environment.text("TAARP_EMAIL_HOST")
EMAIL_PORT = environment.whole_number("TAARP_EMAIL_PORT", _MAIL_PORTS[_mail_security])
EMAIL_HOST_USER = environment.text("TAARP_EMAIL_USER")
EMAIL_HOST_PASSWORD = environment.text("TAARP_EMAIL_PASSWORD")
EMAIL_USE_TLS, EMAIL_USE_SSL = _mail_security == "starttls", _mail_security == "tls"
EMAIL_TIMEOUT = 10
# Microsoft 365 refuses any sender but the mailbox, and Google replaces it.
DEFAULT_FROM_EMAIL = environment.text(
    "TAARP_EMAIL_FROM", EMAIL_HOST_USER if "@" in EMAIL_HOST_USER else f"taarp@{_host or 'localhost'}"
)
TAARP_MAIL_ENABLED = bool(EMAIL_HOST)
if TAARP_MAIL_ENABLED and not TAARP_PUBLIC_URL:
    # A link built from a request's Host header could be made to lead anywhere.
    raise ImproperlyConfigured("TAARP_EMAIL_HOST needs TAARP_PUBLIC_URL, the address to which links in mail lead")
TAARP_EMAIL_TOKEN_URL = environment.url(
    "TAARP_EMAIL_TOKEN_URL", ("https",), "https://login.microsoftonline.com/TENANT/oauth2/v2.0/token", ".*"
)
TAARP_EMAIL_CLIENT_ID = environment.text("TAARP_EMAIL_CLIENT_ID")
TAARP_EMAIL_CLIENT_SECRET = environment.text("TAARP_EMAIL_CLIENT_SECRET")
TAARP_EMAIL_SCOPE = environment.text("TAARP_EMAIL_SCOPE", "https://outlook.office365.com/.default")
if any(_mail_client := (TAARP_EMAIL_TOKEN_URL, TAARP_EMAIL_CLIENT_ID, TAARP_EMAIL_CLIENT_SECRET)):
    if not all((*_mail_client, EMAIL_HOST, EMAIL_HOST_USER)):
        raise ImproperlyConfigured(
            "mail with OAuth needs TAARP_EMAIL_TOKEN_URL, TAARP_EMAIL_CLIENT_ID, TAARP_EMAIL_CLIENT_SECRET, "
            "TAARP_EMAIL_HOST and TAARP_EMAIL_USER"
        )
    if _mail_security == "none":
        raise ImproperlyConfigured("TAARP_EMAIL_SECURITY must be starttls or tls, to protect the OAuth token")
    EMAIL_BACKEND = "planning.mail.sending.OAuthBackend"

TAARP_OIDC_ISSUER = environment.url("TAARP_OIDC_ISSUER", ("http", "https"), "https://accounts.google.com", ".*")
TAARP_OIDC_CLIENT_ID = environment.text("TAARP_OIDC_CLIENT_ID")
TAARP_OIDC_CLIENT_SECRET = environment.text("TAARP_OIDC_CLIENT_SECRET")
TAARP_OIDC_NAME = environment.text("TAARP_OIDC_NAME")
if any(_sign_on := (TAARP_OIDC_ISSUER, TAARP_OIDC_CLIENT_ID, TAARP_OIDC_CLIENT_SECRET)):
    if not all((*_sign_on, TAARP_PUBLIC_URL)):
        raise ImproperlyConfigured(
            "sign-on needs TAARP_OIDC_ISSUER, TAARP_OIDC_CLIENT_ID, TAARP_OIDC_CLIENT_SECRET and TAARP_PUBLIC_URL"
        )
    if TAARP_OIDC_ISSUER.startswith("http:") and urlsplit(TAARP_OIDC_ISSUER).hostname not in ("localhost", "127.0.0.1"):
        raise ImproperlyConfigured("TAARP_OIDC_ISSUER must start with https://, unless the provider is on this machine")

TAARP_BACKUP_DIR = Path(environment.text("TAARP_BACKUP_DIR") or DATA_DIR / "backups").expanduser().absolute()
TAARP_BACKUP_KEEP = environment.whole_number("TAARP_BACKUP_KEEP", 14)
TAARP_BACKUP_AT = environment.time_of_day("TAARP_BACKUP_AT", "01:30")
TAARP_BACKUP_RECIPIENTS = environment.text("TAARP_BACKUP_RECIPIENT").replace(",", " ").split()
TAARP_BACKUP_PASSPHRASE = environment.text("TAARP_BACKUP_PASSPHRASE")

TAARP_REDIS_URL = environment.url("TAARP_REDIS_URL", ("redis", "rediss"), "redis://:PASSWORD@HOST:6379/0", r"(/\d+)?")
TAARP_QUEUE_LIMIT = environment.whole_number("TAARP_QUEUE_LIMIT", 20)
TAARP_RUN_TIME_LIMIT = environment.whole_number("TAARP_RUN_TIME_LIMIT", 3600)
TAARP_WORKER_TIMEOUT = environment.whole_number("TAARP_WORKER_TIMEOUT", 15)

_log_level = environment.choice("TAARP_LOG_LEVEL", ("info", "warning", "error"), "info").upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"discreet": {"()": "taarp_site.logs.DiscreetFormatter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "discreet", "level": _log_level}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        "planning": {"level": "INFO"},
        "taarp_site": {"level": "INFO"},
        # It warns whenever a request waits for a thread, however briefly.
        "waitress.queue": {"level": "ERROR"},
    },
}
