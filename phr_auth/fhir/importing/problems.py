"""What is wrong with the input, each fault with its file and line."""

from dataclasses import dataclass, field

MAX_LISTED = 50


class ImportFailed(Exception):
    """The input has faults, so nothing was imported."""


@dataclass
class Problems:
    """Counts every problem and keeps the first few, so that a bad file cannot fill memory."""

    count: int = 0
    listed: list[str] = field(default_factory=list)

    def add(self, place: str, reason: str) -> None:
        self.count += 1
        if len(self.listed) < MAX_LISTED:
            text = f"{place}: {reason}"
            self.listed.append("".join(c if c.isprintable() else "?" for c in text))

    def lines(self) -> list[str]:
        unlisted = self.count - len(self.listed)
        return [*self.listed, *([f"... and {unlisted:,} more"] if unlisted else [])]

    def raise_if_any(self) -> None:
        if self.count:
            noun = "problem" if self.count == 1 else "problems"
            headline = f"Nothing was imported. The input has {self.count:,} {noun}:"
            raise ImportFailed("\n".join([headline, *self.lines()]))


@dataclass
class Report:
    """What an import did. `notes` tell what it skipped."""

    created: int = 0
    updated: int = 0
    unchanged: int = 0
    reference_data: int = 0
    patients: int = 0
    new_records: int = 0
    left_out: int = 0
    unresolved_references: int = 0
    notes: Problems = field(default_factory=Problems)

    @property
    def resources(self) -> int:
        return self.created + self.updated + self.unchanged
