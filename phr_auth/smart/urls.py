from urllib.parse import urlsplit

from django.conf import settings
from django.urls import path

from phr_auth.smart import discovery, introspection, revocation, token_endpoint
from phr_auth.smart.launch import management
from phr_auth.smart.launch.pages import authorize, consent_page

_METADATA = ".well-known/oauth-authorization-server"

api = [
    path("token", token_endpoint.token, name="token"),
    path("introspect", introspection.introspect, name="introspect"),
    path("revoke", revocation.revoke, name="revoke"),
    path(
        "fhir/.well-known/smart-configuration", discovery.smart_configuration, name="configuration"
    ),
    path(_METADATA, discovery.server_metadata, name="metadata"),
    path(".well-known/openid-configuration", discovery.openid_configuration, name="openid"),
    path("jwks", discovery.jwks, name="jwks"),
]

pages = [
    path("authorize", authorize, name="authorize"),
    path("authorize/<slug:key>", consent_page, name="consent"),
    path("my-apps", management.my_apps, name="my_apps"),
]

if _prefix := urlsplit(settings.PHR_BASE_URL).path:  # RFC 8414 §3.1 puts the issuer's path last.
    api.append(path(_METADATA + _prefix, discovery.server_metadata))
