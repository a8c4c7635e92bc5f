"""A client for each way in. They sign as the clients of each protocol's own tests do.

`prepare` takes every step but the last. It returns a function that makes that last request, whose
answer holds the credential.
"""

import itertools
import json
import uuid
from urllib.parse import parse_qsl, urlencode

from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier
from tests import factories
from tests.fhir.samples import observation
from tests.indivo.signing import Api
from tests.nuts import network as nuts
from tests.smart import services
from tests.smart.launch import apps
from tests.soak import wire
from tests.soak.wire import Request
from tests.sso import hospital


class Way:
    write = None  # If it can write: `write(credential, patient)`, a request with a unique body.

    def admit(self, patient):
        factories.consent(self.app, patient.record)

    def connect(self, door, patient):
        return self.credential(door.ask(self.prepare(door, patient)()).require_ok())


def signed(api, *call, **fields):
    method, path, body, content_type, headers = api.signed(*call, **fields)
    return Request(method, path, {"Content-Type": content_type, **headers}, body)


class Indivo(Way):
    name, profile = "Indivo", "indivo"

    def __init__(self):
        self.app = factories.oauth1_app(profile=self.profile)

    def prepare(self, door, patient):
        binding = {"oauth_callback": "oob", "indivo_record_id": patient.record.pk}
        ask = signed(Api(self.app), "POST", "/oauth/request_token", **binding)
        asking = self.credential(door.ask(ask).require_ok())
        back = door.ask(patient.opens(f"/oauth/authorize?oauth_token={asking.token}")).require_ok()
        verifier = back.redirect["oauth_verifier"]
        return lambda: signed(asking, "POST", "/oauth/access_token", oauth_verifier=verifier)

    def credential(self, reply):
        fields = dict(parse_qsl(reply.text))
        return Api(self.app, fields["oauth_token"], fields["oauth_token_secret"])

    def read(self, api, patient):
        return signed(api, "GET", f"/records/{patient.record.pk}/documents/{patient.document.pk}")

    def write(self, api, patient):
        note = f"<Note>{uuid.uuid4()}</Note>"
        return signed(api, "POST", f"/records/{patient.record.pk}/documents/", note)


class Dossia(Indivo):
    name, profile = "Dossia", "dossia"

    def prepare(self, door, patient):
        ask = signed(Api(self.app), "POST", "/authserver/request_token")
        asking = self.credential(door.ask(ask).require_ok())
        link = f"/authserver/authorize?oauth_token={asking.token}"
        door.ask(patient.opens(link)).require_ok()
        door.ask(patient.submits(link, decision="allow")).require_ok()
        return lambda: signed(asking, "POST", "/authserver/access_token")


class Bearer(Way):
    def credential(self, reply):
        return {"Authorization": f"Bearer {reply.json()['access_token']}"}

    def read(self, bearer, patient):
        return Request("GET", f"/fhir/Observation/{patient.document.fhir_id}", bearer)


class BackendService(Bearer):
    name = "SMART backend service"

    def __init__(self):
        self.service = services.service()
        self.app = self.service.app

    def prepare(self, door, patient):
        return lambda: wire.post("/token", self.service.form(scope="system/*.cruds"))

    def write(self, bearer, patient):
        resource = observation(uuid.uuid4().hex, f"Patient/{patient.record.fhir_id}")
        body = json.dumps(resource, separators=(",", ":")).encode()
        headers = {"Content-Type": "application/fhir+json", **bearer}
        return Request("PUT", f"/fhir/Observation/{resource['id']}", headers, body)


class AppLaunch(BackendService):
    name = "SMART app (code)"
    scope = "launch/patient offline_access patient/*.cruds"

    def __init__(self):
        self.client = apps.smart_app()
        self.app = self.client.app
        # One address may start 600 authorizations a minute, so the browsers come from many.
        self._addresses = itertools.cycle(f"192.0.2.{number}" for number in range(1, 255))

    def authorize(self, **changes):
        query = urlencode(self.client.request(**{"scope": self.scope} | changes))
        return Request("GET", f"/authorize?{query}", {"X-Forwarded-For": next(self._addresses)})

    def call(self, path, **form):
        return wire.post(path, {"client_id": self.client.client_id, **form})

    def prepare(self, door, patient):
        page = door.ask(self.authorize()).require_ok().headers["Location"]
        back = door.ask(patient.submits(page, decision="allow")).require_ok()
        form = {"code": back.redirect["code"], "code_verifier": self.client.verifier}
        form |= {"grant_type": "authorization_code", "redirect_uri": apps.BACK}
        return lambda: self.call("/token", **form)


class Refresh(AppLaunch):
    name = "SMART app (refresh)"

    def launch(self, door, patient):
        return door.ask(super().prepare(door, patient)()).require_ok()

    def refresh(self, launched):
        token = launched.json()["refresh_token"]
        return self.call("/token", grant_type="refresh_token", refresh_token=token)

    def prepare(self, door, patient):
        request = self.refresh(self.launch(door, patient))
        return lambda: request


class SignOn(Way):
    name = "HMAC sign-on"

    def __init__(self):
        self.key = hospital.new_key()
        self.app = self.key.app

    def admit(self, patient):
        super().admit(patient)
        if not Dossier.objects.filter(clientid=patient.number).exists():
            dossier = Dossier(app=self.app, clientid=patient.number)
            dossiers.link(factories.SETUP, dossier, patient.record)

    def prepare(self, door, patient):
        return lambda: Request("GET", hospital.url(self.key, clientid=patient.number))

    def credential(self, reply):
        cookies = [cookie.partition(";")[0] for cookie in reply.headers.get_all("Set-Cookie")]
        return reply.headers["Location"], {"Cookie": "; ".join(cookies)}

    def read(self, visit, patient):
        home, cookies = visit
        return Request("GET", f"{home}documents/{patient.document.pk}", cookies)


class Nuts(Bearer):
    name = "Nuts"

    def __init__(self):
        self.network = nuts.Network(client=None)
        self.app, self.signer = self.network.clinic, self.network.outside.signer()

    def prepare(self, door, patient):
        def swap():
            assertion = self.signer.sign(self.network.claims(sid=f"{nuts.BSN}:{patient.number}"))
            form = {"grant_type": nuts.GRANT_TYPE, "assertion": assertion}
            return wire.post("/auth/accesstoken", form, self.network.tls())

        return swap

    def credential(self, reply):
        return super().credential(reply) | self.network.tls()


ALL = [Indivo, Dossia, BackendService, AppLaunch, Refresh, SignOn, Nuts]
