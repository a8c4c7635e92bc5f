"""A hospital that signs with the code in the manual, never with the server's."""

import hashlib
import hmac
import re
import secrets
import time
from urllib.parse import urlencode

from apps_registry.models import SsoKey
from tests import factories as make
from tests.harness.environment import ROOT

SECRET = "0123456789abcdef" * 4
CREATE = "/epd/session/create"

manual = {}
exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/sso.md").read_text(), re.DOTALL)[1], manual)


def new_key(name="epd1", **fields):
    return SsoKey.objects.create(app=make.app(start_url=""), key=name, secret=SECRET, **fields)


def url(key, server="", **values):
    values = {"userid": "u7", "clientid": "D42"} | values
    return manual["sign_on_url"](server, key.key, SECRET, **values)


def values_with(**changes):
    """For URLs that the manual's function would not make."""
    values = {
        "version": "3",
        "consumer_key": "epd1",
        "nonce": secrets.token_hex(16),
        "timestamp": str(int(time.time())),
        "userid": "u7",
        "clientid": "D42",
    } | changes
    return {name: value for name, value in values.items() if value is not None}


def mac_of(values):
    message = "|".join(value for _, value in sorted(values.items()))
    return hmac.new(SECRET.encode(), message.encode(), hashlib.sha256).hexdigest()


def url_of(values, mac=None):
    return f"{CREATE}?{urlencode(values | {'hmac': mac or mac_of(values)})}"
