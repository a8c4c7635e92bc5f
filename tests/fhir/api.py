"""Calls the FHIR API with real tokens."""

import json
from dataclasses import dataclass

from django.test import Client

from records.models import AuditEvent
from tests import factories
from tests.smart import services


@dataclass
class Caller:
    service: services.Service
    token: str

    @property
    def app(self):
        return self.service.app

    def send(self, method, path, body="", content_type="application/fhir+json", **headers):
        url = path if path.startswith("http") else f"/fhir/{path}"
        data = body if isinstance(body, str | bytes) else json.dumps(body)
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        return Client().generic(method, url, data, content_type, headers=headers)

    def get(self, path, **headers):
        return self.send("GET", path, **headers)

    def ids(self, path):
        response = self.get(path)
        assert response.status_code == 200, response.content
        return [entry["resource"]["id"] for entry in response.json().get("entry", [])]

    def with_scope(self, scope):
        return Caller(self.service, self.service.token(scope))


def caller(*records, scope="system/*.cruds", **fields):
    """A service that these records' owners enabled."""
    service = services.service(**fields)
    for record in records:
        factories.consent(service.app, record)
    return Caller(service, service.token(scope))


def assert_refused(response, status, reason):
    assert response.status_code == status, response.content
    assert response["Content-Type"].startswith("application/fhir+json")
    outcome = response.json()
    assert outcome["resourceType"] == "OperationOutcome"
    assert reason in outcome["issue"][0]["diagnostics"]


def history(record, action, allowed=True):
    return AuditEvent.objects.filter(record_id=record.pk, action=action, allowed=allowed).exclude(
        app=""
    )
