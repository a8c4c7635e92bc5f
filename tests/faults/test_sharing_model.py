"""Makes random changes to a record's sharing. After each, both APIs must agree with the model."""

import json
import uuid

import pytest
from django.db import transaction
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
from phr_auth.nuts import access_tokens
from records.models import Carenet
from records.refusals import Refusal
from tests import factories
from tests.factories import SETUP
from tests.faults import sharing_model as model
from tests.faults.sharing_cast import APPS, GUESTS, RESOURCES, SERVICES, TYPES, Cast
from tests.faults.sharing_model import WHOLE
from tests.faults.sharing_questions import WAYS, Questions
from tests.fhir.samples import observation
from tests.indivo.signing import NAMESPACE, ids, ok, xml
from tests.nuts.network import behind_a_proxy

APP = st.sampled_from(APPS)
CARENET = st.integers(0, 1)
DOCUMENT = st.integers(0, 11)
SOME_TYPES = st.none() | st.frozensets(st.sampled_from(TYPES), min_size=1, max_size=3)


class Sharing(RuleBasedStateMachine):
    def __init__(self, cast):
        super().__init__()
        self.undo = transaction.atomic()
        self.undo.__enter__()
        self.cast, self.owner = cast, cast.sessions["alice"]
        self.at = f"/records/{cast.record.pk}"
        self.model = model.Record("alice", [str(net.pk) for net in cast.record.carenets.all()])
        self.model.grant("preauthorised", WHOLE, None)
        self.questions = Questions(cast, self.model)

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

    @initialize(
        shared=st.lists(st.sampled_from(TYPES), min_size=3, max_size=3),
        part=CARENET,
        whole=st.lists(st.sampled_from(["charts", "clinic"]), unique=True),
    )
    def start_with_something_shared(self, shared, part, whole):
        for type in TYPES[:3]:
            self.add_document(type)
        for number, type in enumerate(shared):
            self.share_type(number % 2, type, True)
        self.set_member(part, "bob", True)
        for app in ("problems", "consenting", "charts", "clinic"):
            self.connect(app, part, None)
        for app in whole:
            self.connect(app, None, None)

    @rule(type=st.sampled_from(TYPES))
    def add_document(self, type):
        fhir_id = uuid.uuid4().hex if type in RESOURCES else ""
        made = xml(self.owner.post(f"{self.at}/documents/", *self.body(type, fhir_id)))
        self.model.documents.append(model.Document(type, [made.get("id")], fhir_id))

    @rule(service=st.sampled_from(SERVICES), type=st.sampled_from(RESOURCES))
    def service_adds_resource(self, service, type):
        token = self.cast.services[service].token
        reply = self.cast.fhir(token, "POST", type, self.body(type, "new")[0])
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
        person = "bob" if self.model.may_open("bob", part) else "alice"
        consent = self.model.grant(app, part, types)
        if app == "charts":  # Before the types are set, which an owner's launch would replace.
            factories.consent(self.cast.apps[app], self.cast.record, carenet=row)
            token = self.cast.launch(person, part, self.questions.turn(["patient", "user"]))
            self.questions.launch_tokens.append((token, consent, person))
        factories.consent(self.cast.apps[app], self.cast.record, carenet=row, types=types)
        if app == "problems":
            person = person if (part, person) in self.model.members else "alice"
            self.questions.oauth1_tokens.append((self.cast.dance(person, part), consent, person))
        if app == "clinic":
            token = self.cast.network.token(sid=self.cast.subject)
            self.questions.subject_tokens.append((token, self.model.live(app)))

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
        ok(self.owner.delete(f"{self.cast.path_of(part)}/apps/{self.cast.apps[app].pk}"))
        self.model.revoke(app, part)

    @invariant()
    def everybody_sees_what_the_model_says(self):
        self.questions.ask()

    def part(self, carenet):
        if carenet is None:
            return WHOLE, None
        return self.model.carenets[carenet], Carenet.objects.get(pk=self.model.carenets[carenet])


def include(members, member, present):
    (members.add if present else members.discard)(member)


@pytest.fixture
def network(db, client, settings):
    return behind_a_proxy(client, settings)


def test_both_apis_agree_with_an_independent_model_after_any_sharing_changes(network, monkeypatch):
    monkeypatch.setattr(access_tokens, "LIFETIME", 3600)  # Nuts tokens must outlast a slow run.
    cast = Cast(network)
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
    both = {(way, allowed) for way in WAYS for allowed in (True, False)}
    assert set(cast.outcomes) == both, "Each way in must have been both allowed and refused."
