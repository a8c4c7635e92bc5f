"""The ways to spoil a sound request, one place at a time."""

import copy
import re
from dataclasses import replace
from typing import NamedTuple

from django.conf import settings
from django.urls import resolve

from tests.faults.calls import FORM, MULTIPART, Call, Raw, Upload, as_bytes

NUL, UTF8, TYPE, NUMBER = "NUL", "invalid UTF-8", "wrong type", "huge number"
NESTING, SIZE = "deep nesting", "oversize"
KINDS = (NUL, UTF8, TYPE, NUMBER, NESTING, SIZE)

LONG = "".join(f"{n * 7919 % 100_003:x}" for n in range(2000))[:7000]  # It compresses poorly.
LAST_MOMENT, FIRST_MOMENT = "9999-12-31T23:59:59-23:59", "0001-01-01T00:00:00+23:59"

TEXTS = {
    NUL: ["a\x00b"],
    UTF8: ["a\udcff", "\udced\udca0\udc80"],
    TYPE: ["", "²", "-1", "a\r\nb: c", "http://[", "[null]", '{"a":1}', "İ@ß.ﬃ"],
    NUMBER: ["9" * 19, "9" * 5000, "1e999", LAST_MOMENT, FIRST_MOMENT],
    NESTING: ["[" * 3000, "(" * 3000],
    SIZE: [LONG, "é" * 300],
}
JSON = {
    NUL: [r'"a\u0000b"', r'{"\u0000":1}'],
    UTF8: ['"a\udcff"', r'"\ud800"'],
    TYPE: ["null", "true", "1.5", '""', '"²"', "[]", "[[]]", "[null]", "{}", '{"a":{}}', "-1"],
    NUMBER: ["9" * 19, "9" * 400, "9" * 5000, "1e300", "1e999", "NaN", f'"{LAST_MOMENT}"'],
    NESTING: ["[" * 90 + "]" * 90, '{"a":' * 1500 + "1" + "}" * 1500],
    SIZE: [f'"{LONG}"'],
}
XML, JSON_TYPE = "application/xml", "application/json"
BODIES = {
    NUL: [(FORM, "a=\x00"), (XML, "<a>\x00</a>"), (JSON_TYPE, "\x00"), ("text/plain", "\x00")],
    UTF8: [(FORM, "\udcff=\udcff"), (XML, "<\udcff/>"), (JSON_TYPE, '"\udcff"')],
    TYPE: [(JSON_TYPE, "[]"), (JSON_TYPE, "null"), (MULTIPART, "--part\r\nx"), ("", "a")],
    NUMBER: [(JSON_TYPE, "9" * 5000), (XML, f"<a>&#{'9' * 30};</a>")],
    NESTING: [(JSON_TYPE, "[" * 20_000), (XML, "<a>" * 5000 + "</a>" * 5000)],
    SIZE: [(FORM, "a=1&" * 10_001), (XML, f"<{LONG}/>"), ("text/plain", "a" * 70_000)],
}
CHARSETS = ["=utf-16", "=rot13", "=idna", "=hex", "=nothing", "*=nothing''%ff"]
HEADERS = [
    *("Accept", "Accept_Language", "Access_Control_Request_Headers", "If_Match", "Origin"),
    *("If_Modified_Since", "Prefer", "Referer", "Sec_Fetch_Dest", "X_Forwarded_For"),
]
CREDENTIALS = {
    "Authorization": ["{}", "Bearer {}", "Bearer {0}.{0}.{0}", "Basic {}", 'OAuth oauth_a="{}"'],
    "Cookie": ["phr_session={0}; csrftoken={0}; messages={0}; phr_dossier={0}"],
    "X_Ssl_Client_Cert": ["{}"],
}


class Spoiled(NamedTuple):
    kind: str
    where: str
    value: str
    call: Call

    def __str__(self):
        return f"{self.call}, with {self.kind} in {self.where}: {self.value[:40]!a}"


def in_parameters(call):
    """What only this route's view reads: its path's values, its fields and its JSON."""
    arguments = resolve(call.path).kwargs
    for kind, value in _each(TEXTS):
        for where, changed in [*_in_path(call, arguments, value), *_in_fields(call, value)]:
            yield Spoiled(kind, where, value, changed)
    for path in _places(call.document()) if call.document else []:
        for kind, value in _each(JSON):
            changed = replace(call, document=_replacing(call.document, path, Raw(value)))
            yield Spoiled(kind, f"the JSON at {path}", value, changed)


def in_envelope(call):
    """What any request has: a query, a body and headers."""
    bare = replace(call, form=None, document=None)
    for kind, (content_type, body) in _each(BODIES):
        changed = replace(bare, content_type=content_type, body=as_bytes(body))
        yield Spoiled(kind, f"a body of type {content_type}", body, changed)
    for length in (settings.DATA_UPLOAD_MAX_MEMORY_SIZE + 1, "9" * 19):
        yield Spoiled(SIZE, "Content-Length", str(length), call.with_headers(Content_Length=length))
    media = call.content_type or (JSON_TYPE if call.document and not call.wrap else FORM)
    for charset in CHARSETS:
        query = {**call.query, "a": "é"}
        changed = replace(call, query=query, content_type=f"{media}; charset{charset}")
        yield Spoiled(UTF8, "the charset", charset, changed)
    for kind, value in _each(TEXTS):
        changed = replace(call, query={**call.query, value: value})
        yield Spoiled(kind, "a parameter's name", value, changed)
        if not re.search("[\x00\r\n]", value):  # The HTTP server refuses these in a header.
            yield from (Spoiled(kind, where, value, c) for where, c in _in_headers(call, value))


def _each(table):
    return [(kind, value) for kind, values in table.items() for value in values]


def _in_path(call, arguments, value):
    for name, given in arguments.items():
        before, found, after = call.path.rpartition(f"/{given}")
        if found and given != "" and "/" not in value:
            yield f"the path's {name}", replace(call, path=f"{before}/{value}{after}")


def _in_fields(call, value):
    for name in [*call.query, *([] if call.form else call.optional)]:
        yield f"the query's {name}", replace(call, query={**call.query, name: value})
    for name, sound in {**call.optional, **call.form}.items() if call.form else []:
        given = Upload(value) if isinstance(sound, Upload) else value
        yield f"the form's {name}", replace(call, form={**call.form, name: given})
    if call.form and len(call.form) > 3:
        kept = {name: sound for name, sound in call.form.items() if name.endswith("_FORMS")}
        yield "every field", replace(call, form=dict.fromkeys(call.form, value) | kept)
    for text in re.finditer(rb">([^<\s]+)</", call.body):
        body = call.body[: text.start(1)] + as_bytes(value) + call.body[text.end(1) :]
        yield f"the XML's {text[1].decode()}", replace(call, body=body)


def _in_headers(call, value):
    yield "the headers", call.with_headers(**dict.fromkeys(HEADERS, value))
    for name, forms in CREDENTIALS.items():
        for form in forms:
            yield f"{name}: {form}", call.with_headers(**{name: form.format(value)})


def _places(value, path=()):
    if path:
        yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from _places(value[key], (*path, key))


def _replacing(make, path, value):
    def document():
        whole = parent = copy.deepcopy(make())
        for key in path[:-1]:
            parent = parent[key]
        parent[path[-1]] = value
        return whole

    return document
