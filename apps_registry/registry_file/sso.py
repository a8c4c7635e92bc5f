from apps_registry.models import App, SsoKey
from apps_registry.registry_file.nodes import Node
from apps_registry.registry_file.run import Readers, Run, read

FIELDS: Readers = {
    "frame_ancestors": Node.texts,
    "parameters": Node.texts,
    "seconds_back": Node.number,
    "seconds_ahead": Node.number,
}


def apply(run: Run, app: App, block: Node) -> None:
    block.only("key", "secret", *FIELDS)
    name = block["key"].text() if block["key"] else app.pk
    stored = app.sso_keys.filter(key=name).first()
    if stored and stored.revoked_at:
        run.notes.append(f"{block.path}: The key {name} was revoked, and stays so.")
        return
    values = read(block, FIELDS)
    if secret := run.secret(block["secret"], f"Sign-on secret of {name}", has_one=bool(stored)):
        values["secret"] = secret
    run.save(block, stored or SsoKey(app=app, key=name), values)
