"""docs/openapi.yaml, and whether a call and its reply are as it says."""

import json
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote

import yaml
from jsonschema import Draft202012Validator

from tests.harness.environment import ROOT

# Through JSON, so that what YAML's aliases share becomes separate.
DOCUMENT = json.loads(json.dumps(yaml.safe_load((ROOT / "docs/openapi.yaml").read_bytes())))
METHODS = ("get", "head", "post", "put", "delete")
SOME_UUID = "00000000-0000-4000-8000-000000000000"


def followed(node):
    if "$ref" not in node:
        return node
    *_, kind, name = node["$ref"].split("/")
    return DOCUMENT["components"][kind][name]


@dataclass(frozen=True)
class Operation:
    method: str
    path: str

    @property
    def entry(self):
        return DOCUMENT["paths"][self.path][self.method.lower()]

    @property
    def is_open(self):
        return {} in self.entry.get("security", [{}])

    @property
    def example_path(self):
        parameters = map(followed, DOCUMENT["paths"][self.path].get("parameters", []))
        return self.path.format(**{p["name"]: p.get("example", SOME_UUID) for p in parameters})

    def matches(self, method, path):
        pattern = "[^/]+".join(map(re.escape, self.fixed_parts))
        return method == self.method and re.fullmatch(pattern, unquote(path))

    @property
    def fixed_parts(self):
        return re.split(r"\{\w+\}", self.path)

    def check_request(self, query, content_type, body):
        given = dict(parse_qsl(query))
        for parameter in self.entry.get("parameters", []):
            if parameter.get("required") or parameter["name"] in given:
                validate(given[parameter["name"]], parameter["schema"])
        described = followed(self.entry.get("requestBody", {}))
        if body or described.get("required"):
            check_body(described, content_type, body)

    def check_reply(self, response):
        replies, status = self.entry["responses"], str(response.status_code)
        described = followed(replies.get(status) or replies[f"{status[0]}XX"])
        for name, header in described.get("headers", {}).items():
            validate(response[name], header["schema"])
        if body := response.getvalue():
            check_body(described, response["Content-Type"], body)


OPERATIONS = [
    Operation(method.upper(), path)
    for path, item in DOCUMENT["paths"].items()
    for method in METHODS
    if method in item
]


def operation_of(method, path):
    """A fixed word goes before a placeholder."""
    fitting = [operation for operation in OPERATIONS if operation.matches(method, path)]
    return max(fitting, key=lambda operation: len("".join(operation.fixed_parts)), default=None)


def check_body(described, content_type, body):
    media_type, value = content_type.partition(";")[0], body.decode()
    if media_type.endswith(("/json", "+json")):
        value = json.loads(value)
    elif media_type == "application/x-www-form-urlencoded":
        value = dict(parse_qsl(value))
    validate(value, described["content"][media_type]["schema"])


def validate(value, schema):
    whole = schema | {"components": DOCUMENT["components"]}
    Draft202012Validator(whole, format_checker=Draft202012Validator.FORMAT_CHECKER).validate(value)
