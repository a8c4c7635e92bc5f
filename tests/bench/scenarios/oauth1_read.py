"""An Indivo app reads one document with a signed request and a person's access token."""

from tests import factories
from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty
from tests.oauth1 import parties

GOALS = [Goal("OAuth 1.0a read", empty.NAME, at_least=1 / 8)]


def case(site):
    app, browser = factories.oauth1_app(), parties.browser_of(site.record.owner)
    consumer, _ = parties.dance(app, browser, indivo_record_id=site.record.pk)
    path = f"/records/{site.record.pk}/documents/{site.observation.pk}"

    def request():
        return site.request("GET", path, {"Authorization": consumer.header("GET", path)})

    return Case("OAuth 1.0a read", site, request, single_use=True)
