"""What the server does around every request."""

import json
import secrets

import pytest
import requests

from tests.harness.processes import wait_until

TOKEN = secrets.token_hex(32)


def test_health_and_readiness_need_no_credentials(server):
    for route in ("healthz", "readyz"):
        response = requests.get(f"{server.url}/{route}")
        assert (response.status_code, response.text) == (200, "ok\n")
