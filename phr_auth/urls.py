"""All routes. Each package lists its own, as `api` (no page middleware runs) and `pages`."""

from importlib import import_module

from django.contrib import admin
from django.urls import include, path

from phr_auth.accounts import urls as accounts

# The busiest come first.
PACKAGES = ["smart", "fhir", "nuts", "oauth1", "sso", "ops", "indivo", "portal", "directory"]

_routes = {name: import_module(f"phr_auth.{name}.urls") for name in PACKAGES}

api = [route for module in _routes.values() for route in getattr(module, "api", [])]

urlpatterns = [
    *accounts.pages,  # allauth looks its pages up without a namespace.
    *(
        path("", include(([*getattr(module, "pages", []), *getattr(module, "api", [])], name)))
        for name, module in _routes.items()
    ),
    path("admin/", admin.site.urls),
]

handler500 = "phr_auth.ops.outages.server_error"
