"""What differs from one deployment to the next."""

from urllib.parse import urlsplit

import dj_database_url

from phr_auth import config

PHR_BASE_URL = config.base_url()
PHR_DATA_DIR = config.data_dir()
PHR_ENV = config.environment()
PHR_SECRET_KEYS = config.secret_keys()
PHR_TRUSTED_PROXIES = config.trusted_proxies()

SECRET_KEY, *SECRET_KEY_FALLBACKS = PHR_SECRET_KEYS
DATABASES = {"default": dj_database_url.config(default="postgres:///phr_auth", conn_max_age=None)}

_base = urlsplit(PHR_BASE_URL)
ALLOWED_HOSTS = [_base.hostname, "testserver"]
FORCE_SCRIPT_NAME = _base.path or None
STATIC_URL = f"{_base.path}/static/"
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _base.scheme == "https"
