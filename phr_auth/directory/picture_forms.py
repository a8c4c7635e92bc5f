"""Form fields for a logo and screenshots. A picture's value is its PNG in base64, or ""."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe

from apps_registry import pictures
from apps_registry.models.listings import CAPTION_LENGTH, CAPTION_WORDS, MAX_SCREENSHOTS, MaxWords
from records.refusals import Refusal

NUMBERS = range(1, MAX_SCREENSHOTS + 1)
SCREENSHOT_FIELDS = [f"{part}_{number}" for number in NUMBERS for part in ("screenshot", "caption")]


class PictureInput(forms.Widget):
    """Carries the present picture along, so that an error elsewhere does not lose an upload."""

    needs_multipart_form = True
    accepted = ""

    def value_from_datadict(
        self, data: Mapping[str, Any], files: Mapping[str, Any], name: str
    ) -> Any:
        kept = "" if data.get(f"{name}_remove") else data.get(f"{name}_kept", "")
        return files.get(name) or kept

    def use_required_attribute(self, initial: Any) -> bool:
        return not initial and not self.accepted

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        context = {
            "name": name,
            "picture": self.accepted or value,
            "removable": not self.is_required,
            "file_input": forms.FileInput(self.attrs).render(name, None, attrs),
        }
        return mark_safe(render_to_string("directory/picture_input.html", context))


class PictureField(forms.Field):
    def __init__(self, box: pictures.Box, **options: Any) -> None:
        self.box = box
        super().__init__(
            widget=PictureInput({"accept": "image/png,image/gif,image/jpeg"}),
            help_text=f"PNG, GIF or JPEG, up to {pictures.MAX_BYTES // 2**20} MiB. "
            f"We scale it down to fit {box[0]} × {box[1]} pixels.",
            **options,
        )

    def to_python(self, value: Any) -> str:
        if not value:
            return ""
        try:
            data = value.read() if isinstance(value, UploadedFile) else pictures.from_text(value)
            self.widget.accepted = accepted = pictures.to_text(pictures.fit(data, self.box))
        except Refusal as refusal:
            raise forms.ValidationError(refusal.reason) from None
        return accepted

    def bound_data(self, data: Any, initial: Any) -> Any:
        """Never show what was sent, only what `to_python` made of it."""
        return initial if data else ""


def _screenshot(number: int) -> PictureField:
    return PictureField(pictures.SCREENSHOT, label=f"Screenshot {number}", required=False)


def _caption(number: int) -> forms.CharField:
    return forms.CharField(
        label=f"Caption {number}",
        required=False,
        max_length=CAPTION_LENGTH,
        validators=[MaxWords(CAPTION_WORDS)],
        help_text=f"At most {CAPTION_WORDS} words.",
    )


class ScreenshotsForm(forms.Form):
    screenshot_1, caption_1 = _screenshot(1), _caption(1)
    screenshot_2, caption_2 = _screenshot(2), _caption(2)
    screenshot_3, caption_3 = _screenshot(3), _caption(3)

    def show_screenshots(self, screenshots: list[dict[str, str]]) -> None:
        for number, screenshot in enumerate(screenshots, 1):
            self.initial[f"screenshot_{number}"] = screenshot["image"]
            self.initial[f"caption_{number}"] = screenshot["caption"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        found = self.cleaned_data["screenshots"] = []
        for number in NUMBERS:
            image = self.cleaned_data.get(f"screenshot_{number}")
            caption = self.cleaned_data.get(f"caption_{number}")
            if image and caption == "":
                self.add_error(f"caption_{number}", "Say in a few words what the screenshot shows.")
            elif image and caption:
                found.append({"image": image, "caption": caption})
        return self.cleaned_data
