"""An app that a patient launched reads one of her Observations, while she is signed in."""

from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty
from tests.smart.launch.apps import browser_of, smart_app

NAME = "FHIR read, launched app"
GOALS = [Goal(NAME, empty.NAME, at_least=1 / 8)]


def case(site):
    path = f"/fhir/Observation/{site.observation.fhir_id}"
    scope = "launch/patient openid fhirUser patient/*.rs"
    tokens = smart_app().launch(browser_of(site.record.owner), scope=scope)
    request = site.request("GET", path, {"Authorization": f"Bearer {tokens['access_token']}"})
    return Case(NAME, site, lambda: request)
