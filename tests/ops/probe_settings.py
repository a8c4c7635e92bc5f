"""Settings for a real server with a few more routes, which show what reached Django."""

from tests.harness.settings import *  # noqa: F403

ROOT_URLCONF = "tests.ops.probe_urls"
