"""Health Summary: a small app that connects by OAuth 1.0a and shows a person's record.

It is the example to copy. It is plain WSGI and knows the server only over HTTP; its pages are in
`sample_pages.py`. To run it by itself, register an app with the start URL
`http://localhost:8001/start?record_id={record_id}&carenet_id={carenet_id}` and the callback
`http://localhost:8001/callback`, then:

    PHR_URL=http://127.0.0.1:8000 PHR_KEY=... PHR_SECRET=... python -m phr_auth.demo.sample_app
"""

import os
import secrets
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlsplit
from wsgiref.simple_server import make_server
from wsgiref.types import StartResponse, WSGIEnvironment

import requests
from defusedxml import ElementTree
from requests_oauthlib import OAuth1Session
from requests_oauthlib.oauth1_session import TokenRequestDenied

from phr_auth.demo import sample_pages as pages

TIMEOUT = 10
MAX_VISITS = 1000
ENTRIES_PER_SECTION = 8
COOKIES = {
    "summary": "SameSite=Lax",
    # In the portal's frame this app is a third party: browsers keep only a partitioned cookie.
    "summary_framed": "SameSite=None; Secure; Partitioned",
}


@dataclass
class Visit:
    """What the app knows about one browser. A real app keeps this in its session store."""

    request_token: dict[str, str] = field(default_factory=dict)
    access_token: dict[str, str] = field(default_factory=dict)


@dataclass
class Reply:
    body: str = ""
    status: str = "200 OK"
    headers: list[tuple[str, str]] = field(default_factory=list)


class SampleApp:
    def __init__(self, server_url: str, key: str, secret: str) -> None:
        self.server_url = server_url.rstrip("/")
        self.key = key
        self.secret = secret
        self.visits: dict[str, Visit] = {}
        self.lock = threading.Lock()

    def start(self, query: dict[str, str]) -> Reply:
        """Step 1: get a request token, and send the person to the server to approve it."""
        binding = {f"indivo_{k}": query[k] for k in ("record_id", "carenet_id") if query.get(k)}
        with self.client({}, callback_uri="oob") as client:
            token = client.fetch_request_token(
                f"{self.server_url}/oauth/request_token", data=binding, timeout=TIMEOUT
            )
            reply = redirect(client.authorization_url(f"{self.server_url}/oauth/authorize"))
        reply.headers += self.remember(Visit(request_token=token))
        return reply

    def callback(self, visit: Visit, query: dict[str, str]) -> Reply:
        """Step 2: the person agreed. Trade the request token for an access token."""
        expected = visit.request_token.get("oauth_token")
        # Without this check, a link could connect this browser to somebody else's record.
        if not expected or query.get("oauth_token") != expected or not query.get("oauth_verifier"):
            return Reply(pages.start_again(), "400 Bad Request")
        with self.client(visit.request_token) as client:
            visit.access_token = client.fetch_access_token(
                f"{self.server_url}/oauth/access_token", query["oauth_verifier"], timeout=TIMEOUT
            )
        visit.request_token = {}
        return redirect("/")

    def summary(self, visit: Visit) -> Reply:
        """Step 3: read the whole record, or the part of it that the token is for."""
        token = visit.access_token
        if not token:
            return Reply(pages.welcome())
        if carenet := token.get("xoauth_indivo_carenet_id"):
            root = f"{self.server_url}/carenets/{carenet}"
            record_url = f"{root}/record"
        else:
            root = record_url = f"{self.server_url}/records/{token['xoauth_indivo_record_id']}"
        with self.client(token) as client:
            name = ElementTree.fromstring(get(client, record_url).content).get("label", "")
            sections = [read_section(client, root, kind) for kind in pages.TITLES]
        return Reply(pages.summary(name, sections, whole_record=not carenet))

    def client(self, token: dict[str, str], **options: str) -> OAuth1Session:
        held = token.get("oauth_token"), token.get("oauth_token_secret")
        client = OAuth1Session(self.key, self.secret, *held, **options)
        # A proxy named in the environment cannot reach a server on this machine.
        client.trust_env = urlsplit(self.server_url).hostname not in ("127.0.0.1", "localhost")
        return client

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        try:
            reply = self.route(environ)
        except (TokenRequestDenied, requests.HTTPError) as error:
            reply = explain(error.response)
        except requests.RequestException:
            reply = Reply(pages.unavailable(), "502 Bad Gateway")
        start_response(reply.status, [*pages.headers(self.server_url), *reply.headers])
        return [reply.body.encode()]

    def route(self, environ: WSGIEnvironment) -> Reply:
        query = dict(parse_qsl(environ.get("QUERY_STRING", "")))
        match environ["PATH_INFO"]:
            case "/start":
                return self.start(query)
            case "/callback":
                return self.callback(self.recall(environ), query)
            case "/":
                return self.summary(self.recall(environ))
        return Reply(pages.not_found(), "404 Not Found")

    def remember(self, visit: Visit) -> list[tuple[str, str]]:
        visit_id = secrets.token_urlsafe()
        with self.lock:
            self.visits[visit_id] = visit
            if len(self.visits) > MAX_VISITS:
                del self.visits[next(iter(self.visits))]
        return [
            ("Set-Cookie", f"{name}={visit_id}; Path=/; HttpOnly; {rules}")
            for name, rules in COOKIES.items()
        ]

    def recall(self, environ: WSGIEnvironment) -> Visit:
        sent = (part.strip().partition("=") for part in environ.get("HTTP_COOKIE", "").split(";"))
        known = (self.visits.get(value) for name, _, value in sent if name in COOKIES)
        return next(filter(None, known), Visit())


def read_section(client: OAuth1Session, root: str, kind: str) -> pages.Section:
    listing = get(client, f"{root}/documents/", type=kind, limit=ENTRIES_PER_SECTION)
    documents = ElementTree.fromstring(listing.content)
    replies = [get(client, f"{root}/documents/{entry.get('id')}") for entry in documents]
    return pages.Section(
        kind,
        total=int(documents.get("total_document_count", 0)),
        resources=[reply.json() for reply in replies if "json" in reply.headers["Content-Type"]],
    )


def get(client: OAuth1Session, url: str, **query: Any) -> requests.Response:
    response: requests.Response = client.get(url, params=query, timeout=TIMEOUT)
    response.raise_for_status()
    return response


def explain(response: requests.Response | None) -> Reply:
    """A token can stop working at any moment, so every call must be ready for a refusal."""
    if response is None or response.status_code >= 500:
        return Reply(pages.unavailable(), "502 Bad Gateway")
    return Reply(pages.refused(response.status_code, response.text), "403 Forbidden")


def redirect(location: str) -> Reply:
    return Reply(status="302 Found", headers=[("Location", location)])


if __name__ == "__main__":
    app = SampleApp(os.environ["PHR_URL"], os.environ["PHR_KEY"], os.environ["PHR_SECRET"])
    make_server("localhost", 8001, app).serve_forever()
