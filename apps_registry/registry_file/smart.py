from typing import Any

from apps_registry.models import App, SmartClient
from apps_registry.registry_file.nodes import Node
from apps_registry.registry_file.run import Readers, Run, read
from records import tokens

NO_KEYS: dict[str, Any] = {"public_key": "", "jwks": None, "jwks_url": ""}


def _words(node: Node) -> str:
    """A list, or one text with spaces between the items."""
    text = " ".join(node.texts()) if isinstance(node.value, list) else node.text()
    return " ".join(text.split())


def _lines(node: Node) -> str:
    for item in node.items():
        if len(item.text().split()) != 1:
            raise item.error("Must be one address, without spaces.")
    return "\n".join(node.texts())


def _key_set(node: Node) -> object:
    if not node["keys"]:
        raise node["keys"].error("This is required.")
    return node.value


FIELDS: Readers = {
    "client_id": Node.text,
    "issuer": Node.text,
    "public_key": lambda node: node.text().strip(),
    "jwks": _key_set,
    "jwks_url": Node.text,
    "scopes": _words,
    "introspect": Node.flag,
    "redirect_uris": _lines,
}


def apply(run: Run, app: App, block: Node) -> None:
    block.only("records", "public", "secret", *FIELDS)
    client = SmartClient.objects.filter(app=app).first() or SmartClient(app=app, client_id=app.pk)
    values = read(block, FIELDS)
    if values.keys() & NO_KEYS.keys():
        values = NO_KEYS | values  # A key that the file replaces must not stay good.
    if block["public"]:
        public = block["public"].flag()
        values["client_type"] = client.CLIENT_PUBLIC if public else client.CLIENT_CONFIDENTIAL
    values |= _secret(run, block["secret"], client, values)
    run.save(block, client, values, keys={"client_type": "public"})
    if block["records"]:
        run.save(
            block, app, {"all_records": block["records"].choice(["consenting", "all"]) == "all"}
        )


def _secret(run: Run, node: Node, stored: SmartClient, values: dict[str, Any]) -> dict[str, str]:
    deciding = ("client_id", "client_type", *NO_KEYS)
    client = SmartClient(**{name: values.get(name, getattr(stored, name)) for name in deciding})
    if node and client.is_public:
        raise node.error("A public client has no secret.")
    if not client.needs_secret:
        if node:
            run.notes.append(f"{node.path}: Not stored. A client with keys must sign with them.")
        return {"client_secret": ""}
    label = f"SMART client secret of {client.client_id}"
    secret = run.secret(node, label, has_one=bool(stored.client_secret))
    return {"client_secret": tokens.digest(secret)} if secret else {}
