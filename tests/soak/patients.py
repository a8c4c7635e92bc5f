"""A fictional patient with a record, a document and a signed-in browser."""

import itertools

from django.test import Client

from records.models import RecordIdentifier
from tests import factories
from tests.nuts.network import BSN
from tests.soak import wire
from tests.soak.wire import Request

CSRF = "a" * 32

_numbers = itertools.count(900_000_001)


class Patient:
    def __init__(self):
        self.record = factories.record()
        self.document = factories.resource(self.record)
        self.number = str(next(_numbers))
        RecordIdentifier.objects.create(record=self.record, system=BSN, value=self.number)
        browser = Client()
        browser.force_login(self.record.owner)
        cookies = f"phr_session={browser.cookies['phr_session'].value}; csrftoken={CSRF}"
        self._headers = {"Cookie": cookies, "X-CSRFToken": CSRF}

    def opens(self, path):
        return Request("GET", path, self._headers)

    def submits(self, path, **form):
        return wire.post(path, form, self._headers)

    def disconnects(self, app):
        return self.submits(f"/record/{self.record.pk}/app/{app.pk}/disconnect", back="home")
