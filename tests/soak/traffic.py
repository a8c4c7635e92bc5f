"""The mixed traffic that runs throughout, and the check that all it was promised is stored."""

import hashlib
import itertools
import threading
import time
import traceback
from bisect import bisect_left

from django.db import DatabaseError, InterfaceError, connection

from records.models import AuditEvent, Version
from tests.soak.patients import Patient
from tests.soak.wire import NO_ANSWER, Unexpected

TABLE = "Traffic of"
COLUMNS = [
    *("Reads", "Writes", "Revocations", "503", "No answer"),
    *("Lost writes", "Lost revocations", "Lost events", "Let in"),
]
USES_OF_A_CREDENTIAL = 2


class Visitor(threading.Thread):
    """One app and one patient, one request at a time: connect, read and write, revoke, be refused.

    Nothing else touches the record, so what is stored while a request is under way is that one's.
    """

    def __init__(self, way, stage, findings):
        super().__init__(daemon=True)
        self.way, self.stage, self.findings = way, stage, findings
        self.patient, self.row = Patient(), (TABLE, way.name)
        self.acknowledged = {"read": [], "create": [], "revoke": []}
        self.visits = 0
        self.rest = 0
        self.stopping = threading.Event()
        self._doors = itertools.cycle(stage.doors)

    def run(self):
        while not self.stopping.is_set():
            began = time.monotonic()
            try:
                self._visit()
                self.visits += 1
                self._rest(began)
            except Unexpected as unexpected:
                self._judge(unexpected.reply)
                self.stopping.wait(min(0.1 + 5 * (time.monotonic() - began), 5))
            except (DatabaseError, InterfaceError):  # The run's own connection was killed too.
                connection.close()
                self.stopping.wait(0.05)
            except Exception:
                self.findings.fail(traceback.format_exc())
                self.stopping.wait(1)
        connection.close()

    def _visit(self):
        way, patient = self.way, self.patient
        way.admit(patient)
        credential = way.connect(next(self._doors), patient)
        for _ in range(USES_OF_A_CREDENTIAL):
            self._do("read", way.read(credential, patient))
            if way.write:
                self._do("create", way.write(credential, patient))
        self._do("revoke", patient.disconnects(way.app))
        reply = next(self._doors).ask(way.read(credential, patient))
        self.findings.expect(not reply.ok, *self.row, "Let in", reply)
        if not reply.ok and not reply.refused:
            raise Unexpected(reply)

    def _do(self, action, request):
        self.acknowledged[action].append(next(self._doors).ask(request).require_ok())

    def _rest(self, since):
        """In proportion to its work, so that on a slow machine it does not crowd the races out."""
        rested = time.monotonic()
        while time.monotonic() - rested < self.rest * (rested - since):
            if self.stopping.wait(0.05):
                return

    def _judge(self, reply):
        if self.stage.excuses(reply) and (reply.asks_to_retry or reply.status == NO_ANSWER):
            self.findings.count(*self.row, "503" if reply.status else "No answer")
        else:
            self.findings.fail(f"Traffic of {self.way.name}: {reply}")

    def check_what_is_stored(self):
        record, expect = self.patient.record, self.findings.expect
        for column, replies in zip(COLUMNS, self.acknowledged.values(), strict=False):
            self.findings.count(*self.row, column, len(replies))
        digests = set(Version.objects.filter(document__record=record).values_list("digest"))
        for reply in self.acknowledged["create"]:
            kept = (hashlib.sha256(reply.request.body).hexdigest(),) in digests
            expect(kept, *self.row, "Lost writes", "its bytes are not stored")
        revocations = _times(record.consents.exclude(revoked_at=None), "revoked_at")
        for reply in self.acknowledged["revoke"]:
            expect(_during(reply, revocations), *self.row, "Lost revocations", "no consent ended")
        for action, replies in self.acknowledged.items():
            trail = AuditEvent.objects.filter(record_id=record.pk, action=action, allowed=True)
            events = _times(trail, "at")
            for reply in replies:
                expect(_during(reply, events), *self.row, "Lost events", f"a {action} has none")


def _times(rows, column):
    return sorted(moment.timestamp() for moment in rows.values_list(column, flat=True))


def _during(reply, times):
    first = bisect_left(times, reply.sent_at)
    return first < len(times) and times[first] <= reply.answered_at
