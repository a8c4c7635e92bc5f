"""A backend service asks for a token."""

from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty
from tests.bench.site import CLIENT_ID, SCOPE, SECRET

GOALS = [
    Goal("token", "token, oidc-provider", at_least=1.1),
    Goal("token", "token, toolkit", at_least=2.5),
    Goal("token", "token, oidc-provider", at_most=1, measure="p99_ms"),
    Goal("token", "token, oidc-provider", at_most=1, measure="pss_mb"),
    Goal("token", empty.NAME),
]


def case(site):
    return _signed("token", site, site)


def peers(stage, site):
    # The toolkit knows no assertions, so it is spared the signature and the replay check.
    form = {"grant_type": "client_credentials", "client_id": CLIENT_ID, "client_secret": SECRET}
    toolkit = stage.toolkit
    return [
        _signed("token, oidc-provider", site, stage.oidc_provider),
        Case("token, toolkit", toolkit, lambda: toolkit.post("/token/", form | {"scope": SCOPE})),
    ]


def _signed(name, site, target):
    return Case(
        name, target, lambda: target.post("/token", site.token_form(target)), single_use=True
    )
