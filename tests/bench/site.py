"""One phr-auth server with a database of its own, and the rows that scenarios share."""

import secrets
from dataclasses import dataclass
from functools import cached_property

import requests
from django.conf import settings
from django.db import connection

from tests import factories
from tests.bench.cases import Target
from tests.fhir.samples import CATEGORY, coded
from tests.smart import services

SCOPE = "system/*.rs"
CLIENT_ID, INTROSPECTOR, SECRET = "service", "introspector", secrets.token_hex(32)


@dataclass(frozen=True)
class Site(Target):
    database: str

    def enter(self):
        """Point this process' models and factories at this server."""
        settings.PHR_BASE_URL = self.url
        if connection.settings_dict["NAME"] != self.database:
            connection.close()
            connection.settings_dict["NAME"] = self.database
        return self

    @cached_property
    def service(self):
        """A backend service that is pre-authorised for every record."""
        return services.service("bench", all_records=True, client_id=CLIENT_ID, scopes=SCOPE)

    def token_form(self, target=None):
        assertion = self.service.assertion(aud=f"{(target or self).url}/token")
        return self.service.form(assertion, scope=SCOPE)

    def token(self, target=None):
        reply = requests.post(f"{(target or self).url}/token", self.token_form(target))
        return reply.json()["access_token"]

    @cached_property
    def record(self):
        record = factories.record()
        factories.resource(record, "Patient")
        return record

    @cached_property
    def observation(self):
        """About 1 kB."""
        elements = {
            "status": "final",
            "category": [coded(CATEGORY, "vital-signs")],
            "code": coded("http://loinc.org", "8867-4") | {"text": "Heart rate"},
            "effectiveDateTime": "2024-05-01T09:30:00+02:00",
            "valueQuantity": {"value": 61.5, "system": "http://unitsofmeasure.org"},
            "note": [{"text": secrets.token_hex(240)}],
        }
        return factories.resource(self.record, **elements)
