"""People, records, documents and apps for tests, made through the product's own use cases."""

import itertools
import json
import uuid

from apps_registry import consents
from apps_registry.models import App, OAuth1Credential
from records import documents, ownership, resources, sharing, tokens
from records.access import Access, Actor, Grant
from records.documents import Content
from records.models import Account

PASSWORD = "correct horse battery staple"
SETUP = Actor("command")

_serial = itertools.count(1)


def account(name=None, password=PASSWORD, **fields):
    name = name or f"person{next(_serial)}"
    fields = {"username": name, "full_name": f"{name.title()} Example"} | fields
    return Account.objects.create_user(f"{name}@example.org", password, **fields)


def admin(name=None):
    return account(name, is_staff=True, is_superuser=True)


def record(owner=None, label=None, **fields):
    owner = owner or account()
    return ownership.create_record(SETUP, label or owner.name, owner=owner, **fields)


def carenet(record, name="Work/School", *, members=(), types=(), apps=()):
    net = record.carenets.filter(name=name).first() or sharing.create_carenet(SETUP, record, name)
    for member in members:
        sharing.add_member(SETUP, net, member)
    for type in types:
        sharing.share_type(SETUP, net, type)
    for app in apps:
        consent(app, record, carenet=net)
    return net


def whole(record):
    return Access(SETUP, (Grant(record.pk),))


def document(record, data=b"<Note/>", content_type="application/xml", type="Note", **fields):
    return documents.create(whole(record), record.pk, Content(data, content_type, type), **fields)


def resource(record, type="Observation", **elements):
    """A FHIR resource about the record's patient, or the Patient itself."""
    if type == "Patient":
        body = {"id": record.fhir_id, "name": [{"text": record.label}]}
    else:
        body = {"id": str(uuid.uuid4()), "subject": {"reference": f"Patient/{record.fhir_id}"}}
    body = {"resourceType": type, **body, **elements}
    content = Content(
        json.dumps(body).encode(), resources.CONTENT_TYPE, type, resources.index(body)
    )
    return documents.create(whole(record), record.pk, content)


def app(name=None, **fields):
    name = name or f"app{next(_serial)}"
    defaults = {
        "id": f"{name.lower()}@apps.example.org",
        "name": name.title(),
        "start_url": "https://app.example.org/start?record_id={record_id}&carenet_id={carenet_id}",
        "callback_url": "https://app.example.org/back",
        "autonomous_reason": "To check your medicines every night."
        if fields.get("autonomous")
        else "",
    }
    return App.objects.create(**defaults | fields)


def oauth1_app(name=None, *, role="user", profile="indivo", body_signing="strict", **fields):
    """Its key and secret are `app.oauth1.key` and `app.oauth1.secret`."""
    made = app(name, **fields)
    OAuth1Credential.objects.create(
        app=made,
        key=made.pk,
        secret=tokens.generate(),
        role=role,
        profile=profile,
        body_signing=body_signing,
    )
    return made


def consent(app, record, **terms):
    return consents.grant(SETUP, app, record, by=record.owner, **terms)
