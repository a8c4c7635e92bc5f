"""Reads the members of a JSON object. Names match in any letter case, as in Go's decoder."""

from collections.abc import Callable
from typing import Any, TypeVar

from records.refusals import Malformed

MAX_TEXT = 254

Value = TypeVar("Value")


class Members:
    def __init__(self, value: object, what: str) -> None:
        if not isinstance(value, dict):
            raise Malformed(f"{what} must be a JSON object.")
        self._values = {name.lower(): member for name, member in value.items()}
        if len(self._values) < len(value):
            raise Malformed(f"{what} has two members whose names differ only in letter case.")

    def get(self, name: str) -> Any:
        return self._values.get(name.lower())

    def object(self, name: str) -> "Members":
        return Members(self.get(name), name)

    def text(self, name: str, max_length: int = MAX_TEXT) -> str:
        value = self.optional_text(name, max_length)
        if not value.strip():
            raise Malformed(f"{name} is required.")
        return value

    def optional_text(self, name: str, max_length: int = MAX_TEXT) -> str:
        value = self.get(name)
        if value is None:
            return ""
        if not isinstance(value, str) or len(value) > max_length:
            raise Malformed(f"{name} must be a string of at most {max_length} characters.")
        return value

    def parsed(self, name: str, parse: Callable[[str], Value], default: Value) -> Value:
        text = self.optional_text(name)
        try:
            return parse(text) if text else default
        except ValueError as error:
            raise Malformed(f"{name} {error}.") from None
