"""Runs cases in turn, so that a slow spell of the machine falls on all of them."""

import sys

from tests.bench import load

FIRST_GUESS = 100  # Requests a second, for sizing the first supply of single-use ones.


def run(cases, postgres, *, rounds, seconds, warm_up):
    """Warm each case up, then give each a run in every round, starting one further each time."""
    fastest = {case.name: _warm_up(case, postgres, warm_up) for case in cases}
    results = {case.name: [] for case in cases}
    for number in range(rounds):
        first = number % len(cases)
        for case in cases[first:] + cases[:first]:
            measured = load.measure(case, seconds, postgres, fastest[case.name])
            fastest[case.name] = max(fastest[case.name], measured.rate)
            results[case.name].append(measured)
            print(f"Round {number + 1}, {case.name}: {measured.rate:.0f}/s", file=sys.stderr)
    return results


def _warm_up(case, postgres, seconds):
    """A second at a time, so that the supply of requests follows the rate. Returns the best."""
    print(f"Warming up {case.name}", file=sys.stderr)
    fastest = FIRST_GUESS
    for _ in range(seconds):
        fastest = max(fastest, load.measure(case, 1, postgres, fastest, warming=True).rate)
    return fastest
