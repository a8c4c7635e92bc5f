"""Reads a page as a browser does, and fills in its forms."""

from html.parser import HTMLParser
from urllib.parse import parse_qsl, urljoin, urlsplit

from tests.factories import PASSWORD
from tests.faults.calls import MULTIPART, Call, Upload

TYPED = {
    "email": "somebody@example.org",
    "password": PASSWORD,
    "file": Upload("sample.txt"),
    "number": "1",
    "date": "2020-01-01",
}


def requests_from(call, response):
    """What each form of the page would send, and each link that has a query."""
    page = _Page()
    if "html" in response.get("Content-Type", "") and not response.streaming:
        page.feed(response.text)
    for attributes, fields in page.targets:
        url = urlsplit(urljoin(call.path, attributes.get("action") or ""))
        query = dict(parse_qsl(url.query) if attributes.get("action") else call.query)
        if attributes.get("method", "get").lower() == "get":
            yield Call("GET", url.path, call.caller, query | fields)
        else:
            content_type = MULTIPART if "multipart" in attributes.get("enctype", "") else ""
            yield Call("POST", url.path, call.caller, query, fields, content_type=content_type)


class _Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.targets = []
        self.fields = {}
        self.open = None  # The select or text area that is being read.

    def handle_starttag(self, tag, attributes):
        attributes = {name: value or "" for name, value in attributes}
        name = attributes.get("name", "")
        if tag == "form":
            self.fields = {}
            self.targets.append((attributes, self.fields))
        elif tag == "a" and "?" in attributes.get("href", ""):
            self.targets.append(({"action": attributes["href"]}, {}))
        elif tag == "option" and self.open:
            if "selected" in attributes or not self.fields[self.open]:
                self.fields[self.open] = attributes.get("value", "")
        elif not name or "__prefix__" in name or name == "csrfmiddlewaretoken":
            return
        elif tag in ("select", "textarea"):
            self.open, self.fields[name] = name, ""
        elif tag in ("input", "button"):
            self._fill(name, attributes, attributes.get("type", "submit" * (tag == "button")))

    def handle_data(self, data):
        if self.open and self.lasttag == "textarea":
            self.fields[self.open] += data.strip()

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None

    def _fill(self, name, attributes, type):
        value = attributes.get("value", "")
        if type == "checkbox":
            if "checked" in attributes or not name.endswith("DELETE"):
                self.fields.setdefault(name, value or "on" * ("checked" in attributes))
        elif type in ("radio", "submit") and "checked" not in attributes:
            self.fields.setdefault(name, value)
        elif type == "file" and "required" not in attributes:
            self.fields[name] = ""
        else:
            self.fields[name] = value or TYPED.get(type, "Sample") * ("required" in attributes)
