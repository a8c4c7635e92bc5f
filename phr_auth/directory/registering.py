"""Writes a developer's items into the registry, by the same rules as a registry file."""

import secrets

from django.db import transaction
from django.db.models import Q
from django.utils.text import slugify

from apps_registry import public_keys
from apps_registry.models import App, SmartClient
from apps_registry.registry_file import apps
from apps_registry.registry_file.nodes import Node, RegistryError
from apps_registry.registry_file.run import Run
from phr_auth.directory import items
from phr_auth.directory.items import Items
from phr_auth.directory.models import Registration
from records.access import Actor
from records.refusals import Conflict, Malformed


def locked(registration: Registration) -> Registration:
    """The registration and its app as they are now, and until the transaction ends."""
    fresh = Registration.objects.select_for_update().get(pk=registration.pk)
    if fresh.app_id:
        fresh.app = App.objects.select_for_update(no_key=True).get(pk=fresh.app_id)
    return fresh


def write(actor: Actor, registration: Registration, asked: Items) -> tuple[App, bool]:
    """Make or change the app. Also says whether it got a secret, which nobody has seen."""
    if app := registration.app:
        entry = items.as_entry(app.pk, {"name": app.name} | asked)
    else:
        entry = items.as_entry(_new_id(asked["name"]), asked)
        entry = items.with_credential(entry, registration.protocol, secrets.token_hex(16))
    run = Run(actor)
    try:
        apps.apply(run, Node(entry))
    except RegistryError as error:
        path, _, problem = error.reason.partition(": ")
        raise Malformed(f"{items.LABELS.get(path.split('.')[-1], path)}: {problem}") from None
    written = App.objects.get(pk=entry["id"])
    if asked.keys() & {*items.KEYS, "issuer"}:
        _require_own_identity(written.smart)
    return written, bool(run.generated)


def rehearse(actor: Actor, registration: Registration, asked: Items) -> None:
    """Raise what approval would raise, so that the developer hears it and not the admin."""
    with transaction.atomic():
        write(actor, registration, asked)
        transaction.set_rollback(True)


def _new_id(name: str) -> str:
    stem = slugify(name)[:30].strip("-_") or "app"
    while True:
        app_id = f"{stem}-{secrets.token_hex(4)}@apps.internal"
        if not App.objects.filter(pk__iexact=app_id).exists():
            return app_id


def _require_own_identity(client: SmartClient) -> None:
    others = SmartClient.objects.exclude(pk=client.pk)
    if client.issuer and others.filter(Q(issuer=client.issuer) | Q(client_id=client.issuer)):
        raise Conflict("This issuer URL belongs to another app.")
    if client.jwks_url and others.filter(jwks_url=client.jwks_url):
        raise Conflict("This JWK Set URL belongs to another app.")
    own = _numbers(client.inline_keys)
    holders = others.exclude(public_key="", jwks__isnull=True).only("public_key", "jwks")
    if own and any(own & _numbers(other.inline_keys) for other in holders):
        raise Conflict("This key belongs to another app. Make a new key pair for this one.")


def _numbers(keys: tuple[public_keys.ClientKey, ...]) -> set[object]:
    return {key.key.public_numbers() for key in keys}
