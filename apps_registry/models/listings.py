from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.deconstruct import deconstructible

from apps_registry import addresses
from apps_registry.models.apps import App

MAX_SCREENSHOTS = 3
CAPTION_WORDS = 5
CAPTION_LENGTH = 100


@deconstructible
@dataclass
class MaxWords:
    most: int

    def __call__(self, text: str) -> None:
        if (count := len(text.split())) > self.most:
            raise ValidationError(f"Use at most {self.most} words; this has {count}.")


class Listing(models.Model):
    """What the directory tells of an app, beyond what its consent page shows."""

    app = models.OneToOneField(App, models.CASCADE, related_name="listing")
    company_url = models.CharField(
        "company's website", max_length=2000, blank=True, validators=[addresses.validate_link]
    )
    site_name = models.CharField("name of the app's website", max_length=100, blank=True)
    site_url = models.CharField(
        "app's website", max_length=2000, blank=True, validators=[addresses.validate_link]
    )
    details = models.TextField(max_length=5000, blank=True, validators=[MaxWords(300)])
    # Each is {"image": a PNG that we encoded ourselves, in base64, "caption": text}.
    screenshots = models.JSONField(default=list, blank=True, editable=False)

    class Meta:
        verbose_name = "directory profile"

    def __str__(self) -> str:
        return self.app_id
