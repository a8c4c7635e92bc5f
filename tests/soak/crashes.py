"""Kills a worker, a server and Postgres in turn, under full traffic."""

import time

from tests.harness.processes import wait_until
from tests.soak.patients import Patient

TABLE = "kill -9 of"
COLUMNS = ["Times", "Slowest return (ms)", "Asked meanwhile", "Wrong answers", "Replays let in"]


def run(stage, visitors, cycles, findings):
    probes = [Probe(visitor.way) for visitor in visitors]
    for number in range(cycles):
        for name, crash in CRASHES.items():
            _wait_for_a_whole_visit_each(visitors)
            for probe in probes:
                probe.get_ready(stage.doors[number % 2])
            back_since = crash(stage, number % 2, probes, findings)
            slowest = findings.tables[TABLE][name]["Slowest return (ms)"]
            took = round((time.monotonic() - back_since) * 1000)
            findings.count(TABLE, name, "Slowest return (ms)", max(took - slowest, 0))
            findings.count(TABLE, name, "Times")
            for probe in probes:
                for reply in probe.replay(stage.doors):
                    findings.expect(reply.refused, TABLE, name, "Replays let in", reply)
    _wait_for_a_whole_visit_each(visitors)


class Probe:
    """A client that holds a live credential, and a request that it has already used."""

    def __init__(self, way):
        self.way, self.patient = way, Patient()

    def get_ready(self, door):
        self.way.admit(self.patient)
        self.credential = self.way.connect(door, self.patient)
        self.last_step = self.way.prepare(door, self.patient)
        self.used = self.way.prepare(door, self.patient)()
        door.ask(self.used).require_ok()

    def requests(self):
        yield self.last_step()
        for use in filter(None, (self.way.read, self.way.write)):
            yield use(self.credential, self.patient)
        yield self.patient.disconnects(self.way.app)

    def replay(self, doors):
        return [door.ask(self.used) for door in doors]


def _worker(stage, number, probes, findings):
    killed_at = time.monotonic()
    stage.kill_worker(number)
    return killed_at


def _server(stage, number, probes, findings):
    killed_at = time.monotonic()
    stage.kill_server(number)
    return killed_at


def _postgres(stage, number, probes, findings):
    with stage.postgres_killed():
        for door in stage.doors:
            for request in (request for probe in probes for request in probe.requests()):
                reply = door.ask(request)
                findings.count(TABLE, "Postgres", "Asked meanwhile")
                findings.expect(reply.asks_to_retry, TABLE, "Postgres", "Wrong answers", reply)
        return time.monotonic()


CRASHES = {"A worker": _worker, "A server": _server, "Postgres": _postgres}


def _wait_for_a_whole_visit_each(visitors):
    """The first to end may have begun before now."""
    goals = [(visitor, visitor.visits + 2) for visitor in visitors]
    wait_until(lambda: all(visitor.visits >= goal for visitor, goal in goals), "the traffic")
