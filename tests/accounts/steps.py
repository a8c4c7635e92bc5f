"""What a person does outside our pages: reading mail, and using an authenticator app."""

import base64
import re
import time
from urllib.parse import urlsplit

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP as AuthenticatorApp
from django.core import mail
from django.test import Client

SECRET = base64.b32encode(b"twenty bytes of seed").decode()
NEW_PASSWORD = "purple lantern over rooftops"


def signed_in(account):
    client = Client()
    client.force_login(account)
    return client


def mailed_link(index=-1):
    """The path and query of the link in a mail."""
    url = urlsplit(re.search(r"^http\S+", mail.outbox[index].body, re.MULTILINE)[0])
    return f"{url.path}?{url.query}"


def new_password(password=NEW_PASSWORD, **more):
    return {"new_password": password, "again": password, **more}


def code(secret=SECRET, seconds_ahead=0):
    app = AuthenticatorApp(base64.b32decode(secret), 6, SHA1(), 30)
    return app.generate(time.time() + seconds_ahead).decode()


def give_second_factor(account):
    """An authenticator app with `SECRET`. Returns the recovery codes."""
    TOTP.activate(account, SECRET)
    return RecoveryCodes.activate(account).get_unused_codes()
