import argparse
import os
import pkgutil
import platform
import shutil
import signal
import sys
from importlib import import_module

import django

from tests.bench import load, report, scenarios
from tests.harness import environment

FIRST_GUESS = 100  # Requests a second, for sizing the first supply of single-use ones.


def main():
    options = _options()
    if missing := [program for program in ("wrk", "node") if not shutil.which(program)]:
        sys.exit(f"The benchmark needs {' and '.join(missing)}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    environment.isolate()
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.bench.settings"
    django.setup()
    from tests.bench.stage import CORES, Stage

    modules = [import_module(f"{scenarios.__name__}.{name}") for name in options.scenarios]
    with Stage() as stage:
        durability = {
            name: stage.postgres_setting(name) for name in ("fsync", "synchronous_commit")
        }
        print(f"{CORES} cores, {platform.machine()}, Python {platform.python_version()},", end=" ")
        print(f"Postgres {stage.postgres_setting('server_version')} with {durability}")
        print(f"{options.rounds} rounds of {options.seconds} s, {load.CONNECTIONS} connections")
        results = _run([case for module in modules for case in module.cases(stage)], stage, options)
    report.print_cases(results)
    return report.print_goals([goal for module in modules for goal in module.GOALS], results)


def _options():
    known = [module.name for module in pkgutil.iter_modules(scenarios.__path__)]
    parser = argparse.ArgumentParser("python -m tests.bench")
    parser.add_argument("scenarios", nargs="*", default=known, help=f"of: {', '.join(known)}")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=5, help="of each run")
    parser.add_argument("--warm-up", type=int, default=10, help="seconds for each case")
    options = parser.parse_args()
    if unknown := set(options.scenarios) - set(known):
        parser.error(f"no such scenario: {', '.join(unknown)}")
    if min(options.rounds, options.seconds, options.warm_up) < 1:
        parser.error("--rounds, --seconds and --warm-up must be 1 or more")
    return options


def _warm_up(case, stage, seconds):
    """A second at a time, so that the supply of requests follows the rate. Returns the best."""
    print(f"Warming up {case.name}", file=sys.stderr)
    fastest = FIRST_GUESS
    for _ in range(seconds):
        fastest = max(fastest, load.measure(case, 1, stage.postgres, fastest, warming=True).rate)
    return fastest


def _run(cases, stage, options):
    """Warm each case up, then give each a run in every round, starting one further each time."""
    fastest = {case.name: _warm_up(case, stage, options.warm_up) for case in cases}
    results = {case.name: [] for case in cases}
    for number in range(options.rounds):
        first = number % len(cases)
        for case in cases[first:] + cases[:first]:
            run = load.measure(case, options.seconds, stage.postgres, fastest[case.name])
            fastest[case.name] = max(fastest[case.name], run.rate)
            results[case.name].append(run)
            print(f"Round {number + 1}, {case.name}: {run.rate:.0f}/s", file=sys.stderr)
    return results


if __name__ == "__main__":
    try:
        sys.exit(0 if main() else "A goal is not met.")
    except load.RunFailed as failure:
        sys.exit(str(failure))
