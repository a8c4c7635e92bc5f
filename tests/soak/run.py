"""The three parts, one after another, under the same traffic."""

import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from django.db import connection

from tests.soak import crashes, revocation, single_use, traffic, ways
from tests.soak.findings import Findings
from tests.soak.stage import WORKERS, Stage

LANES = 3  # Contests that run side by side.
REST = 20  # While the races need the cores, a visitor rests this many times as long as it works.


def soak(options):
    findings, started = Findings(), time.monotonic()
    with Stage(durable=not options.no_sync) as stage:
        settings = ", ".join(f"{n} {stage.setting(n)}" for n in ("fsync", "synchronous_commit"))
        print(
            f"2 servers of {WORKERS} workers; Postgres {stage.setting('server_version')}, ", end=""
        )
        print(settings, flush=True)
        clients = {way: way() for way in ways.ALL}
        visitors = [traffic.Visitor(client, stage, findings) for client in clients.values()]
        with _running(visitors), _noting_errors(findings):
            _races(stage.doors, clients, options, findings)
            for visitor in visitors:
                visitor.rest = 0
            _progress("Crashes")
            crashes.run(stage, visitors, options.crashes, findings)
        for visitor in visitors:
            visitor.check_what_is_stored()
        if "Traceback" in (logs := stage.logs()):
            findings.fail(
                f"A server logged an exception:\n{logs[logs.index('Traceback') :][:6000]}"
            )
    findings.print(
        {part.TABLE: part.COLUMNS for part in (single_use, revocation, crashes, traffic)}
    )
    print(f"Took {time.monotonic() - started:.0f} s")
    return not findings.failures


def _races(doors, clients, options, findings):
    jobs = {
        contest.name: partial(single_use.run, contest, clients[contest.way], doors, options.rounds)
        for contest in single_use.CONTESTS
    }
    for client in clients.values():
        jobs[f"Revocation of {client.name}"] = partial(
            revocation.run, client, doors, options.revocations
        )
    jobs[revocation.OF_A_TOKEN] = partial(
        revocation.run_for_a_token, clients[ways.Refresh], doors, options.revocations
    )

    def run(name):
        _progress(name)
        with _noting_errors(findings):
            jobs[name](findings)
        connection.close()

    pool = ThreadPoolExecutor(LANES)
    try:
        list(pool.map(run, jobs))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _running(visitors):
    for visitor in visitors:
        visitor.rest = REST
        visitor.start()
    try:
        yield
    finally:
        for visitor in visitors:
            visitor.stopping.set()
        for visitor in visitors:
            visitor.join()


@contextmanager
def _noting_errors(findings):
    try:
        yield
    except Exception:
        findings.fail(traceback.format_exc())


def _progress(name):
    sys.stderr.write(f"{time.strftime('%H:%M:%S')} {name}\n")
