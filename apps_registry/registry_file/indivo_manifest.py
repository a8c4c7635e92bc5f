from typing import Any

from apps_registry.models import App, IndivoManifest
from apps_registry.registry_file.nodes import Node
from apps_registry.registry_file.run import Readers, Run, read


def _object(node: Node) -> Any:
    if not isinstance(node.value, dict):
        raise node.error("Must be an object.")
    return node.value


FIELDS: Readers = {
    "icon": Node.text,
    "requires": _object,
    "indivo_version": Node.text,
    "smart_version": Node.text,
}


def apply(run: Run, app: App, block: Node) -> None:
    stored = IndivoManifest.objects.filter(app=app).first()
    run.save(block.only(*FIELDS), stored or IndivoManifest(app=app), read(block, FIELDS))
