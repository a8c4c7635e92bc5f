"""Makes random changes to a record's sharing. After each, both APIs must agree with the model."""

import json
import random
import uuid
from collections import Counter, deque
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from apps_registry import consents
from phr_auth.smart.models import AccessToken
from records import access
from records.models import Carenet
from records.refusals import Refusal
from tests import factories
from tests.factories import SETUP
from tests.faults import sharing_model as model
from tests.faults.sharing_model import WHOLE
from tests.fhir import api
from tests.fhir.samples import observation
from tests.indivo.signing import CLIENT, NAMESPACE, Api, ids, ok, xml

RESOURCES = ["Observation", "Condition"]
TYPES = [*RESOURCES, f"{NAMESPACE}Note", f"{NAMESPACE}Letter"]
GUESTS, SERVICES = ["bob", "carol"], ["consenting", "preauthorised"]

APP = st.sampled_from(["problems", *SERVICES])
CARENET = st.integers(0, 1)
DOCUMENT = st.integers(0, 11)
SOME_TYPES = st.none() | st.frozensets(st.sampled_from(TYPES), min_size=1, max_size=3)


class Cast:
    """Alice's record, and all who may come to see some of it. Another patient is a bystander."""

    def __init__(self):
        chrome = Api(factories.oauth1_app("chrome", role="chrome"))
        self.people = {name: factories.account(name) for name in ("alice", *GUESTS)}
        self.sessions = {name: chrome.sign_in(person) for name, person in self.people.items()}
        self.record = factories.record(self.people["alice"])
        self.record.carenets.first().delete()
        self.problems = Api(factories.oauth1_app("problems"))
        self.services = {
            "consenting": api.caller(),
            "preauthorised": api.caller(all_records=True),
        }
        AccessToken.objects.update(expires=timezone.now() + timedelta(days=1))
        self.apps = {name: caller.app for name, caller in self.services.items()}
        self.apps["problems"] = self.problems.app
        bystander = factories.record()
        factories.carenet(bystander, members=[self.people["bob"]], types=TYPES)
        factories.resource(bystander, id="bystander")
        self.outcomes = Counter()

    def fhir(self, service, method, path, body=""):
        bearer = {"Authorization": f"Bearer {self.services[service].token}"}
        return CLIENT.generic(
            method, f"/fhir/{path}", body, "application/fhir+json", headers=bearer
        )


class Sharing(RuleBasedStateMachine):
    def __init__(self, cast):
        super().__init__()
        self.undo = transaction.atomic()
        self.undo.__enter__()
        self.cast, self.owner = cast, cast.sessions["alice"]
        self.at = f"/records/{cast.record.pk}"
        self.model = model.Record("alice", [str(net.pk) for net in cast.record.carenets.all()])
        self.model.grant("preauthorised", WHOLE, None)
        self.tokens = deque(maxlen=2)
        self.chance = random.Random(1)

    def teardown(self):
        transaction.set_rollback(True)
        self.undo.__exit__(None, None, None)

    def document(self, number):
        document = self.model.documents[number % len(self.model.documents)]
        return document, f"{self.at}/documents/{document.versions[-1]}"

    def body(self, type, fhir_id):
        if type not in RESOURCES:
            return f'<{type.removeprefix(NAMESPACE)} xmlns="{NAMESPACE}"/>', "application/xml"
        resource = observation(fhir_id, f"Patient/{self.cast.record.fhir_id}", resourceType=type)
        return json.dumps(resource), "application/fhir+json"

    @initialize(shared=st.lists(st.sampled_from(TYPES), min_size=3, max_size=3), part=CARENET)
    def start_with_something_shared(self, shared, part):
        for type in TYPES[:3]:
            self.add_document(type)
        for number, type in enumerate(shared):
            self.share_type(number % 2, type, True)
        self.set_member(part, "bob", True)
        self.connect("problems", part, None)
        self.connect("consenting", part, None)

    @rule(type=st.sampled_from(TYPES))
    def add_document(self, type):
        fhir_id = uuid.uuid4().hex if type in RESOURCES else ""
        made = xml(self.owner.post(f"{self.at}/documents/", *self.body(type, fhir_id)))
        self.model.documents.append(model.Document(type, [made.get("id")], fhir_id))

    @rule(service=st.sampled_from(SERVICES), type=st.sampled_from(RESOURCES))
    def service_adds_resource(self, service, type):
        reply = self.cast.fhir(service, "POST", type, self.body(type, "new")[0])
        assert reply.status_code == (201 if self.model.service_may_add(service, type) else 403)
        if reply.status_code == 201:
            stored = self.cast.record.documents.get(fhir_id=reply.json()["id"])
            self.model.documents.append(model.Document(type, [str(stored.pk)], stored.fhir_id))

    @rule(number=DOCUMENT, new_type=st.sampled_from(TYPES[2:]))
    def add_version(self, number, new_type):
        document, path = self.document(number)
        document.type = document.type if document.fhir_id else new_type
        made = xml(self.owner.post(f"{path}/replace", *self.body(document.type, document.fhir_id)))
        document.versions.append(made.get("id"))

    @rule(number=DOCUMENT, status=st.sampled_from(["void", "archived", "active"]))
    def set_status(self, number, status):
        document, path = self.document(number)
        ok(self.owner.post(f"{path}/set-status", status=status, reason="A test"))
        document.active = status == "active"

    @rule(number=DOCUMENT)
    def switch_never_share(self, number):
        document, path = self.document(number)
        document.never_share = not document.never_share
        ok(self.owner.request("PUT" if document.never_share else "DELETE", f"{path}/nevershare"))

    @rule(number=DOCUMENT, carenet=CARENET, placed=st.sampled_from([True, False, None]))
    def make_exception(self, number, carenet, placed):
        (document, path), net = self.document(number), self.model.carenets[carenet]
        if placed is None:
            ok(self.owner.post(f"{path}/carenets/{net}/autoshare-revert"))
            document.exceptions.pop(net, None)
        elif placed and document.never_share:
            assert self.owner.put(f"{path}/carenets/{net}").status_code == 404
        else:
            ok(self.owner.request("PUT" if placed else "DELETE", f"{path}/carenets/{net}"))
            document.exceptions[net] = placed

    @rule(carenet=CARENET, type=st.sampled_from(TYPES), shared=st.booleans())
    def share_type(self, carenet, type, shared):
        net, verb = self.model.carenets[carenet], "set" if shared else "unset"
        ok(self.owner.post(f"{self.at}/autoshare/carenets/{net}/bytype/{verb}", type=type))
        include(self.model.shared_types, (net, type), shared)

    @rule(carenet=CARENET, person=st.sampled_from(GUESTS), member=st.booleans())
    def set_member(self, carenet, person, member):
        net, email = self.model.carenets[carenet], self.cast.people[person].email
        if member:
            ok(self.owner.post(f"/carenets/{net}/accounts/", account_id=email, write="false"))
        else:
            ok(self.owner.delete(f"/carenets/{net}/accounts/{email}"))
        include(self.model.members, (net, person), member)

    @rule(person=st.sampled_from(GUESTS))
    def switch_full_share(self, person):
        self.model.guardians ^= {person}
        email = self.cast.people[person].email
        if person in self.model.guardians:
            ok(self.owner.post(f"{self.at}/shares/", account_id=email))
        else:
            ok(self.owner.delete(f"{self.at}/shares/{email}"))

    @rule(carenet=CARENET)
    def delete_carenet_and_make_another(self, carenet):
        old = self.model.carenets[carenet]
        ok(self.owner.delete(f"/carenets/{old}"))
        (new,) = ids(self.owner.post(f"{self.at}/carenets/", name=old[:8]))
        self.model.replace_carenet(old, new)

    @rule(app=APP, carenet=st.none() | CARENET, types=SOME_TYPES)
    def connect(self, app, carenet, types):
        part, row = self.part(carenet)
        if app == "preauthorised":
            self.disconnect(app, None)  # Its first consent takes the pre-authorisation's place.
        factories.consent(self.cast.apps[app], self.cast.record, carenet=row, types=types)
        consent = self.model.grant(app, part, types)
        if app == "problems":
            person = "bob" if (part, "bob") in self.model.members else "alice"
            target = {"carenet_id": part} if part else {"record_id": self.cast.record.pk}
            token = self.cast.problems.dance(self.cast.sessions[person], **target)
            self.tokens.append((token, consent, person))

    @rule(app=APP, carenet=st.none() | CARENET, types=SOME_TYPES, read_only=st.booleans())
    def narrow(self, app, carenet, types, read_only):
        part, row = self.part(carenet)
        terms = {"carenet": row, "types": types, "read_only": read_only}
        if self.model.narrow(app, part, types, read_only):
            consents.narrow(SETUP, self.cast.apps[app], self.cast.record, **terms)
        else:
            with pytest.raises(Refusal):
                consents.narrow(SETUP, self.cast.apps[app], self.cast.record, **terms)

    @rule(app=APP, carenet=st.none() | CARENET)
    def disconnect(self, app, carenet):
        part, _ = self.part(carenet)
        ok(self.owner.delete(f"{self.path_of(part)}/apps/{self.cast.apps[app].pk}"))
        self.model.revoke(app, part)

    @invariant()
    def guests_see_what_the_model_says(self):
        for person in GUESTS:
            parts = [WHOLE, *self.model.carenets]
            seen = [self.model.seen_by_person(person, part) or set() for part in parts]
            grants = access.grants_of(self.cast.people[person], self.cast.record.pk)
            found = access.documents(access.Access(SETUP, grants)).filter(status="active")
            assert {str(d.pk) for d in found} == {d.versions[0] for d in set().union(*seen)}
        part = self.turn([WHOLE, *self.model.carenets])
        self.check_indivo(self.cast.sessions["bob"], part, self.model.seen_by_person("bob", part))

    @invariant()
    def tokens_see_what_the_model_says(self):
        for token, consent, person in self.tokens:
            part = self.turn([consent.part, WHOLE, consent.part, *self.model.carenets])
            if part in (WHOLE, *self.model.carenets):
                self.check_indivo(token, part, self.model.seen_with(consent, person, part))

    @invariant()
    def services_see_what_the_model_says(self):
        name = self.turn(SERVICES)
        expected, type = self.model.seen_by_service(name), self.turn(RESOURCES)
        entries = ok(self.cast.fhir(name, "GET", type)).json().get("entry", [])
        found = {entry["resource"]["id"] for entry in entries}
        others = {"bystander"} if (name, type) == ("preauthorised", "Observation") else set()
        assert found == {d.fhir_id for d in expected if d.type == type} | others
        document = self.turn([d for d in self.model.documents if d.fhir_id])
        read = self.cast.fhir(name, "GET", f"{document.type}/{document.fhir_id}").status_code == 200
        assert read == (document in expected)
        self.cast.outcomes["FHIR", read] += 1

    def check_indivo(self, caller, part, expected):
        path = f"{self.path_of(part)}/documents/"
        listing = caller.get(path)
        if expected is None:
            assert listing.status_code in (401, 403)
        else:
            assert set(ids(listing)) == {document.versions[-1] for document in expected}
        document = self.turn(self.model.documents)
        if part is not WHOLE:  # The whole record also shows old versions and what is put away.
            version = self.turn(document.versions)
            read = caller.get(path + version).status_code == 200
            assert read == (document in (expected or ()) and version == document.versions[-1])
            self.cast.outcomes["Indivo", read] += 1

    def turn(self, options):
        """Asking everything after each step would be slow, so the questions take turns."""
        return self.chance.choice(options)

    def part(self, carenet):
        if carenet is None:
            return WHOLE, None
        return self.model.carenets[carenet], Carenet.objects.get(pk=self.model.carenets[carenet])

    def path_of(self, part):
        return f"/carenets/{part}" if part else self.at


def include(members, member, present):
    (members.add if present else members.discard)(member)


def test_both_apis_agree_with_an_independent_model_after_any_sharing_changes(db):
    cast = Cast()
    seeded = settings(
        max_examples=6,
        stateful_step_count=25,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Sharing(cast), settings=seeded)
    assert len(cast.outcomes) == 4, "Each API must have both shown and withheld a document."
