"""A SMART backend service in one file: it signs an assertion, gets a token and reads patients.

python -m phr_auth.demo.sample_service http://127.0.0.1:8000/fhir CLIENT_ID private-key.pem
"""

import argparse
import json
import secrets
import sys
import time
from pathlib import Path
from typing import Any

import jwt
import requests

TIMEOUT = 10


def fetch_token(fhir_url: str, client_id: str, private_key: bytes, scope: str) -> Any:
    configuration = call("GET", f"{fhir_url}/.well-known/smart-configuration")
    token_url = configuration["token_endpoint"]
    claims = {
        "iss": client_id,
        "sub": client_id,
        "aud": token_url,
        "exp": int(time.time()) + 300,
        "jti": secrets.token_hex(16),
    }
    form = {
        "grant_type": "client_credentials",
        "scope": scope,
        "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
        "client_assertion": jwt.encode(claims, private_key, "RS384"),
    }
    return call("POST", token_url, data=form)


def call(method: str, url: str, **options: Any) -> Any:
    response = requests.request(method, url, timeout=TIMEOUT, **options)
    if not response.ok:
        sys.exit(f"{method} {url} was answered with {response.status_code}: {response.text}")
    return response.json()


def show_a_patient(fhir_url: str, client_id: str, private_key: bytes) -> None:
    token = fetch_token(fhir_url, client_id, private_key, "system/Patient.rs")
    print(json.dumps(token, indent=2))
    bearer = {"Authorization": f"Bearer {token['access_token']}"}
    entries = call("GET", f"{fhir_url}/Patient?_count=1", headers=bearer).get("entry")
    print(json.dumps(entries[0]["resource"], indent=2) if entries else "No patient is in reach.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fetch a token and a Patient.")
    parser.add_argument("fhir_url")
    parser.add_argument("client_id")
    parser.add_argument("key", type=Path, help="a private RSA key, as PEM")
    given = parser.parse_args()
    try:
        show_a_patient(given.fhir_url.rstrip("/"), given.client_id, given.key.read_bytes())
    except (OSError, ValueError, jwt.PyJWTError) as error:
        sys.exit(f"That did not work: {error}")
