"""A client of the Indivo API. oauthlib signs; the server's own code takes no part in that."""

import base64
import hashlib
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit
from xml.etree import ElementTree

import oauthlib.oauth1
from django.conf import settings
from django.test import Client

from tests.factories import PASSWORD

CLIENT = Client()  # Loading the middleware anew for each call would take longer than the call.
FORM = "application/x-www-form-urlencoded"
NAMESPACE = "http://indivo.org/vocab/xml/documents#"


class Signer(oauthlib.oauth1.Client):
    extra = ()

    def get_oauth_params(self, request):
        return [*super().get_oauth_params(request), *self.extra]


@dataclass(frozen=True)
class Api:
    """Calls as `app`, with a token or without. `Api()` signs nothing."""

    app: object = None
    token: str | None = None
    secret: str | None = None

    def request(self, method, path, body=b"", content_type="application/xml", **fields):
        """Keyword arguments are the query of a GET, and else the form."""
        return send(*self.signed(method, path, body, content_type, **fields))

    def signed(self, method, path, body=b"", content_type="application/xml", oauth=(), **fields):
        path, extra = quote(path, safe="/@?="), []
        body = body.encode() if isinstance(body, str) else body
        if fields and method == "GET":
            path, fields = f"{path}?{urlencode(fields)}", {}
        if fields:
            body, content_type = urlencode(fields).encode(), FORM
        elif body:
            digest = base64.b64encode(hashlib.sha1(body).digest()).decode()
            extra = [("oauth_body_hash", digest), ("oauth_content_type", content_type)]
        headers = {}
        if self.app:
            credential = self.app.oauth1
            signer = Signer(
                credential.key, credential.secret, self.token, self.secret, **dict(oauth)
            )
            signer.extra = extra
            form = (body.decode(), {"Content-Type": FORM}) if fields else ()
            _, signed, _ = signer.sign(settings.PHR_BASE_URL + path, method, *form)
            headers = {"Authorization": signed["Authorization"]}
        return method, path, body, content_type, headers

    def get(self, path, **query):
        return self.request("GET", path, **query)

    def post(self, path, *body, **form):
        return self.request("POST", path, *body, **form)

    def put(self, path, *body):
        return self.request("PUT", path, *body)

    def delete(self, path):
        return self.request("DELETE", path)

    def holding(self, response):
        """The same app, with the token in this reply."""
        fields = form(response)
        return replace(self, token=fields["oauth_token"], secret=fields["oauth_token_secret"])

    def sign_in(self, account, password=PASSWORD):
        login = {"username": account.email, "password": password}
        return self.holding(self.post("/oauth/internal/session_create", **login))

    def ask(self, **binding):
        """The app with a request token, for `indivo_record_id` or `indivo_carenet_id`."""
        return self.holding(self.post("/oauth/request_token", oauth_callback="oob", **binding))

    def dance(self, session, **target):
        """The app with an access token, for `record_id` or `carenet_id`, approved in `session`."""
        asking = self.ask(**{f"indivo_{name}": value for name, value in target.items()})
        internal = f"/oauth/internal/request_tokens/{asking.token}"
        ok(session.post(f"{internal}/claim"))
        location = unquote(ok(session.post(f"{internal}/approve", **target)).text[9:])
        verifier = dict(parse_qsl(urlsplit(location).query))["oauth_verifier"]
        return self.holding(asking.post("/oauth/access_token", oauth_verifier=verifier))


def send(method, path, body, content_type, headers):
    return CLIENT.generic(method, path, body, content_type, headers=headers)


def ok(response):
    assert response.status_code == 200, response.text
    return response


def form(response):
    return dict(parse_qsl(ok(response).text))


def xml(response):
    assert ok(response)["Content-Type"] == "application/xml"
    return ElementTree.fromstring(response.content)


def ids(response):
    return [entry.get("id") for entry in xml(response)]


def refused(response, status, reason):
    assert (response.status_code, reason in response.text) == (status, True), response.text
    assert response["Content-Type"].startswith("text/plain")


def demographics(given="Dana", family="Fictive", born="1980-12-31", more=""):
    return f"""<Demographics xmlns="{NAMESPACE}">
      <dateOfBirth>{born}</dateOfBirth><gender>female</gender>
      <Name><familyName>{family}</familyName><givenName>{given}</givenName></Name>{more}
    </Demographics>"""
