"""A hospital's own system, cut down to a list of patients and a frame for the chosen dossier."""

import hmac
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from urllib.parse import parse_qsl, urlencode
from wsgiref.types import StartResponse, WSGIEnvironment

PATIENTS = {"H-1001": "Alice Example", "H-1002": "A new patient"}
DOCTOR = {"userid": "d.demo", "user_firstname": "Dana", "user_lastname": "Demo"}

PAGE = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Sample Hospital</title>
<style>
body {{ display: flex; flex-direction: column; font: 1rem system-ui, sans-serif; height: 100vh; margin: 0; }}
header {{ align-items: center; background: #1f3a5f; color: #fff; display: flex; flex-wrap: wrap; gap: .5rem 1rem; padding: .75rem 1rem; }}
h1 {{ font-size: 1.1rem; margin: 0 auto 0 0; }}
a {{ border: 1px solid #9db7d9; border-radius: 4px; color: inherit; padding: .4rem .75rem; text-decoration: none; }}
a[aria-current=true] {{ background: #fff; color: #1f3a5f; }}
main, iframe {{ border: 0; display: flex; flex: 1; min-width: 0; }}
</style>
<header><h1>Sample Hospital</h1>{patients}</header>
<main><iframe title="Dossier" src="{url}"></iframe></main></html>
"""  # noqa: E501


@dataclass(frozen=True)
class SampleHospital:
    server_url: str
    key: str
    secret: str

    def signed_url(self, clientid: str) -> str:
        values = {
            "version": "3",
            "consumer_key": self.key,
            "nonce": secrets.token_hex(16),
            "timestamp": str(int(time.time())),
            "clientid": clientid,
            **DOCTOR,
        }
        message = "|".join(values[name] for name in sorted(values))
        values["hmac"] = hmac.new(self.secret.encode(), message.encode(), "sha256").hexdigest()
        return f"{self.server_url}/epd/session/create?{urlencode(values)}"

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        asked = dict(parse_qsl(environ.get("QUERY_STRING", ""))).get("patient", "")
        chosen = asked if asked in PATIENTS else next(iter(PATIENTS))
        patients = "".join(
            f'<a href="?patient={number}" aria-current="{str(number == chosen).lower()}">{name}</a>'
            for number, name in PATIENTS.items()
        )
        headers = [("Content-Type", "text/html; charset=utf-8"), ("Cache-Control", "no-store")]
        start_response("200 OK", headers)
        return [PAGE.format(patients=patients, url=escape(self.signed_url(chosen))).encode()]
