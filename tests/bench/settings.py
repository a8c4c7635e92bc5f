"""The product's settings, with one more route."""

from phr_auth.settings import *  # noqa: F403

ROOT_URLCONF = "tests.bench.urls"
