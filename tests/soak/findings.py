"""What the run counted and what went wrong, from any thread."""

import threading
from collections import Counter, defaultdict

MAX_LISTED = 20


class Findings:
    def __init__(self):
        self.tables = defaultdict(lambda: defaultdict(Counter))
        self.failures = Counter()
        self._lock = threading.Lock()

    def count(self, table, row, column, amount=1):
        with self._lock:
            self.tables[table][row][column] += amount

    def expect(self, holds, table, row, column, failure):
        """A column of things that must not happen. It is shown even while it is zero."""
        self.count(table, row, column, not holds)
        if not holds:
            self.fail(f"{row}, {column}: {failure}")

    def fail(self, failure):
        with self._lock:
            self.failures[failure] += 1

    def print(self, titles):
        for title, columns in titles.items():
            print(f"\n| {' | '.join([title, *columns])} |\n|---{'|--:' * len(columns)}|")
            for row, counts in sorted(self.tables[title].items()):
                print(f"| {row} | {' | '.join(f'{counts[name]:,}' for name in columns)} |")
        print(f"\nFailures: {self.failures.total()}")
        for failure, times in self.failures.most_common(MAX_LISTED):
            print(f"- {times} × {failure}")
