"""The two parties to the dance: an app that signs with oauthlib, and a person's browser."""

from dataclasses import dataclass, replace
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from django.conf import settings
from django.test import Client, RequestFactory
from oauthlib import oauth1

from phr_auth.oauth1.authentication import authenticate
from records import access
from records.models import AuditEvent
from records.refusals import Refusal

FORM = "application/x-www-form-urlencoded"


class Signer(oauth1.Client):
    """oauthlib's client, with protocol parameters added, changed or (by None) left out."""

    def __init__(self, *arguments, changes, **options):
        super().__init__(*arguments, **options)
        self.changes = changes

    def get_oauth_params(self, request):
        parameters = dict(super().get_oauth_params(request)) | self.changes
        return [(name, str(value)) for name, value in parameters.items() if value is not None]


@dataclass(frozen=True)
class Consumer:
    key: str
    secret: str
    token: str | None = None
    token_secret: str | None = None
    prefix: str = "/oauth"

    @classmethod
    def of(cls, app):
        prefix = "/authserver" if app.oauth1.profile == "dossia" else "/oauth"
        return cls(app.oauth1.key, app.oauth1.secret, prefix=prefix)

    def holding(self, fields):
        return replace(self, token=fields["oauth_token"], token_secret=fields["oauth_token_secret"])

    def header(self, method, path, body=None, content_type=None, **changes):
        signer = Signer(self.key, self.secret, self.token, self.token_secret, changes=changes)
        headers = {"Content-Type": content_type} if content_type else {}
        return signer.sign(settings.PHR_BASE_URL + path, method, body, headers)[1]["Authorization"]

    def post(self, path, form=None, **changes):
        body = urlencode(form or {})
        header = self.header("POST", path, body, FORM, **changes)
        return Client().post(path, body, FORM, headers={"Authorization": header})

    def ask(self, form=None, **changes):
        return self.post(
            f"{self.prefix}/request_token", form, **{"oauth_callback": "oob"} | changes
        )

    def asking(self, **form):
        """This consumer, holding a new request token."""
        return self.holding(fields(self.ask(form)))

    @property
    def link(self):
        return f"{self.prefix}/authorize?oauth_token={self.token}"

    def trade(self, verifier=None):
        return self.post(f"{self.prefix}/access_token", oauth_verifier=verifier)

    def call(self, **changes):
        """Sign a read, and return the caller that the API would be handed."""
        return send("GET", "/records/", self.header("GET", "/records/", **changes))

    def sees(self):
        return set(access.documents(self.call().access))


def send(method, path, header, body=b"", content_type="", name="Authorization"):
    request = RequestFactory().generic(method, path, body, headers={name: header})
    request.META["CONTENT_TYPE"] = content_type
    return authenticate(request)[0]


def browser_of(account):
    browser = Client()
    browser.force_login(account)
    return browser


def allow(browser, consumer, **form):
    """Open the app's link and agree, if asked. Returns the redirect to the app."""
    response = browser.get(consumer.link)
    if response.status_code == 200:
        response = browser.post(consumer.link, {"decision": "allow", **form})
    assert response.status_code == 302, response.text
    return response


def verifier_in(redirect):
    return dict(parse_qsl(urlsplit(redirect["Location"]).query)).get("oauth_verifier")


def dance(app, browser, **binding):
    """The whole dance. Returns the consumer with its access token, and the reply's fields."""
    asking = Consumer.of(app).asking(**binding)
    reply = fields(asking.trade(verifier_in(allow(browser, asking))))
    return asking.holding(reply), reply


def fields(response):
    assert response.status_code == 200, response.text
    return dict(parse_qsl(response.text))


def assert_refused(response, status, reason):
    assert (response.status_code, reason in response.text) == (status, True), response.text
    assert last_refusal().reference in response.text


def refusal_of(action, *arguments, **options):
    with pytest.raises(Refusal) as caught:
        action(*arguments, **options)
    return caught.value


def assert_raises(status, reason, action, *arguments, **options):
    refusal = refusal_of(action, *arguments, **options)
    assert (refusal.status, reason in refusal.reason) == (status, True), refusal.reason


def last_refusal():
    return AuditEvent.objects.filter(allowed=False).latest("pk")
