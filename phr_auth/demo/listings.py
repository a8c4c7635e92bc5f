"""Directory profiles for the sample apps, with pictures that are drawn here."""

from collections.abc import Mapping
from dataclasses import dataclass
from io import BytesIO

from PIL import Image, ImageDraw, ImageFont

from apps_registry import pictures
from phr_auth.demo.stage import Entry


@dataclass(frozen=True)
class Look:
    colour: str
    details: str
    screens: Mapping[str, tuple[str, ...]]  # A caption, and the lines on that screen.


LOOKS = {
    "summary@apps.example.org": Look(
        "#14594f",
        "Seeing a new doctor, or travelling? Health Summary puts what they will ask about on one "
        "page.\n\nIt works only while you are signed in, and keeps no copy of your record.",
        {
            "Your health problems": ("Asthma", "Hay fever", "Migraine"),
            "Medicines at a glance": ("Inhaler", "Cetirizine", "Vitamin D"),
            "Every vaccination": ("Tetanus", "Influenza", "Measles"),
        },
    ),
    "timeline@apps.example.org": Look(
        "#744600",
        "See what is in your record in the order that it happened.\n\nYou choose which kinds of "
        "data it may read when you first open it.",
        {"Year by year": ("2025: Check-up", "2024: Vaccination", "2023: Hay fever")},
    ),
    "lab-watch@apps.example.org": Look(
        "#274c77",
        "Test results can sit unread for days. Lab Watch looks at each new one, and tells your "
        "doctor about those outside the normal range.\n\nIt has no pages for you to visit, and "
        "changes nothing in your record.",
        {"What your doctor sees": ("Glucose: high", "Iron: normal", "Sodium: normal")},
    ),
    "hospital@apps.example.org": Look(
        "#a02c22",
        "A doctor who treats you can open your record from the hospital's own system. Your "
        "history names each person who looked.",
        {"The doctor's view": ("Allergies", "Medicines", "Test results")},
    ),
    "nursing-home@care.example.org": Look(
        "#663a6e",
        "Our nurses check your allergies and medicines before they give you anything. Each one "
        "signs in personally, so your history shows who it was.",
        {"Before each round": ("Allergies", "Evening doses", "Notes")},
    ),
}
PLAIN = Look("#744600", "A sample that comes with the demo. Its maker and links are fictional.", {})


def with_profile(app: Entry) -> Entry:
    look, name = LOOKS.get(app["id"], PLAIN), app["name"]
    host = f"{app['id'].partition('@')[0]}.example.org"
    screenshots = [
        {"image": _screen(name, lines, look.colour), "caption": caption}
        for caption, lines in look.screens.items()
    ]
    return {
        "logo": _logo(name, look.colour),
        "privacy_url": f"https://{host}/privacy",
        "terms_url": f"https://{host}/terms",
        "support_contact": f"help@{host}",
        "listing": {
            "site_name": name,
            "site_url": f"https://{host}/",
            "details": look.details,
            "screenshots": screenshots,
        },
        **app,
    }


def _logo(name: str, colour: str) -> str:
    image = Image.new("RGB", (400, 160), colour)
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle((48, 44, 72, 116), 6, "white")
    draw.rounded_rectangle((24, 68, 96, 92), 6, "white")
    words = name.replace(" ", "\n", 1)
    draw.text((116, 80), words, "white", ImageFont.load_default(42), "lm", stroke_width=1)
    return _encoded(image)


def _screen(title: str, lines: tuple[str, ...], colour: str) -> str:
    image, font = Image.new("RGB", (600, 400), "#f3f1ea"), ImageFont.load_default(44)
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 0, 600, 92), colour)
    draw.text((28, 46), title, "white", font, "lm", stroke_width=1)
    for top, line in zip(range(112, 400, 94), lines, strict=False):
        draw.rounded_rectangle((24, top, 576, top + 80), 14, "white")
        draw.ellipse((44, top + 26, 72, top + 54), colour)
        draw.text((92, top + 40), line, "#1d2a28", font, "lm")
    return _encoded(image)


def _encoded(image: Image.Image) -> str:
    data = BytesIO()
    image.save(data, "PNG")
    return pictures.to_text(data.getvalue())
