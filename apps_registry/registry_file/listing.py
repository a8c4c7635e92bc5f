"""An app's `logo`, and its block `listing`. Pictures stand in the file in base64."""

from apps_registry import pictures
from apps_registry.models import App, Listing
from apps_registry.models.listings import CAPTION_LENGTH, CAPTION_WORDS, MAX_SCREENSHOTS
from apps_registry.registry_file.nodes import Node
from apps_registry.registry_file.run import Readers, Run, read


def logo(node: Node) -> bytes:
    return _picture(node, pictures.LOGO) if node.text() else b""


def _picture(node: Node, box: pictures.Box) -> bytes:
    with node.blamed():
        return pictures.fit(pictures.from_text(node.text()), box)


def _screenshots(node: Node) -> list[dict[str, str]]:
    if len(node.items()) > MAX_SCREENSHOTS:
        raise node.error(f"An app has at most {MAX_SCREENSHOTS} screenshots.")
    return [_screenshot(item.only("image", "caption")) for item in node.items()]


def _screenshot(node: Node) -> dict[str, str]:
    caption = node["caption"].text()
    if not 1 <= len(caption.split()) <= CAPTION_WORDS or len(caption) > CAPTION_LENGTH:
        raise node["caption"].error(
            f"Must have 1 to {CAPTION_WORDS} words, in at most {CAPTION_LENGTH} characters."
        )
    image = _picture(node["image"], pictures.SCREENSHOT)
    return {"image": pictures.to_text(image), "caption": caption}


FIELDS: Readers = {
    "company_url": Node.text,
    "site_name": Node.text,
    "site_url": Node.text,
    "details": Node.text,
    "screenshots": _screenshots,
}


def apply(run: Run, app: App, block: Node) -> None:
    stored = Listing.objects.filter(app=app).first()
    run.save(block.only(*FIELDS), stored or Listing(app=app), read(block, FIELDS))
