"""Loads Indivo's folder of registered apps, by turning it into registry data.

Each app is a folder in `user/`, `admin/` or `ui/`, with `manifest.json` and `credentials.json`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.conf import settings

from apps_registry.registry_file import loader
from apps_registry.registry_file.nodes import Node, RegistryError
from apps_registry.registry_file.run import Run
from records.refusals import Malformed, Refusal

KINDS = ("user", "admin", "ui")
MANIFEST, CREDENTIALS = "manifest.json", "credentials.json"

# Where a value of the registry data came from, if not from the manifest's key of the same name.
_SOURCES = {
    "oauth1.key": (CREDENTIALS, "consumer_key"),
    "oauth1.secret": (CREDENTIALS, "consumer_secret"),
    "start_url": (MANIFEST, "index"),
    "callback_url": (MANIFEST, "oauth_callback_url"),
    "autonomous": (MANIFEST, "mode"),
}
_REGISTRY_PATH = re.compile(r"apps\[(\d+)\]\.?(?:indivo_manifest\.)?([\w.]*\w|)")


def load(root: Path, *, dry_run: bool = False) -> Run:
    """`root` is the folder of all the apps, of those of one kind, or of one app."""
    folders = list(_app_folders(root))
    if not folders:
        raise Malformed(f"It has no {MANIFEST}, and no app in user/, admin/ or ui/.")
    names = [folder.relative_to(root) for folder in folders]
    notes: list[str] = []
    apps = [_app(folder, name, notes) for folder, name in zip(folders, names, strict=True)]

    def in_indivo_terms(path: re.Match[str]) -> str:
        file, key = _SOURCES.get(path[2], (MANIFEST, path[2]))
        return f"{names[int(path[1])] / file}: {key}"

    try:
        run = loader.load({"apps": apps}, dry_run=dry_run)
    except RegistryError as error:
        raise Malformed(_REGISTRY_PATH.sub(in_indivo_terms, error.reason)) from None
    run.notes += notes
    return run


def _app_folders(root: Path) -> Iterator[Path]:
    if _file(root, MANIFEST).exists():
        yield root
        return
    kinds = [root] if _kind(root) else [entry for entry in _entries(root) if _kind(entry)]
    for kind in filter(Path.is_dir, kinds):
        yield from filter(Path.is_dir, _entries(kind))


def _app(folder: Path, name: Path, notes: list[str]) -> dict[str, Any]:
    with _reading(name / MANIFEST):
        manifest = Node(loader.read_json(_file(folder, MANIFEST)))
        role = _role(manifest, _kind(folder.resolve().parent))
        app = {key: manifest[key].text() for key in ("id", "name")}
        app |= {key: _text(manifest[key]) for key in ("description", "author", "version")}
        as_user_app = _user_app(manifest, notes) if role == "user" else {}
    with _reading(name / CREDENTIALS):
        file = _file(folder, CREDENTIALS)
        credentials = Node(loader.read_json(file) if file.exists() else {})
        credentials.only("consumer_key", "consumer_secret")
    oauth1 = {
        "key": credentials["consumer_key"].value,
        "secret": credentials["consumer_secret"].value,
        "role": role,
        "body_signing": "hash",  # Indivo's Python client never certifies the content type.
    }
    return {**app, **as_user_app, "oauth1": oauth1}


def _role(manifest: Node, kind: str) -> str:
    if kind in ("admin", "ui"):
        return "chrome" if manifest["ui_app"].flag() else "admin"
    if manifest["ui_app"] and not kind:
        raise manifest["ui_app"].error("An admin or chrome app must be in admin/ or ui/.")
    return "user"


def _user_app(manifest: Node, notes: list[str]) -> dict[str, Any]:
    autonomous = _text(manifest["mode"]) == "background"
    start_url = _url(manifest, "index", notes)
    has_ui, frameable = (
        manifest[key].flag() if manifest[key] else bool(start_url)
        for key in ("has_ui", "frameable")
    )
    return {
        "start_url": start_url,
        "callback_url": _url(manifest, "oauth_callback_url", notes),
        "autonomous": autonomous,
        "autonomous_reason": _text(manifest["autonomous_reason"]) if autonomous else "",
        # Native apps say `has_ui: false` for want of a web page, yet a person is at the controls.
        "has_ui": has_ui or not autonomous,
        "frameable": frameable and has_ui,
        "indivo_manifest": {
            "icon": _url(manifest, "icon", notes),
            "requires": manifest["requires"].value or {},
            **{key: _text(manifest[key]) for key in ("indivo_version", "smart_version")},
        },
    }


def _url(manifest: Node, key: str, notes: list[str]) -> str:
    url = _text(manifest[key]).strip().replace("&amp;", "&")
    if not url or "://" in url:
        return url
    url = f"{settings.PHR_BASE_URL}/{url.removeprefix('/')}"
    notes.append(f"{manifest['id'].text()}: {key} names no host, so it is taken to be {url}")
    return url


def _text(node: Node) -> str:
    return node.text() if node else ""


def _kind(folder: Path) -> str:
    name = folder.resolve().name.lower()
    return name if name in KINDS else ""


def _file(folder: Path, name: str) -> Path:
    return next((entry for entry in _entries(folder) if entry.name.lower() == name), folder / name)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "__")))
    except OSError as error:
        raise Malformed(f"Cannot read {folder}: {error.strerror}.") from None


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise Malformed(f"{file}: {refusal.reason}") from None
