"""A FHIR server, with a secret in HTTP Basic, asks about a live token."""

import base64

import requests

from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty
from tests.bench.site import INTROSPECTOR, SECRET
from tests.smart import services

GOALS = [
    Goal("introspection", "introspection, oidc-provider", at_least=1),
    Goal("introspection", empty.NAME),
]
BASIC = {"Authorization": "Basic " + base64.b64encode(f"{INTROSPECTOR}:{SECRET}".encode()).decode()}


def case(site):
    services.service("introspector", client_id=INTROSPECTOR, secret=SECRET, introspect=True)
    return _case("introspection", site, site)


def peers(stage, site):
    return [_case("introspection, oidc-provider", site, stage.oidc_provider)]


def _case(name, site, target):
    def request():
        form = {"token": site.token(target)}
        # An unknown token gets a 200 too, so wrk would not notice.
        assert requests.post(f"{target.url}/introspect", form, headers=BASIC).json()["active"]
        return target.post("/introspect", form, BASIC)

    return Case(name, target, request)
