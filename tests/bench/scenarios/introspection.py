"""A FHIR server, with a secret in HTTP Basic, asks about a live token."""

import base64

import requests

from tests.bench.cases import Case, Goal
from tests.bench.scenarios.token import signed_form
from tests.bench.stage import INTROSPECTOR, SECRET
from tests.smart import services

GOALS = [Goal("introspection", "introspection, oidc-provider", at_least=1)]
BASIC = {"Authorization": "Basic " + base64.b64encode(f"{INTROSPECTOR}:{SECRET}".encode()).decode()}


def cases(stage):
    services.service("introspector", client_id=INTROSPECTOR, secret=SECRET, introspect=True)
    return [
        _case("introspection", stage, stage.ours),
        _case("introspection, oidc-provider", stage, stage.oidc_provider),
    ]


def _case(name, stage, target):
    def request():
        issued = requests.post(f"{target.url}/token", signed_form(stage, target)).json()
        form = {"token": issued["access_token"]}
        # An unknown token gets a 200 too, so wrk would not notice.
        assert requests.post(f"{target.url}/introspect", form, headers=BASIC).json()["active"]
        return target.post("/introspect", form, BASIC)

    return Case(name, target, request)
