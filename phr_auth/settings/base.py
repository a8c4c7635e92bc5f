"""What is the same in every deployment."""

from pathlib import Path

import django_stubs_ext

django_stubs_ext.monkeypatch()

_PACKAGE = Path(__file__).resolve().parent.parent

INSTALLED_APPS = [
    "records",
    "apps_registry",
    "phr_auth.web",
    "phr_auth.accounts",
    "phr_auth.oauth1",
    "phr_auth.smart",
    "phr_auth.sso",
    "phr_auth.nuts",
    "phr_auth.indivo",
    "phr_auth.fhir",
    "phr_auth.portal",
    "phr_auth.directory",
    "phr_auth.ops",
    "phr_auth.demo",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "oauth2_provider",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.staticfiles",
]

MIDDLEWARE = [
    "phr_auth.web.edge.edge",
    "phr_auth.web.routing.api_routes",  # Protocol and API routes are answered here.
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "phr_auth.web.policy.PagePolicy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "phr_auth.accounts.second_factors.requirement.AdminsNeedASecondFactor",
]

ROOT_URLCONF = "phr_auth.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A wheel holds the templates inside the package; a checkout, beside it.
        "DIRS": [
            next(p for p in (_PACKAGE, _PACKAGE.parent) if (p / "templates").is_dir()) / "templates"
        ],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]
WHITENOISE_USE_FINDERS = True

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("nl", "Nederlands")]
LOCALE_PATHS = [_PACKAGE / "locale"]
TIME_ZONE = "UTC"

DATA_UPLOAD_MAX_MEMORY_SIZE = 26 * 1024 * 1024  # The largest document, and room for a form.
