"""One of each thing that a path can name, and one caller of each kind."""

from collections import defaultdict
from datetime import timedelta

from allauth.mfa.models import Authenticator
from django.contrib.auth.models import Group
from django.test import Client
from django.utils import timezone

from apps_registry.models import Vendor
from phr_auth.accounts import invitations
from phr_auth.accounts.models import Invitation
from phr_auth.indivo.models import AuthSystem
from phr_auth.smart.models import AccessToken
from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier
from tests import factories
from tests.accounts import steps
from tests.directory import applicants
from tests.factories import PASSWORD, SETUP
from tests.faults import callers
from tests.faults.calls import anonymous
from tests.fhir import api
from tests.nuts.network import EMPLOYEE, HOME, KEYS
from tests.smart.launch.apps import smart_app
from tests.sso import hospital


class Scene:
    """It adds to the Indivo tests' `world` and to the Nuts tests' `network`."""

    def __init__(self, world, names, network):
        self.world, self.names, self.network = world, names, network
        self.record = world.record
        self.page_callers, self.api_callers = [anonymous], [anonymous]
        self.values = defaultdict(list)
        self._add_record()
        self._add_people()
        self._add_oauth1()
        self._add_smart()
        self._add_nuts()
        self._add_sso()
        self._add_directory()

    def candidates(self, route, name):
        """The values to try for a placeholder."""
        if model_admin := getattr(route.view, "model_admin", None):
            return model_admin.model.objects.order_by("pk").values_list("pk", flat=True)[:1]
        return self.values[name] or ["1"]

    def _name(self, **values):
        for name, value in values.items():
            self.values[name].append(value)

    def _add_record(self):
        factories.resource(self.record, id="pulse")
        self._name(
            record_id=self.record.pk,
            carenet_id=self.world.carenet.pk,
            document_id=self.names["document"],
            version_id=self.names["document"],
            app_id=self.world.app.app.pk,
            app_label="records",
        )
        factories.carenet(self.record, types=["Observation"])
        self._name(app_id=factories.oauth1_app("unused").pk)
        AuthSystem.objects.create(name="hospital")

    def _add_people(self):
        alice, carol = self.world.alice, self.world.carol
        invitation = Invitation(email="dana@example.org", invited_by=alice, record=self.record)
        invitations.invite(SETUP, invitation)
        self.invitation_link = steps.mailed_link()
        self.owner = self._sign_in("the owner", alice)
        Client().post("/account/password/forgot", {"email": alice.email})
        self.reset_link = steps.mailed_link()
        self.admin = self._sign_in("an admin", factories.admin())
        self._sign_in("a guardian with second factors", carol)
        steps.give_second_factor(carol)
        passkey = Authenticator.objects.create(user=carol, type="webauthn", data={"name": "Key"})
        self._name(invitation_id=invitation.pk, account_id=carol.pk, pk=passkey.pk)
        self._name(account_id=self.world.bob.pk, id=self.world.bob.pk)
        Group.objects.create(name="Help desk")
        self._name(account_id=self.names["newcomer"], secret=self.names["primary"])
        erin = factories.account("erin")
        steps.give_second_factor(erin)
        self._sign_in("somebody halfway through signing in", erin)

    def _sign_in(self, name, account):
        browser = Client()
        browser.post("/login", {"login": account.email, "password": PASSWORD})
        self.page_callers.append(callers.with_cookies(name, browser))
        return self.page_callers[-1]

    def _add_oauth1(self):
        for name in ("owner", "admin", "chrome", "token", "app", "robot"):
            signer = getattr(self.world, name)
            self.api_callers.append(self.oauth1(f"Indivo's {name}", signer))

    def oauth1(self, name, signer):
        return callers.oauth1(name, signer.app.oauth1, signer.token, signer.secret or "")

    def _add_smart(self):
        service = api.caller(self.record, introspect=True)
        self.service, self.token = service.service, service.token
        AccessToken.objects.update(expires=timezone.now() + timedelta(days=1))
        self.bearer = callers.with_headers("a service", Authorization=f"Bearer {self.token}")
        self.api_callers.append(self.bearer)
        self.smart_app = smart_app()
        self._name(key=self.smart_app.link().rpartition("/")[2])
        export = service.get("$export")["Content-Location"]
        service.get(export)
        self._name(export_id=export.rpartition("/")[2], type="Observation", id="pulse")

    def _add_nuts(self):
        self.organisation = callers.with_headers("a home", Authorization=f"Bearer {KEYS[HOME]}")
        self.api_callers.append(self.organisation)
        session = self.network.start("employeeid", params={"employee": EMPLOYEE}).json()
        self._name(session_id=session["sessionID"], vendor_id=Vendor.objects.earliest("pk").pk)

    def professional(self, call):
        """Her token lasts a minute, so each call gets a new one."""
        certificate = self.network.tls()["X-Ssl-Client-Cert"]
        bearer = f"Bearer {self.network.token()}"
        return call.with_headers(Authorization=bearer, X_Ssl_Client_Cert=certificate)

    def _add_sso(self):
        key, browser = hospital.new_key(), Client()
        dossier = dossiers.link(SETUP, Dossier(app=key.app, clientid="D42"), self.record)
        browser.get(hospital.url(key))
        self.api_callers.append(callers.with_cookies("a professional in a dossier", browser))
        self._name(dossier_id=dossier.pk)

    def _add_directory(self):
        developer = applicants.approved()
        developer.edit(description="Waits for an admin.")
        self.page_callers.append(callers.with_cookies("a developer", developer.browser))
        self._name(pk=developer.registration.pk, app_id=developer.app.pk, protocol="smart")
