"""A backend service reads one Observation with a bearer token."""

from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty

GOALS = [Goal("FHIR read", empty.NAME, at_least=1 / 8)]


def case(site):
    path = f"/fhir/Observation/{site.observation.fhir_id}"

    def request():
        return site.request("GET", path, {"Authorization": f"Bearer {site.token()}"})

    return Case("FHIR read", site, request)
