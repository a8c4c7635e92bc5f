import subprocess
import sys

from tests.harness import environment
from tests.soak import crashes, single_use, ways


def test_nothing_is_lost_and_nobody_let_in_during_a_short_soak():
    options = ["--rounds", "4", "--revocations", "4", "--crashes", "1"]
    run = subprocess.run(
        [sys.executable, "-m", "tests.soak", *options],
        env=environment.for_child(),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    done = [
        *(f"| {contest.name} | 4 |" for contest in single_use.CONTESTS),
        *(f"| {way.name} | 4 |" for way in ways.ALL),
        *(f"| {crash} | 1 |" for crash in crashes.CRASHES),
        "fsync on, synchronous_commit on",
    ]
    assert [line for line in done if line not in run.stdout] == []
