"""Who gets in, and what a page may load."""

from datetime import timedelta

from csp.constants import NONCE, NONE, SELF

from taarp_site import environment
from taarp_site.settings.application import INSTALLED_APPS

INSTALLED_APPS.extend(["axes", "django_otp", "django_otp.plugins.otp_totp"])
MIDDLEWARE = [
    "csp.middleware.CSPMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "planning.web.middleware.never_store",
    "planning.web.middleware.send_once",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django.middleware.common.CommonMiddleware",
    "planning.web.middleware.UnfitInputMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "planning.accounts.logins.LoginMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "planning.scenarios.middleware.TeamLimitMiddleware",
    "axes.middleware.AxesMiddleware",
    "planning.web.middleware.RaceMiddleware",
]

AUTH_USER_MODEL = "planning.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
_VALIDATORS = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "planning.accounts.logins.LengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": f"{_VALIDATORS}.UserAttributeSimilarityValidator"},
    {"NAME": f"{_VALIDATORS}.CommonPasswordValidator"},
    {"NAME": f"{_VALIDATORS}.NumericPasswordValidator"},
]
LOGIN_URL = "login"
OTP_TOTP_ISSUER = "TAARP"

TAARP_IDLE_MINUTES = environment.whole_number("TAARP_IDLE_MINUTES", 60)
# An assistant sees only her own week, on her own phone. Three days get her over a weekend.
TAARP_ASSISTANT_IDLE_MINUTES = environment.whole_number("TAARP_ASSISTANT_IDLE_MINUTES", 3 * 24 * 60)
SESSION_COOKIE_AGE = TAARP_IDLE_MINUTES * 60
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600

AXES_FAILURE_LIMIT = 5
# A whole institute shares one address.
TAARP_ADDRESS_FAILURE_LIMIT = environment.whole_number("TAARP_ADDRESS_FAILURE_LIMIT", 100)
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = ["username", "ip_address"]
AXES_HANDLER = "planning.accounts.logins.Throttle"
AXES_USERNAME_CALLABLE = "planning.accounts.logins.attempt_key"
AXES_LOCKOUT_CALLABLE = "planning.accounts.login_views.locked_out"
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "email", "old_password", "new_password1", "new_password2"]
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_VERBOSE = False

# Maps are pages of our own in a frame. Browsers let frame-ancestors overrule X-Frame-Options.
X_FRAME_OPTIONS = "DENY"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [NONE],
        "script-src": [SELF, NONCE],
        "style-src": [SELF, NONCE],
        "img-src": [SELF, "data:"],
        "connect-src": [SELF],
        "frame-src": [SELF],
        "frame-ancestors": [SELF],
        "form-action": [SELF],
        "base-uri": [NONE],
    }
}
