"""Checks XML from outside. Nothing is fetched or expanded, and no tree is built."""

from typing import NoReturn
from xml.parsers import expat

from records.refusals import Malformed

MAX_DEPTH = 200
MAX_NAMESPACE = 400


def root_type(text: str) -> str:
    """The namespace and the name of a well-formed document's root element, joined."""
    walk = _Walk()
    parser = expat.ParserCreate("utf-8", namespace_separator="")
    parser.StartElementHandler = walk.enter
    parser.EndElementHandler = walk.leave
    parser.StartNamespaceDeclHandler = _require_short_namespace
    # Both let a few bytes stand for many: an entity's text, and an attribute's default.
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_declaration
    try:
        parser.Parse(text.encode("utf-8", "surrogatepass"), True)
    except expat.ExpatError as error:
        raise Malformed(f"Not well-formed XML: {error}.") from None
    return walk.root


class _Walk:
    def __init__(self) -> None:
        self.root = ""
        self.depth = 0

    def enter(self, name: str, attributes: object) -> None:
        self.root = self.root or name
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise Malformed(f"The XML is nested more than {MAX_DEPTH} levels deep.")

    def leave(self, name: str) -> None:
        self.depth -= 1


def _require_short_namespace(prefix: str | None, uri: str | None) -> None:
    if len(uri or "") > MAX_NAMESPACE:
        raise Malformed(f"An XML namespace may have at most {MAX_NAMESPACE} characters.")


def _refuse_declaration(*declaration: object) -> NoReturn:
    raise Malformed("XML may not declare entities or attribute lists.")
