"""Serves Care Timeline, a SMART app that runs wholly in the browser; see `timeline/app.js`."""

import json
from collections.abc import Iterable
from importlib.resources import files
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from apps_registry.addresses import origin
from phr_auth.demo.stage import Exhibit, Stage

APP = "timeline@apps.example.org"
CLIENT_ID = "care-timeline"
TYPES = ("Patient", "Condition", "Immunization", "Encounter", "Procedure", "MedicationRequest")
SCOPES = " ".join(["launch launch/patient openid fhirUser", *(f"patient/{t}.rs" for t in TYPES)])


def exhibit(stage: Stage) -> Exhibit:
    site = stage.new_site()
    site.set_app(static_site(stage.url, CLIENT_ID))
    timeline = {
        "id": APP,
        "name": "Care Timeline",
        "description": "Puts your visits, treatments and vaccinations in order of time.",
        "author": "Example Apps",
        "start_url": f"{site.url}/",
        "frameable": True,
        "smart": {
            "client_id": CLIENT_ID,
            "public": True,
            "redirect_uris": [f"{site.url}/"],
            "scopes": SCOPES,
        },
    }
    return Exhibit(
        apps=[timeline],
        consents=[{"app": APP, "carenet": "Work/School"}],
        guide=[
            "A SMART app: open Care Timeline as alice or bob, and untick a kind of data.",
            f"It also starts by itself, at {site.url}/",
        ],
    )


def static_site(server_url: str, client_id: str) -> WSGIApplication:
    folder, server = files("phr_auth.demo") / "timeline", origin(server_url)
    config = {"fhir": f"{server_url}/fhir", "clientId": client_id, "scope": SCOPES}
    served = {
        "/": ("text/html", (folder / "index.html").read_bytes()),
        "/app.css": ("text/css", (folder / "app.css").read_bytes()),
        "/app.js": ("text/javascript", (folder / "app.js").read_bytes()),
        "/config.js": ("text/javascript", f"export default {json.dumps(config)};".encode()),
    }
    policy = f"default-src 'self'; connect-src {server}; frame-ancestors {server}"

    def site(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        found = served.get(environ["PATH_INFO"])
        media_type, body = found or ("text/plain", b"There is no such page.\n")
        headers = {
            "Content-Type": f"{media_type}; charset=utf-8",
            "Content-Security-Policy": policy,
            "Cache-Control": "no-store",
            "Referrer-Policy": "no-referrer",
        }
        start_response("200 OK" if found else "404 Not Found", list(headers.items()))
        return [body]

    return site
