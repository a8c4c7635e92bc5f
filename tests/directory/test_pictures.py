import random
import struct
import zlib
from io import BytesIO

import pytest
from PIL import Image, PngImagePlugin

from apps_registry.pictures import LOGO, MAX_BYTES, SCREENSHOT, fit
from records.refusals import Malformed, Refusal, TooLarge
from tests.directory.applicants import encoded, picture

RED, BLUE = (255, 0, 0, 255), (0, 0, 255, 255)


def fitted(data, box=LOGO):
    return Image.open(BytesIO(fit(data, box)))


def png_claiming(width, height):
    data = picture((1, 1))
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


@pytest.mark.parametrize("format", ["PNG", "GIF", "JPEG"])
@pytest.mark.parametrize(
    ("size", "box", "expected"),
    [
        ((1000, 200), LOGO, (100, 20)),
        ((300, 300), LOGO, (40, 40)),
        ((30, 10), LOGO, (30, 10)),
        ((5000, 1), LOGO, (100, 1)),
        ((1200, 800), SCREENSHOT, (150, 100)),
    ],
)
def test_a_picture_becomes_a_png_that_fits_and_keeps_its_shape(format, size, box, expected):
    result = fitted(picture(size, format=format), box)
    assert (result.format, result.size) == ("PNG", expected)


def test_only_pixels_survive():
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Comment", "<script>")
    source = encoded(Image.new("RGB", (10, 10)), pnginfo=notes, icc_profile=b"<script>")
    result = fit(source + b"<script>", LOGO)
    assert b"script" not in result
    assert Image.open(BytesIO(result)).info == {}
    assert fit(result, LOGO) == result


@pytest.mark.parametrize("format", ["GIF", "PNG"])
def test_an_animation_keeps_its_first_frame_only(format):
    first, second = (Image.new("RGB", (20, 20), colour) for colour in ("red", "blue"))
    result = fitted(encoded(first, format, save_all=True, append_images=[second]))
    assert (result.n_frames, result.getpixel((5, 5))) == (1, RED)


@pytest.mark.parametrize("format", ["GIF", "PNG"])
def test_transparency_is_kept(format):
    source = Image.new("RGBA", (400, 160))
    source.paste(RED, (0, 0, 200, 160))
    result = fitted(encoded(source, format))
    assert (result.getpixel((5, 5)), result.getpixel((95, 5))[3]) == (RED, 0)


def test_a_photo_is_turned_upright_before_it_is_scaled():
    source, exif = Image.new("RGB", (160, 400), "blue"), Image.Exif()
    source.paste("red", (0, 0, 160, 200))
    exif[0x0112] = 6
    result = fitted(encoded(source, "JPEG", exif=exif))
    assert result.size == (100, 40)
    assert result.getpixel((95, 20)) == pytest.approx(RED, abs=8)
    assert result.getpixel((5, 20)) == pytest.approx(BLUE, abs=8)
    assert not result.getexif()


@pytest.mark.parametrize(
    ("mode", "colour", "format"), [("I;16", 32896, "PNG"), ("CMYK", (0, 0, 0, 127), "JPEG")]
)
def test_other_colour_modes_keep_their_shade(mode, colour, format):
    result = fitted(encoded(Image.new(mode, (20, 20), colour), format))
    assert result.getpixel((5, 5)) == pytest.approx((128, 128, 128, 255), abs=3)


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (png_claiming(5000, 5000), "million pixels"),
        (png_claiming(60_000, 60_000), "million pixels"),
        (b"GIF89a\xff\xff\xff\xff" + picture((1, 1), format="GIF")[10:], "million pixels"),
        (picture(format="JPEG") + b"\xff\xda" * 300, "scans"),
        (picture() + bytes(MAX_BYTES), "MiB"),
    ],
    ids=["large", "huge", "gif", "scans", "bytes"],
)
def test_a_bomb_is_refused_before_it_is_decoded(data, reason):
    with pytest.raises(TooLarge, match=reason):
        fit(data, LOGO)


@pytest.mark.parametrize(
    "data",
    [b"", b"<svg onload='x()'/>", picture(format="BMP"), picture(format="TIFF"), picture()[:90]],
    ids=["empty", "svg", "bmp", "tiff", "cut"],
)
def test_anything_else_is_refused(data):
    with pytest.raises(Malformed, match="PNG, GIF or JPEG"):
        fit(data, LOGO)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", ["PNG", "GIF", "JPEG"])
def test_a_damaged_file_gives_a_picture_or_a_refusal(format):
    dice, source = random.Random(6), picture((40, 40), format=format)
    for _ in range(60):
        damaged = bytearray(source)
        damaged[dice.randrange(len(source))] = dice.randrange(256)
        try:
            assert fitted(bytes(damaged)).width <= 100
        except Refusal:
            continue
