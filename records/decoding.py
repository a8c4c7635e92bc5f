"""Turns a body into text, in the encoding that it says it has."""

import codecs
import re

from records.refusals import Malformed

# XML 1.0, appendix F: a byte order mark, or how the first character is written.
_STARTS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (b"<\0\0\0", "utf-32-le"),
    (b"\0\0\0<", "utf-32-be"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_EBCDIC_START = "<?xm".encode("cp037")
_DECLARED = re.compile(r"""<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']""")
# Python has these too, but they are no character sets, and some take quadratic time.
_NOT_CHARSETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined"}


def text(data: bytes, content_type: str = "") -> str:
    name = encoding(data, content_type)
    try:
        if codecs.lookup(name).name in _NOT_CHARSETS:
            raise LookupError
        return data.decode(name)
    except UnicodeError:
        raise Malformed(f"The body is not valid {name[:40]}.") from None
    except (LookupError, ValueError):
        raise Malformed(f"The encoding {name[:40]!a} is not known.") from None


def encoding(data: bytes, content_type: str = "") -> str:
    """A byte order mark goes first, then an XML declaration, then the header's charset."""
    for start, name in _STARTS:
        if data.startswith(start):
            return name
    head = data[:200].decode("cp037" if data.startswith(_EBCDIC_START) else "latin-1")
    declared = _DECLARED.match(head)
    # A declaration that reads as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(("utf-16", "utf-32")):
        return declared[1]
    return _charset(content_type) or "utf-8"


def _charset(content_type: str) -> str:
    found = re.search(r""";\s*charset\s*=\s*"?([^\s";]+)""", content_type, re.IGNORECASE)
    return found[1] if found else ""
