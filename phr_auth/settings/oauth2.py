"""OAuth 2: where clients and tokens are stored, and where keys may be fetched from."""

from phr_auth import config

PHR_INTERNAL_FETCH_NETWORKS = config.internal_fetch_networks()

OAUTH2_PROVIDER_APPLICATION_MODEL = "apps_registry.SmartClient"
OAUTH2_PROVIDER_ACCESS_TOKEN_MODEL = "smart.AccessToken"
OAUTH2_PROVIDER_REFRESH_TOKEN_MODEL = "smart.RefreshToken"
OAUTH2_PROVIDER_GRANT_MODEL = "smart.Grant"
OAUTH2_PROVIDER_ID_TOKEN_MODEL = "smart.IDToken"
OAUTH2_PROVIDER_DEVICE_GRANT_MODEL = "smart.DeviceGrant"
MIGRATION_MODULES = {"oauth2_provider": None}  # With every model swapped, it has no tables.

OAUTH2_PROVIDER = {
    "COMPLIANT_BCP_RFC9700_ACCESS_TOKEN_TRANSPORT": True,
    "COMPLIANT_BCP_RFC9700_AUTHZ_RESPONSE_ISS": True,
    "COMPLIANT_BCP_RFC9700_IMPLICIT_GRANT": True,
    "COMPLIANT_BCP_RFC9700_PASSWORD_GRANT": True,
    "COMPLIANT_BCP_RFC9700_PKCE_METHOD": True,
    "COMPLIANT_BCP_RFC9700_TOKEN_STORAGE": True,
    "REFRESH_TOKEN_REUSE_PROTECTION": True,
}
