"""One run of wrk, and what it cost the server and Postgres."""

import json
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

SCRIPT = Path(__file__).with_name("replay.lua")


class RunFailed(Exception):
    pass


@dataclass(frozen=True)
class Measurement:
    rate: float
    p50_ms: float
    p99_ms: float
    server_cpu_ms: float  # For each request, as is the next.
    postgres_cpu_ms: float
    pss_mb: float
    rss_mb: float


def measure(case, seconds, postgres, expected_rate, *, warming=False):
    """Run the case. If its single-use requests run out, run it again with more."""
    seconds = min(seconds, case.longest)
    count = int(expected_rate * seconds * 1.3) + case.connections if case.single_use else 1
    while (measurement := _run(case, seconds, postgres, count)) is None:
        count *= 2
    if not measurement.rate and not warming:
        raise RunFailed(f"{case.name}: no request was answered.")
    return measurement


def _run(case, seconds, postgres, count):
    server = case.target.process
    with tempfile.NamedTemporaryFile(prefix="phr-bench-") as file:
        for request in (case.request() for _ in range(count)):
            file.write(b"%d\n%s" % (len(request), request))
        file.flush()
        server_before, postgres_before = _cpu_seconds(server), _cpu_seconds(postgres)
        result, first_refusal = _wrk(case, seconds, file.name)
    if result["ran_out"]:
        return None
    if result["failed"]:
        counts = f"{result['failed']} of {result['requests']} requests failed"
        raise RunFailed(f"{case.name}: {counts}. {first_refusal}")
    answered = max(result["requests"], 1)
    memory = [process.memory_full_info() for process in _family(server)]
    return Measurement(
        rate=result["requests"] / result["seconds"],
        p50_ms=result["p50_ms"],
        p99_ms=result["p99_ms"],
        server_cpu_ms=1000 * (_cpu_seconds(server) - server_before) / answered,
        postgres_cpu_ms=1000 * (_cpu_seconds(postgres) - postgres_before) / answered,
        pss_mb=sum(getattr(info, "pss", info.uss) for info in memory) / 2**20,
        rss_mb=sum(info.rss for info in memory) / 2**20,
    )


def _wrk(case, seconds, requests_file):
    options = ["-t1", f"-c{case.connections}", f"-d{seconds}s", "--timeout", "10s", "-s", SCRIPT]
    arguments = [requests_file, "once" if case.single_use else "repeat", str(case.status)]
    command = ["wrk", *options, case.target.url, "--", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if "\nRESULT " not in run.stdout:
        raise RunFailed(f"{case.name}: wrk did not finish. {run.stderr}")
    result, _, first_refusal = run.stdout.partition("\nRESULT ")[2].partition("\n")
    return json.loads(result), first_refusal.strip()


def _family(process):
    return [process, *process.children(recursive=True)]


def _cpu_seconds(root):
    total = 0.0
    for process in _family(root):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])  # Its own, and that of children which ended.
    return total
