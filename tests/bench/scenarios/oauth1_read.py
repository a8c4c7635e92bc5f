"""An Indivo app reads one document with a signed request and a person's access token."""

from itertools import repeat

from tests import factories
from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty
from tests.oauth1 import parties

NAME = "OAuth 1.0a read"
GOALS = [Goal(NAME, empty.NAME, at_least=1 / 8)]


def case(site):
    return reading(NAME, site, repeat(connect(site)))


def connect(site):
    app, browser = factories.oauth1_app(), parties.browser_of(site.record.owner)
    return parties.dance(app, browser, indivo_record_id=site.record.pk)[0]


def reading(name, site, consumers):
    path = f"/records/{site.record.pk}/documents/{site.observation.pk}"

    def request():
        return site.request("GET", path, {"Authorization": next(consumers).header("GET", path)})

    return Case(name, site, request, single_use=True)
