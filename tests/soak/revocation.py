"""Revokes an app while both servers are giving it new credentials. None may work afterwards."""

import random
import time
from functools import partial

from tests import factories
from tests.indivo.signing import Api
from tests.soak.patients import Patient
from tests.soak.ways import signed
from tests.soak.wire import Unexpected

TABLE = "Revocation of"
COLUMNS = ["Rounds", "Issued in the race", "Refused in the race", "Later requests", "Let in"]
OF_A_TOKEN = "SMART refresh token, at /revoke"


def run(way, doors, rounds, findings):
    """The patient's button in the portal takes turns with an admin app's call."""
    patient, race = Patient(), _Race(way.name, way, findings)
    desk = Api(factories.oauth1_app(role="admin"))
    by_api = desk, "DELETE", f"/records/{patient.record.pk}/apps/{way.app.pk}"
    for number in range(rounds):
        doors = doors[::-1]
        way.admit(patient)
        held = way.connect(doors[0], patient)
        last_steps = [way.prepare(door, patient) for door in doors]
        revocation = signed(*by_api) if number % 4 > 1 else patient.disconnects(way.app)
        race.run(patient, held, doors, revocation, dict(zip(doors, last_steps, strict=True)))


def run_for_a_token(way, doors, rounds, findings):
    """An app revokes its refresh token on one server while it is being used on the other."""
    patient, race = Patient(), _Race(OF_A_TOKEN, way, findings)
    for _ in range(rounds):
        doors = doors[::-1]
        launched = way.launch(doors[0], patient)
        revocation = way.call("/revoke", token=launched.json()["refresh_token"])
        refresh = {doors[1]: partial(way.refresh, launched)}
        race.run(patient, way.credential(launched), doors, revocation, refresh)


class _Race:
    def __init__(self, name, way, findings):
        self.row, self.way, self.findings = (TABLE, name), way, findings
        self.chance = random.Random(name)
        self.took = 0

    def run(self, patient, held, doors, revocation, last_steps):
        for door in doors:  # If a worker had a cache, this would warm it.
            door.ask(self.way.read(held, patient)).require_ok()
        asks = {door: last_step() for door, last_step in last_steps.items()}
        # The head start varies, so that issuing falls before, within and after the revocation.
        head_start = self.chance.uniform(-0.5, 1) * self.took
        revoking = doors[0].send(revocation) if head_start > 0 else None
        time.sleep(max(head_start, 0))
        issuing = [door.send(ask) for door, ask in asks.items()]
        time.sleep(max(-head_start, 0))
        revoked = (revoking or doors[0].send(revocation))().require_ok()
        self.took = min(revoked.answered_at - revoked.sent_at, 0.1)
        self._try_later(held, patient, doors)
        for reply in [answer() for answer in issuing]:
            if reply.ok:
                self._try_later(self.way.credential(reply), patient, doors)
            elif not reply.refused:
                raise Unexpected(reply)
            self.findings.count(*self.row, f"{'Issued' if reply.ok else 'Refused'} in the race")
        self.findings.count(*self.row, "Rounds")

    def _try_later(self, credential, patient, doors):
        for door in reversed(doors):
            for use in filter(None, (self.way.read, self.way.write)):
                reply = door.ask(use(credential, patient))
                self.findings.count(*self.row, "Later requests")
                self.findings.expect(reply.refused, *self.row, "Let in", reply)
