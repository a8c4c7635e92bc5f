"""A small Nuts network as one server sees it, and the calls that its members make."""

import time
import uuid
from datetime import UTC, datetime, timedelta
from ipaddress import ip_network
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from apps_registry.models import App, SigningKey
from apps_registry.registry_file import loader
from records.models import AuditEvent, RecordIdentifier
from tests import factories as make
from tests.nuts import pki

AGB, BSN = "urn:oid:2.16.840.1.113883.2.4.6.1", "urn:oid:2.16.840.1.113883.2.4.6.3"
HOSPITAL, HOME, CLINIC = f"{AGB}:000000002", f"{AGB}:000000001", f"{AGB}:000000003"
ALICE = f"{BSN}:999999990"
KEYS = {HOSPITAL: "api-key-of-the-hospital", HOME: "api-key-of-the-nursing-home"}
INTERNAL = "/internal/auth/experimental"
GRANT_TYPE = "urn:ietf:params:oauth:grant-type:jwt-bearer"
FORM = "application/x-www-form-urlencoded"
EMPLOYEE = {"identifier": "n.jansen", "initials": "N.", "familyName": "Jansen", "roleName": "Nurse"}
HOUR = timedelta(hours=1)


def organisation(name, identifier, vendor, **block):
    app_id = f"{name.split()[0].lower()}@care.example.org"
    return {"id": app_id, "name": name, "nuts": {"id": identifier, "vendor": vendor, **block}}


def contract(name="Clinic & Co.", start=-HOUR, end=HOUR):
    def spelled(offset):
        moment = (datetime.now(UTC) + offset).astimezone(ZoneInfo("Europe/Amsterdam"))
        return f"{moment:%A}, {moment.day} {moment:%B %Y %H:%M:%S}"

    return (
        f"EN:PractitionerLogin:v3 I hereby declare to act on behalf of {name}. "
        f"This declaration is valid from {spelled(start)} until {spelled(end)}."
    )


def dummy(text=None):
    return pki.presentation(
        "DummyVerifiablePresentation",
        Contract=text or contract(),
        Type="NoSignature",
        Initials="I",
        Lastname="Tester",
        Birthdate="1980-01-01",
        Email="tester@example.com",
    )


def patient(bsn=None, label=None):
    record = make.record(label=label)
    make.resource(record, "Patient")
    if bsn:
        RecordIdentifier.objects.create(record=record, system=BSN, value=bsn)
    return record


def last_refusal():
    return AuditEvent.objects.filter(allowed=False).latest("id")


class Network:
    """The hospital and the nursing home are served here, the clinic by an outside vendor."""

    def __init__(self, client):
        self.client = client
        self.outside = pki.OutsideVendor("outside")
        self.certificate = self.outside.client()
        vendors = [
            {"id": "00000002", "name": "Own vendor", "local": True},
            {"id": "outside", "name": "Outside vendor", "ca": self.outside.ca.pem},
        ]
        apps = [
            organisation(
                "Hospital B",
                HOSPITAL,
                "00000002",
                api_key=KEYS[HOSPITAL],
                endpoint_id="hospital-oauth",
            ),
            organisation("Nursing home A", HOME, "00000002", api_key=KEYS[HOME]),
            organisation(
                "Clinic & Co.",
                CLINIC,
                "outside",
                endpoint_id="clinic-oauth",
                endpoint_url="https://clinic.example.org/token",
            ),
        ]
        loader.load({"vendors": vendors, "apps": apps})
        self.clinic = App.objects.get(nuts__identifier=CLINIC)
        self.alice = patient("999999990")
        make.consent(self.clinic, self.alice)

    def call(self, path, body="", method="POST", caller=HOME, content_type="application/json"):
        send = getattr(self.client, method.lower())
        headers = {"Authorization": f"Bearer {KEYS[caller]}"}
        if method == "GET":
            return send(path, body or None, headers=headers)
        return send(path, body, content_type, headers=headers)

    def verify(self, presentation, **more):
        body = {"VerifiablePresentation": presentation, **more}
        return self.call(f"{INTERNAL}/signature/verify", body, "PUT")

    def start(self, means="dummy", payload=None, **more):
        body = {"means": means, "payload": payload or contract("Nursing home A"), **more}
        return self.call(f"{INTERNAL}/signature/session", body)

    def poll(self, session, caller=HOME):
        path = f"{INTERNAL}/signature/session/{session['sessionID']}"
        return self.call(path, method="GET", caller=caller)

    def claims(self, **changes):
        """Of the clinic's bearer token. It is dated a little ahead, so a slow run has longer."""
        issued = int(time.time()) + 4
        claims = {"iss": CLINIC, "sub": HOSPITAL, "aud": "hospital-oauth", "sid": ALICE}
        claims |= {"usi": pki.encoded(dummy()), "iat": issued, "exp": issued + 5}
        return pki.without_none(claims | {"jti": str(uuid.uuid4())} | changes)

    def assertion(self, **changes):
        return self.outside.signer().sign(self.claims(**changes))

    def tls(self, certificate=None):
        """The header that the proxy would add; for `False`, none."""
        pem = (certificate or self.certificate).pem
        return {} if certificate is False else {"X-Ssl-Client-Cert": pki.escaped(pem)}

    def swap(self, assertion=None, certificate=None, **fields):
        fields = {"grant_type": GRANT_TYPE, "assertion": assertion or self.assertion()} | fields
        body = urlencode(pki.without_none(fields))
        return self.client.post("/auth/accesstoken", body, FORM, headers=self.tls(certificate))

    def token(self, **claims):
        response = self.swap(self.assertion(**claims))
        assert response.status_code == 200, response.text
        return response.json()["access_token"]

    def read(self, token, path="/fhir/Patient", certificate=None, method="get"):
        headers = {"Authorization": f"bearer {token}", **self.tls(certificate)}
        return getattr(self.client, method)(path, headers=headers)

    def head(self, token, certificate=False):
        return self.read(token, "/auth/accesstoken/verify", certificate, "head").status_code

    def introspect(self, token, caller=HOSPITAL, **question):
        body = urlencode({"token": token, **question})
        return self.call("/auth/token_introspection", body, caller=caller, content_type=FORM).json()


def behind_a_proxy(client, settings):
    """A network whose server trusts the test client to pass on client certificates."""
    settings.PHR_TRUSTED_PROXIES = [ip_network("127.0.0.1")]
    key = pki.rsa_key("access tokens")  # Saves making one in each test.
    pems = {
        "private_pem": pki.private_pem(key).decode(),
        "public_pem": pki.public_pem(key).decode(),
    }
    SigningKey.objects.create(kid="test", purpose=SigningKey.Purpose.NUTS, **pems)
    return Network(client)
