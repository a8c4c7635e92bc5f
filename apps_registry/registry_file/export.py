"""Writes apps as a registry file for another server.

Each server has its own credentials, so the file holds no secret, consumer key or client id.
"""

import json
from collections.abc import Iterable
from typing import Any

from django.db.models import Model
from django.http import HttpResponse

from apps_registry import pictures
from apps_registry.models import App, SmartClient, Vendor
from apps_registry.registry_file import apps, indivo_manifest, listing, nuts, sso

Entry = dict[str, Any]


def registry(chosen: Iterable[App]) -> Entry:
    entries = [entry(app) for app in chosen]
    needed = {one["nuts"]["vendor"] for one in entries if "nuts" in one}
    vendors = [_vendor(vendor) for vendor in Vendor.objects.filter(pk__in=needed).order_by("pk")]
    return {"vendors": vendors, "apps": entries} if vendors else {"apps": entries}


def entry(app: App) -> Entry:
    written = {"id": app.pk, **_fields(app, apps.FIELDS)}
    written |= {"data_types": app.data_types or [], "logo": pictures.to_text(app.logo)}
    if app.enabled:
        del written["enabled"]  # Loading must not switch on what the other admin switched off.
    if hasattr(app, "oauth1"):
        written["oauth1"] = _fields(app.oauth1, ["role", "profile", "body_signing"])
    if hasattr(app, "smart"):
        written["smart"] = _smart(app.smart)
    if key := app.sso_keys.filter(revoked_at=None).order_by("created_at", "pk").last():
        written["sso"] = _fields(key, ["key", *sso.FIELDS])
    if hasattr(app, "nuts"):
        names = {"id": app.nuts.identifier, "vendor": app.nuts.vendor_id}
        written["nuts"] = names | _fields(app.nuts, nuts.ORGANISATION_FIELDS)
    if hasattr(app, "indivo_manifest"):
        written["indivo_manifest"] = _fields(app.indivo_manifest, indivo_manifest.FIELDS)
    if hasattr(app, "listing"):
        written["listing"] = _fields(app.listing, listing.FIELDS)
    return written


def as_text(data: Entry) -> str:
    return json.dumps(data, indent=2) + "\n"


def as_download(data: Entry) -> HttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="registry.json"'}
    return HttpResponse(as_text(data), "application/json", headers=headers)


def _smart(client: SmartClient) -> Entry:
    return {
        **_fields(client, ["scopes", "issuer", "public_key", "jwks", "jwks_url", "introspect"]),
        "redirect_uris": client.redirect_uris.split(),
        "public": client.is_public,
        "records": "all" if client.app.all_records else "consenting",
    }


def _vendor(vendor: Vendor) -> Entry:
    """A local vendor gets a CA of its own on the other server."""
    written = _fields(vendor, ["id", "name", *nuts.VENDOR_FIELDS])
    if vendor.enabled:
        del written["enabled"]
    if not vendor.local and (cas := vendor.cas.live()):
        written["ca"] = "\n".join(ca.certificate for ca in cas)
    return written


def _fields(instance: Model, names: Iterable[str]) -> Entry:
    return {name: getattr(instance, name) for name in names}
