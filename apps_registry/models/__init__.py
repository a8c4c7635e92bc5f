from apps_registry.models.apps import App
from apps_registry.models.consents import Consent
from apps_registry.models.indivo import IndivoManifest
from apps_registry.models.listings import Listing
from apps_registry.models.nuts import Organisation, Vendor, VendorCA
from apps_registry.models.oauth1 import OAuth1Credential
from apps_registry.models.server import SigningKey, SpentValue
from apps_registry.models.smart import SmartClient
from apps_registry.models.sso import SsoKey

__all__ = [
    "App",
    "Consent",
    "IndivoManifest",
    "Listing",
    "OAuth1Credential",
    "Organisation",
    "SigningKey",
    "SmartClient",
    "SpentValue",
    "SsoKey",
    "Vendor",
    "VendorCA",
]
