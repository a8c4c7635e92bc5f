"""What the layout needs to know, also on error pages, which are rendered without a request."""

import base64
import zlib

from django import template
from django.conf import settings

register = template.Library()

TINTS = 5  # The stylesheet has `.tint-0` to `.tint-4`.


@register.simple_tag
def environment() -> str:
    return str(settings.PHR_ENV)


@register.filter
def initials(name: object) -> str:
    """Up to two letters that stand in for a picture."""
    letters = [word[0] for word in str(name).split() if word[0].isalnum()]
    return "".join(letters[:1] + letters[1:][-1:]).upper()


@register.filter
def tint(name: object) -> str:
    """A colour class that is the same for this name on every page."""
    return f"tint-{zlib.crc32(str(name).encode()) % TINTS}"


@register.filter
def png_url(picture: bytes | memoryview) -> str:
    return f"data:image/png;base64,{base64.b64encode(picture).decode()}"
