"""Plays a nursing home's software: goes through the Nuts flow over HTTP and prints each step."""

import itertools
import json
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import requests
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.db import connection

from apps_registry import vendors
from apps_registry.models import Vendor
from phr_auth.demo import people, tls_proxy
from phr_auth.demo.nuts import ACTOR, ACTOR_APP, ACTOR_VENDOR, CUSTODIAN
from phr_auth.demo.stage import Stage

INTERNAL = "/internal/auth/experimental"
GRANT_TYPE = "urn:ietf:params:oauth:grant-type:jwt-bearer"
SUBJECT = f"{people.BSN['system']}:{people.BSN['value']}"


class Refused(Exception):
    pass


def run(stage: Stage, say: Callable[[str], None]) -> None:
    client_cas = vendors.export(Vendor.objects.get(pk=ACTOR_VENDOR))
    connection.close()
    with (
        tempfile.TemporaryDirectory() as folder,
        tls_proxy.running(stage.url, client_cas, Path(folder)) as (url, server_certificate),
    ):
        walk = Walk(stage, say)
        try:
            identity = walk.sign(walk.draw_up())
            mutual = _session(server_certificate, walk.get_certificate(Path(folder)))
            token = walk.swap(mutual, url, walk.make_bearer_token(identity))
            walk.read(mutual, url, token)
        except Refused:
            say("\nThe walk ends here, because the server refused that step.")


class Walk:
    def __init__(self, stage: Stage, say: Callable[[str], None]) -> None:
        self.url, self.say, self.steps = stage.url, say, itertools.count(1)
        self.api = _session()
        self.api.headers["Authorization"] = f"Bearer {stage.secret(ACTOR_APP)}"

    def draw_up(self) -> str:
        self._step("The nursing home draws up a contract.")
        body = {"type": "PractitionerLogin", "language": "EN", "version": "v3"}
        return str(
            self._post(f"{INTERNAL}/contract/drawup", body | {"legalEntity": ACTOR})["message"]
        )

    def sign(self, contract: str) -> str:
        self._step("Its user signs it. The dummy means stands in for her, and signs when polled.")
        session = self._post(
            f"{INTERNAL}/signature/session", {"means": "dummy", "payload": contract}
        )
        url = f"{self.url}{INTERNAL}/signature/session/{session['sessionID']}"
        answers = [self._shown(self.api.get(url)).json() for _ in range(3)]
        return str(answers[-1]["verifiablePresentation"])

    def get_certificate(self, folder: Path) -> Path:
        self._step("It makes a key, and gets a TLS client certificate from its vendor's CA.")
        key, pem = ec.generate_private_key(ec.SECP384R1()), serialization.Encoding.PEM
        public = key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo)
        answer = self._shown(self.api.post(f"{self.url}/crypto/certificate/tls", public))
        path = folder / "client.pem"
        path.write_bytes(answer.content + tls_proxy.private_pem(key))
        return path

    def make_bearer_token(self, identity: str) -> str:
        self._step("It wraps the signed contract in a bearer token for the hospital, about Alice.")
        body = {"actor": ACTOR, "custodian": CUSTODIAN, "subject": SUBJECT, "scope": "nuts"}
        return str(
            self._post("/auth/jwtbearertoken", body | {"identity": identity})["bearer_token"]
        )

    def swap(self, mutual: requests.Session, url: str, assertion: str) -> str:
        self._step("Over mutual TLS, the hospital swaps that for an access token.")
        form = {"grant_type": GRANT_TYPE, "assertion": assertion}
        return str(self._shown(mutual.post(f"{url}/auth/accesstoken", form)).json()["access_token"])

    def read(self, mutual: requests.Session, url: str, token: str) -> None:
        self._step("With the token and the same certificate, it reads the patient.")
        answer = mutual.get(f"{url}/fhir/Patient", headers={"Authorization": f"bearer {token}"})
        patients = [entry["resource"] for entry in answer.json().get("entry", [])]
        found = [{"id": patient["id"], "name": patient.get("name")} for patient in patients]
        self._shown(answer, json.dumps(found) if answer.ok else "")

    def _step(self, title: str) -> None:
        self.say(f"\nNuts step {next(self.steps)}. {title}")

    def _post(self, path: str, body: dict[str, str]) -> Any:
        return self._shown(self.api.post(self.url + path, json=body)).json()

    def _shown(self, response: requests.Response, summary: str = "") -> requests.Response:
        text = re.sub(r"([\w.+/=-]{32})[\w.+/=\n-]{40,}", r"\1...", summary or response.text)
        self.say(f"  {response.request.method} {response.url}")
        self.say(f"  {response.status_code} {' '.join(text.split())}")
        if not response.ok:
            raise Refused
        return response


def _session(server: Path | None = None, client: Path | None = None) -> requests.Session:
    session = requests.Session()
    session.trust_env = False
    if server and client:
        session.verify, session.cert = str(server), str(client)
    return session
