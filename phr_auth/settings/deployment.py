"""What differs from one deployment to the next."""

from urllib.parse import urlsplit

from apps_registry.addresses import is_loopback
from phr_auth import config

PHR_BASE_URL = config.base_url()
PHR_DATA_DIR = config.data_dir()
PHR_ENV = config.environment()
PHR_SECRET_KEYS = config.secret_keys()
PHR_TRUSTED_PROXIES = config.trusted_proxies()

SECRET_KEY, *SECRET_KEY_FALLBACKS = config.session_keys(PHR_SECRET_KEYS)
TIME_ZONE = config.time_zone()

DATABASES = {"default": config.database()}
if _database := DATABASES["default"]:
    _database["CONN_MAX_AGE"] = None
    # A named cursor outlives its transaction, which PgBouncer's transaction mode cannot follow.
    _database["DISABLE_SERVER_SIDE_CURSORS"] = True
    _database["OPTIONS"] = {
        "application_name": "phr-auth",
        "connect_timeout": 5,
        "keepalives_idle": 30,
        "tcp_user_timeout": 15_000,
        **_database.get("OPTIONS", {}),
    }

_base = urlsplit(PHR_BASE_URL)
_hosts = [config.bracketed(_base.hostname or "")]
if is_loopback(_base.hostname or ""):
    _hosts = list(dict.fromkeys([*_hosts, "127.0.0.1", "localhost", "[::1]"]))
_port = f":{_base.port}" if _base.port else ""

ALLOWED_HOSTS = _hosts
CSRF_TRUSTED_ORIGINS = [f"{_base.scheme}://{host}{_port}" for host in _hosts]
FORCE_SCRIPT_NAME = _base.path or None
STATIC_URL = f"{_base.path}/static/"

_https = _base.scheme == "https"
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = _https
SESSION_COOKIE_PATH = CSRF_COOKIE_PATH = LANGUAGE_COOKIE_PATH = _base.path or "/"
SECURE_HSTS_SECONDS = config.number("PHR_HSTS_SECONDS", 365 * 24 * 60 * 60) if _https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_SSL_REDIRECT = _https
SILENCED_SYSTEM_CHECKS = [
    "oauth2_provider.W008",  # Its rule for redirect URIs is unused; see `apps_registry.addresses`.
    "security.W002",  # `web.policy` sets X-Frame-Options, because it differs from page to page.
    "security.W021",  # Browsers' HSTS preload list is for the owner of the whole domain to join.
]

DEFAULT_FROM_EMAIL = SERVER_EMAIL = config.text("PHR_EMAIL_FROM") or f"no-reply@{_base.hostname}"
EMAIL_TIMEOUT = 10
if _smtp := config.smtp():
    EMAIL_HOST, EMAIL_PORT = _smtp["host"], _smtp["port"]
    EMAIL_HOST_USER, EMAIL_HOST_PASSWORD = _smtp["user"], _smtp["password"]
    EMAIL_USE_SSL, EMAIL_USE_TLS = _smtp["implicit_tls"], _smtp["starttls"]
elif PHR_ENV == "development":
    EMAIL_BACKEND = "django.core.mail.backends.console.EmailBackend"
