"""A known professional opens a known dossier with a signed URL, in a new browser each time."""

from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier
from tests import factories
from tests.bench.cases import Case, Goal
from tests.bench.scenarios import empty
from tests.sso import hospital

GOALS = [Goal("sign-on", empty.NAME)]


def case(site):
    key = hospital.new_key()
    dossiers.link(factories.SETUP, Dossier(app=key.app, clientid="D42"), site.record)

    def request():
        return site.request("GET", hospital.url(key, clientid="D42"))

    return Case("sign-on", site, request, single_use=True, status=302)
