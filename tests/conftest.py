"""Points Django at a throw-away data folder before anything imports it; see `tests/harness`."""

import django

from tests.harness import environment

environment.isolate()
django.setup()

pytest_plugins = [
    "tests.harness.skips",
    "tests.harness.database",
    "tests.harness.servers",
    "tests.harness.browser",
]
