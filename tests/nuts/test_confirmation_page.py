import re
import time
from urllib.parse import urlsplit

import pytest
from django.test import Client
from django.utils import timezone

from apps_registry.models import App, Vendor
from apps_registry.registry_file import loader
from phr_auth.nuts.models import SigningSession
from records.models import AuditEvent
from tests.harness.races import race
from tests.nuts import pki
from tests.nuts.network import (
    AGB,
    CLINIC,
    EMPLOYEE,
    HOME,
    HOSPITAL,
    HOUR,
    INTERNAL,
    contract,
    last_refusal,
    organisation,
)


class Visit:
    def __init__(self, network, **employee):
        self.network = network
        self.session = network.start("employeeid", params={"employee": EMPLOYEE | employee}).json()
        self.path = urlsplit(self.session["sessionPtr"]["url"]).path

    def open(self):
        response = Client().get(self.path)
        if found := re.search(r'name="secret" value="(\w+)"', response.text):
            self.secret = found[1]
        return response

    def answer(self, accept="true", secret=None):
        form = {"secret": self.secret if secret is None else secret, "accept": accept}
        return Client(enforce_csrf_checks=True).post(self.path, form)

    def poll(self):
        return self.network.poll(self.session).json()


def confirmed_outside(network, signer=None, typ="employee-confirmation+jwt", **changes):
    """What another vendor's server would hand out."""
    now = int(time.time())
    claims = {"iss": CLINIC, "iat": now, "exp": now + 3600, "message": contract()}
    token = (signer or network.outside.signer()).sign(
        claims | {"employee": EMPLOYEE} | changes, typ=typ
    )
    proof = {"type": "PhrAuthEmployeeSignedContract", "proofValue": token}
    return pki.encoded(pki.presentation("PhrAuthEmployeePresentation", **proof))


def test_accepting_gives_a_presentation_once_in_strict_mode(network, settings):
    settings.PHR_NUTS_STRICT = True
    visit = Visit(network)
    assert visit.poll() == {"status": "created"}
    assert "I hereby declare to act on behalf of Nursing home A." in visit.open().text
    assert visit.poll() == {"status": "in-progress"}
    assert "You accepted" in visit.answer().text
    verified = network.verify(visit.poll()["verifiablePresentation"]).json()
    assert verified["issuerAttributes"] == EMPLOYEE | {"assuranceLevel": "low"}
    assert visit.poll() == {"status": "vp-requested"}
    assert network.poll(visit.session).status_code == 404
    assert AuditEvent.objects.get(operation="confirm contract").person == "N. Jansen"


def test_rejecting_is_final(network):
    visit = Visit(network)
    visit.open()
    assert "You rejected" in visit.answer("false").text
    assert visit.answer("true").status_code == 409
    assert visit.poll() == {"status": "cancelled"}


def test_the_form_is_served_once(network):
    visit = Visit(network)
    assert Client().head(visit.path).status_code == 405
    assert visit.open().status_code == 200
    again = visit.open()
    assert (again.status_code, "works only once" in again.text) == (409, True)
    assert visit.answer().status_code == 200


def test_a_wrong_secret_ends_the_session(network):
    visit = Visit(network)
    visit.open()
    assert visit.answer(secret="guess").status_code == 403
    assert last_refusal().reason == "The form's secret is wrong."
    assert visit.answer().status_code == 409
    assert visit.poll() == {"status": "errored"}


def test_a_form_that_was_never_opened_cannot_be_answered(network):
    visit = Visit(network)
    assert visit.answer(secret="").status_code == 403
    assert visit.poll() == {"status": "created"}


def test_an_unclear_answer_decides_nothing(network):
    visit = Visit(network)
    visit.open()
    assert [visit.answer(answer).status_code for answer in ("yes", ["true", "false"])] == [400, 400]
    assert visit.poll() == {"status": "in-progress"}


@pytest.mark.parametrize(
    ("model", "change"),
    [(SigningSession, {"expires_at": timezone.now()}), (App, {"enabled": False})],
)
def test_the_page_ends_with_its_session_or_organisation(network, model, change):
    visit = Visit(network)
    visit.open()
    model.objects.update(**change)
    response = visit.answer()
    assert (response.status_code, "no longer valid" in response.text) == (404, True)
    assert SigningSession.objects.get().status == "in-progress"


def test_a_dummy_session_has_no_page(network):
    session_id = network.start().json()["sessionID"]
    assert Client().get(f"/public/auth/v1/means/employeeid/{session_id}").status_code == 404


def test_the_employees_name_stays_text(network):
    assert "&lt;b&gt;Jansen" in Visit(network, familyName="<b>Jansen").open().text


def test_the_page_is_in_the_language_of_the_contract(network):
    body = {"type": "BehandelaarLogin", "language": "NL", "legalEntity": HOME}
    text = network.call(f"{INTERNAL}/contract/drawup", body).json()["message"]
    session = network.start("employeeid", text, params={"employee": EMPLOYEE}).json()
    page = Client().get(session["sessionPtr"]["url"], headers={"Accept-Language": "en"}).text
    assert '<html lang="nl">' in page
    assert "<blockquote>Hierbij verklaar ik" in page


@pytest.mark.django_db(transaction=True)
def test_of_parallel_visits_and_answers_one_wins(network):
    visit = Visit(network)
    assert sorted(response.status_code for response in race(4, visit.open)) == [200, 409, 409, 409]
    answers = race(4, lambda index: visit.answer("true" if index % 2 else "false"))
    assert sorted(response.status_code for response in answers) == [200, 409, 409, 409]


@pytest.mark.parametrize(
    ("payload", "params", "reason"),
    [
        (None, None, "params must be a JSON object"),
        (None, {"employee": EMPLOYEE | {"familyName": ""}}, "familyName is required"),
        (None, {"employee": EMPLOYEE, "employer": HOSPITAL}, "acts only for"),
        ("Hello", {"employee": EMPLOYEE}, "A contract starts with"),
        (contract("Nursing home A", -4 * HOUR, -2 * HOUR), {"employee": EMPLOYEE}, "already ended"),
        (contract("Nursing home A", end=48 * HOUR), {"employee": EMPLOYEE}, "within 24 hours"),
    ],
    ids=["no params", "no name", "other employer", "no contract", "ended", "too long"],
)
def test_a_session_needs_an_employee_and_a_short_contract(network, payload, params, reason):
    assert reason in network.start("employeeid", payload, params=params).json()["message"]
    assert not SigningSession.objects.exists()


def test_another_vendors_page_counts_only_while_it_is_trusted(network):
    usi = confirmed_outside(network)
    refused = network.swap(network.assertion(usi=usi)).json()
    assert "does not trust the confirmation page of vendor outside" in refused["error_description"]
    Vendor.objects.update(trust_confirmations=True)
    token = network.token(usi=usi)
    assert network.introspect(token)["name"] == "N. Jansen"
    Vendor.objects.update(trust_confirmations=False)
    assert network.introspect(token) == {"active": False}


@pytest.mark.parametrize(
    ("forge", "reason"),
    [
        (lambda n: {"typ": "JWT"}, "typ must be"),
        (lambda n: {"exp": int(time.time()) - 60}, "not current"),
        (lambda n: {"exp": int(time.time()) + 90_000}, "at most 24 hours"),
        (lambda n: {"employee": {}}, "identifier is required"),
        (lambda n: {"iss": HOME}, "not from a trusted CA of vendor 00000002"),
        (lambda n: {"message": contract("Hospital B")}, "not on behalf of Clinic"),
        (lambda n: {"signer": n.certificate}, "nonRepudiation"),
        (
            lambda n: {"signer": pki.Holder(n.outside.signer().certificate, pki.ec_key())},
            "signature",
        ),
    ],
)
def test_a_confirmation_is_the_employers_vendors_own(network, forge, reason):
    Vendor.objects.update(trust_confirmations=True)
    usi = confirmed_outside(network, **forge(network))
    assert reason in network.swap(network.assertion(usi=usi)).json()["error_description"]


def test_a_confirmation_is_of_no_use_to_a_namesake(network):
    Vendor.objects.update(trust_confirmations=True)
    twin = organisation("Clinic & Co.", f"{AGB}:twin", "outside") | {"id": "twin@care.example.org"}
    loader.load({"apps": [twin]})
    response = network.swap(network.assertion(usi=confirmed_outside(network, iss=f"{AGB}:twin")))
    assert "confirmed at another organisation" in response.json()["error_description"]
