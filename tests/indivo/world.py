from functools import cached_property

from tests import factories
from tests.indivo.signing import Api, demographics, xml


class World:
    """Alice's record, which an admin app made. Bob is in its Work/School carenet, with an app.

    The callers are made when a test first uses them.
    """

    def __init__(self):
        self.admin = Api(factories.oauth1_app("desk", role="admin"))
        self.chrome = Api(factories.oauth1_app("chrome", role="chrome"))
        self.app = Api(factories.oauth1_app("problems"))
        self.alice, self.bob = factories.account("alice"), factories.account("bob")
        made = xml(self.admin.post("/records/", demographics("Alice", "Example")))
        self.at = f"/records/{made.get('id')}"
        xml(self.admin.put(f"{self.at}/owner", self.alice.email, "text/plain"))
        self.record = self.alice.owned_records.get()
        factories.consent(self.app.app, self.record)
        self.carenet = factories.carenet(self.record, members=[self.bob], apps=[self.app.app])
        self.net = f"/carenets/{self.carenet.pk}"

    @cached_property
    def owner(self):
        return self.chrome.sign_in(self.alice)

    @cached_property
    def guest(self):
        return self.chrome.sign_in(self.bob)

    @cached_property
    def token(self):
        return self.app.dance(self.owner, record_id=self.record.pk)

    @cached_property
    def guest_token(self):
        return self.app.dance(self.guest, carenet_id=self.carenet.pk)

    @cached_property
    def connect_token(self):
        path = f"/accounts/{self.alice.email}/apps/{self.app.app.pk}/connect_credentials"
        reply = xml(self.owner.post(path, record_id=self.record.pk))
        return Api(self.chrome.app, reply.findtext("ConnectToken"), reply.findtext("ConnectSecret"))

    @cached_property
    def robot(self):
        """An autonomous app that Alice has enabled."""
        app = factories.oauth1_app("robot", autonomous=True)
        factories.consent(app, self.record)
        return Api(app)

    def store(self, body="<Note/>", content_type="application/xml"):
        """The id of a new document."""
        return xml(self.owner.post(f"{self.at}/documents/", body, content_type)).get("id")

    def place(self, document):
        xml(self.owner.put(f"{self.at}/documents/{document}/carenets/{self.carenet.pk}"))
        return document
