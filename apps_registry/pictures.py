"""Turns an uploaded picture into a small PNG that holds its pixels and nothing else."""

import base64
from io import BytesIO

from PIL import Image, ImageOps

from records.refusals import Malformed, TooLarge

Box = tuple[int, int]

LOGO: Box = (100, 40)
SCREENSHOT: Box = (150, 100)
FORMATS = ("PNG", "GIF", "JPEG")
MAX_BYTES = 5 * 1024 * 1024
MAX_PIXELS = 20_000_000
MAX_JPEG_SCANS = 200  # Each scan costs a pass over all pixels, and can take only a few bytes.

_TOO_MANY_PIXELS = f"A picture may have at most {MAX_PIXELS // 10**6} million pixels."

# Pillow sets memory aside for an animation while it opens the file, under this limit alone.
Image.MAX_IMAGE_PIXELS = MAX_PIXELS


def fit(data: bytes, box: Box) -> bytes:
    """The first frame, upright, scaled down to fit the box. Its own result passes unchanged."""
    if len(data) > MAX_BYTES:
        raise TooLarge(f"A picture may be at most {MAX_BYTES // 2**20} MiB.")
    try:
        picture = _decode(data, box)
    except TooLarge:
        raise
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise TooLarge(_TOO_MANY_PIXELS) from None
    except Exception:  # Pillow's decoders raise a dozen unrelated types for a damaged file.
        raise Malformed("This is no PNG, GIF or JPEG picture, or the file is damaged.") from None
    encoded = BytesIO()
    Image.frombytes("RGBA", picture.size, picture.tobytes()).save(encoded, "PNG")
    return encoded.getvalue()


def to_text(picture: bytes | memoryview) -> str:
    return base64.b64encode(picture).decode()


def from_text(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise Malformed("A picture must be given in base64.") from None


def _decode(data: bytes, box: Box) -> Image.Image:
    source = Image.open(BytesIO(data), formats=FORMATS)
    if source.width * source.height > MAX_PIXELS:
        raise TooLarge(_TOO_MANY_PIXELS)
    if source.format in ("JPEG", "MPO") and data.count(b"\xff\xda") > MAX_JPEG_SCANS:
        raise TooLarge(f"A JPEG may have at most {MAX_JPEG_SCANS} scans.")
    source.draft(None, (4 * max(box), 4 * max(box)))
    ImageOps.exif_transpose(source, in_place=True)
    picture = _eight_bits(source).convert("RGBA")
    picture.thumbnail(box, Image.Resampling.LANCZOS)
    return picture


def _eight_bits(picture: Image.Image) -> Image.Image:
    """`convert` would clip 16-bit greys to white."""
    return picture.point(lambda grey: grey / 257) if picture.mode.startswith("I") else picture
