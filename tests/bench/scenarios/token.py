"""A backend service asks for a token."""

from tests.bench.cases import Case, Goal
from tests.bench.stage import CLIENT_ID, SCOPE, SECRET

GOALS = [
    Goal("token", "token, oidc-provider", at_least=1.1),
    Goal("token", "token, toolkit", at_least=2.5),
    Goal("token", "token, oidc-provider", at_most=1, measure="p99_ms"),
    Goal("token", "token, oidc-provider", at_most=1, measure="pss_mb"),
]


def signed_form(stage, target):
    return stage.service.form(stage.service.assertion(aud=f"{target.url}/token"), scope=SCOPE)


def cases(stage):
    def signed(name, target):
        return Case(
            name, target, lambda: target.post("/token", signed_form(stage, target)), single_use=True
        )

    # The toolkit knows no assertions, so it is spared the signature and the replay check.
    form = {"grant_type": "client_credentials", "client_id": CLIENT_ID, "client_secret": SECRET}
    toolkit = stage.toolkit
    return [
        signed("token", stage.ours),
        signed("token, oidc-provider", stage.oidc_provider),
        Case("token, toolkit", toolkit, lambda: toolkit.post("/token/", form | {"scope": SCOPE})),
    ]
