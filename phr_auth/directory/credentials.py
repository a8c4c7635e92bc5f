"""A developer's key and secret. A secret is made at the one moment that it is shown."""

from datetime import timedelta

from django.db import transaction

from apps_registry.models import App, OAuth1Credential, SmartClient
from apps_registry.models.oauth1 import ROTATION_OVERLAP
from phr_auth.directory import notices, registering
from phr_auth.directory.models import Protocol, Registration
from phr_auth.web import edge
from records import audit
from records.access import Actor
from records.refusals import Conflict

_ENDPOINTS: dict[str, dict[str, str]] = {
    Protocol.OAUTH1: {
        "Request token": "/oauth/request_token",
        "Authorize": "/oauth/authorize",
        "Access token": "/oauth/access_token",
    },
    Protocol.DOSSIA: {
        "Request token": "/authserver/request_token",
        "Authorize": "/authserver/authorize",
        "Access token": "/authserver/access_token",
        "Server time": "/dossia-restful-api/ping.jsp",
    },
    Protocol.SMART: {
        "FHIR base": "/fhir",
        "Discovery": "/fhir/.well-known/smart-configuration",
        "Authorize": "/authorize",
        "Token": "/token",
    },
}


def endpoints(protocol: str) -> dict[str, str]:
    return {label: edge.absolute(path) for label, path in _ENDPOINTS[protocol].items()}


def key_of(app: App, protocol: str) -> tuple[str, str]:
    """What the protocol calls the app's public name, and that name."""
    if protocol == Protocol.SMART:
        return "Client id", app.smart.client_id
    return "Consumer key", app.oauth1.key


def has_secret(app: App, protocol: str) -> bool:
    return protocol != Protocol.SMART or app.smart.needs_secret


def new_secret(actor: Actor, registration: Registration, serial: str, *, overlap: bool) -> str:
    """`serial` is the count of secrets that the page knew of, so that a reload replaces nothing."""
    with transaction.atomic():
        registration = registering.locked(registration)
        app = registration.app
        if not app or not has_secret(app, registration.protocol):
            raise Conflict("This app has no secret.")
        if serial != str(registration.secrets_shown):
            raise Conflict("The secret was already shown. If you lost it, make a new one.")
        secret = _replace(app, registration.protocol, overlap and not registration.secret_due)
        registration.secret_due = False
        registration.secrets_shown += 1
        registration.save()
        change = f"Showed the developer a new secret of {app.pk}"
        audit.allowed(actor, audit.Action.CHANGE_REGISTRY, detail={"change": change})
    notices.secret_shown(registration)
    return secret


def _replace(app: App, protocol: str, overlap: bool) -> str:
    if protocol == Protocol.SMART:
        client = SmartClient.objects.select_for_update().get(app=app)
        secret: str = client.set_secret()
        client.save(update_fields=["client_secret"])
        return secret
    credential = OAuth1Credential.objects.select_for_update(no_key=True).get(app=app)
    secret = credential.rotate(ROTATION_OVERLAP if overlap else timedelta())
    credential.save(update_fields=["secret", "previous_secret", "previous_until"])
    return secret
