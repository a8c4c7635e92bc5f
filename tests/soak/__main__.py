import argparse
import sys

import django

from tests.harness import environment


def main():
    parser = argparse.ArgumentParser("python -m tests.soak")
    parser.add_argument("--rounds", type=int, default=1000, help="for each single-use value")
    parser.add_argument("--revocations", type=int, default=40, help="for each way in")
    parser.add_argument("--crashes", type=int, default=2, help="of each kind")
    parser.add_argument(
        "--no-sync", action="store_true", help="start Postgres unsafely, to see the run fail"
    )
    options = parser.parse_args()
    if min(options.rounds, options.revocations, options.crashes) < 0:
        parser.error("--rounds, --revocations and --crashes must be 0 or more")
    environment.isolate()
    django.setup()
    from tests.soak.run import soak

    return 0 if soak(options) else 1


if __name__ == "__main__":
    sys.exit(main())
