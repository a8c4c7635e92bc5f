"""Walks a JSON text of any size, one value at a time, and knows the line that it is on."""

import json
import re
from collections.abc import Iterator
from typing import TextIO

from records.refusals import Malformed

CHUNK = 256 * 1024
_BLANK = re.compile(r"[\s\ufeff]*")
_LONGEST_TOKEN = 16  # An error this near the end of the buffer may be a token cut in two.
_decoder = json.JSONDecoder(parse_int=str, parse_float=str)  # Only finds where a value ends.


class Scanner:
    def __init__(self, stream: TextIO, *, start: str, line: int, max_value: int) -> None:
        self.line = line
        self._stream = stream
        self._text = start
        self._at = 0
        self._max_value = max_value

    def peek(self) -> str:
        """The next character that is not blank; empty at the end of the file."""
        while True:
            blank = _BLANK.match(self._text, self._at)
            self._move_to(blank.end() if blank else self._at)
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def value(self) -> str:
        """The text of the next value."""
        self.peek()
        while True:
            try:
                _, end = _decoder.raw_decode(self._text, self._at)
            except RecursionError:
                raise Malformed("The JSON is nested too deeply.") from None
            except json.JSONDecodeError as error:
                cut = self._may_be_cut(error.pos) or error.msg.startswith("Unterminated string")
                if cut and self._read_more():
                    continue
                self._move_to(error.pos)
                raise Malformed(f"Not valid JSON: {error.msg.removesuffix(' at')}.") from None
            if not (self._may_be_cut(end) and self._read_more()):
                text = self._text[self._at : end]
                self._move_to(end)
                return text

    def members(self) -> Iterator[str]:
        """The text of each key of an object. The caller reads the value after each."""
        for _ in self._parts("{", "}"):
            if self.peek() != '"':
                raise Malformed("Not valid JSON: expected a key in double quotes.")
            key = self.value()
            self._take(":")
            yield key

    def items(self) -> Iterator[int]:
        """The line of each item of an array. The caller reads the item."""
        for _ in self._parts("[", "]"):
            self.peek()
            yield self.line

    def _parts(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self.peek() == closing:
            self._take(closing)
            return
        yield
        while self._take("," + closing) == ",":
            yield

    def _take(self, allowed: str) -> str:
        found = self.peek()
        if not found:
            raise Malformed("Not valid JSON: the file ends too early.")
        if found not in allowed:
            raise Malformed(f"Not valid JSON: expected {' or '.join(map(repr, allowed))}.")
        self._at += 1
        return found

    def _may_be_cut(self, position: int) -> bool:
        return position > len(self._text) - _LONGEST_TOKEN

    def _move_to(self, position: int) -> None:
        self.line += self._text.count("\n", self._at, position)
        self._at = position

    def _read_more(self) -> bool:
        held = len(self._text) - self._at
        if held > self._max_value:
            raise Malformed(f"A resource may be at most {self._max_value // 2**20} MiB.")
        more = self._stream.read(max(CHUNK, held))
        if more:
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)
