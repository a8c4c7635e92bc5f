"""The same requests to two servers, one of which holds ten times the data."""

import sys
from dataclasses import replace
from statistics import median

from django.conf import settings
from django.urls import reverse

from tests import factories
from tests.bench import population, report, rounds
from tests.bench.cases import Case
from tests.bench.scenarios import fhir_read, introspection, nuts, oauth1_read, sso, token
from tests.oauth1.parties import browser_of

HOT_PATHS = (token, introspection, fhir_read, oauth1_read, sso, nuts)
KEPT = 0.8  # Of the smaller server's rate.
HEADINGS = ("Case", "Smaller, requests/s", "Larger, requests/s", "Ratio", "Under 20% lost")


def run(stage, options):
    small, large = (_cases(stage, size) for size in (options.records // 10, options.records))
    pairs = list(zip(small, large, strict=True))
    cases = [case for pair in pairs for case in pair]
    results = rounds.run(cases, stage.postgres, rounds=options.rounds, seconds=1, warm_up=1)
    rows = [_row(pair[0], *(results[case.name] for case in pair)) for pair in pairs]
    report.print_table(HEADINGS, rows)
    return all(row[-1] == "yes" for row in rows)


def _row(case, *results):
    """The two run one after the other, so the ratio is taken in each round."""
    small, large = ([_rate(case, run) for run in runs] for runs in results)
    ratio = median(one / other for one, other in zip(large, small, strict=True))
    rates = (f"{median(rates):.0f}" for rates in (small, large))
    return case.name.rpartition(" at ")[0], *rates, f"{ratio:.2f}", "yes" if ratio > KEPT else "NO"


def _rate(case, run):
    """A second holds too few of the slow requests to count them, so they are timed one by one."""
    return 1000 / run.p50_ms if case.connections == 1 else run.rate


def _cases(stage, records):
    print(f"Filling a database with {records:,} records", file=sys.stderr)
    site = stage.site(f"scale_{records}")
    patient, busy = _patient(), _patient()
    cases = [scenario.case(site) for scenario in HOT_PATHS]
    cases += [_search(site, patient), *_portal(site, patient, busy), *_admin(site)]
    population.fill(records, busy)
    return [_at(site, case, records) for case in cases]


def _at(site, case, records):
    def request():
        site.enter()
        return case.request()

    return replace(case, name=f"{case.name} at {records:,}", request=request)


def _patient():
    record, app = factories.record(), factories.app()
    factories.consent(app, record)
    factories.carenet(record, members=[factories.account()], types=["Observation"])
    factories.resource(record, "Patient")
    for _ in range(population.EACH):
        factories.resource(record, code={"text": "Heart rate"})
    return record


def _search(site, record):
    def request():
        path = f"/fhir/Observation?patient={record.fhir_id}"
        return site.request("GET", path, {"Authorization": f"Bearer {site.token()}"})

    return Case("FHIR search by patient", site, request, connections=1)


def _portal(site, record, busy):
    names = ("documents", "sharing", "apps")
    own = {f"portal, {name}": reverse(f"portal:{name}", args=[record.pk]) for name in names}
    history = reverse("portal:history", args=[busy.pk])
    flooded = {
        "portal, home": "/",
        "portal, history": history,
        "portal, refusals": f"{history}?show=refused",
    }
    return [*_pages(site, record.owner, own), *_pages(site, busy.owner, flooded)]


def _admin(site):
    paths = {
        "admin, accounts": "/admin/records/account/",
        "admin, records": "/admin/records/record/",
        "admin, consents": "/admin/apps_registry/consent/",
        "admin, audit events": "/admin/records/auditevent/",
    }
    return _pages(site, factories.admin(), paths)


def _pages(site, account, paths):
    name = settings.SESSION_COOKIE_NAME
    headers = {"Cookie": f"{name}={browser_of(account).cookies[name].value}"}
    return [
        Case(title, site, lambda path=path: site.request("GET", path, headers), connections=1)
        for title, path in paths.items()
    ]
