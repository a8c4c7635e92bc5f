import shlex
import sys
from pathlib import Path

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from phr_auth.demo.stage import Exhibit, Stage

APP = "lab-watch@apps.example.org"
CLIENT_ID = "lab-watch"


def exhibit(stage: Stage) -> Exhibit:
    key_file = stage.folder / "lab-watch.pem"
    lab_watch = {
        "id": APP,
        "name": "Lab Watch",
        "description": "Tells your doctor when a new test result needs attention.",
        "author": "Example Apps",
        "has_ui": False,
        "autonomous": True,
        "autonomous_reason": "Results arrive day and night, so it looks while you are away.",
        "smart": {
            "client_id": CLIENT_ID,
            "public_key": _public_pem(key_file),
            "scopes": "system/*.rs",
        },
    }
    script = [sys.executable, "-m", "phr_auth.demo.sample_service"]
    return Exhibit(
        apps=[lab_watch],
        consents=[{"app": APP}],
        guide=[
            "A SMART backend service, Lab Watch: this fetches a token and a Patient.",
            "  " + shlex.join([*script, f"{stage.url}/fhir", CLIENT_ID, str(key_file)]),
        ],
    )


def _public_pem(key_file: Path) -> str:
    """The public half of the service's key, which is made at the first start."""
    pem = serialization.Encoding.PEM
    if not key_file.exists():
        key_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = key_file.with_suffix(".new")
        draft.touch(mode=0o600)
        form, plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        draft.write_bytes(rsa.generate_private_key(65537, 2048).private_bytes(pem, form, plain))
        draft.replace(key_file)
    public = serialization.load_pem_private_key(key_file.read_bytes(), None).public_key()
    return public.public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo).decode()
