"""Another vendor's organisation swaps a bearer token, with a user and a patient, for access."""

from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty
from tests.nuts.network import GRANT_TYPE, Network

GOALS = [Goal("Nuts token", empty.NAME)]


def case(site):
    network = Network(client=None)
    signer, certificate = network.outside.signer(), network.tls()

    def request():
        form = {"grant_type": GRANT_TYPE, "assertion": signer.sign(network.claims())}
        return site.post("/auth/accesstoken", form, certificate)

    # A bearer token lives five seconds, and can be dated at most five ahead.
    return Case("Nuts token", site, request, single_use=True, longest=3)
