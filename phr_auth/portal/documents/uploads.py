"""A file from somebody's device as a document."""

from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext_lazy as _

from phr_auth.portal.reading import media
from records.documents import MAX_BYTES, Content
from records.models import Document


class VersionForm(forms.Form):
    file = forms.FileField(
        label=_("File"), help_text=_("A letter, a photo or any other file, of at most 25 MB.")
    )

    def clean_file(self) -> "UploadedFile[Any]":
        file: UploadedFile[Any] = self.cleaned_data["file"]
        if (file.size or 0) > MAX_BYTES:
            raise forms.ValidationError(_("This file is larger than 25 MB."))
        return file

    def content(self) -> Content:
        """Its type is its media type, so a file never passes for a clinician's data."""
        file = self.cleaned_data["file"]
        media_type = media.of_name(file.name)
        return Content(file.read(), media_type, media_type)


class UploadForm(VersionForm):
    label = forms.CharField(
        label=_("Name"),
        help_text=_("Leave this empty to use the name of the file."),
        max_length=100,
        required=False,
    )
    never_share = forms.BooleanField(label=_("Never share this with a carenet"), required=False)

    def name(self) -> str:
        return str(self.cleaned_data["label"] or self.cleaned_data["file"].name[:100])


def may_replace(document: Document) -> bool:
    """Only a file can take the place of a file. Structured data is for its app to change."""
    return not document.fhir_id and media.is_media_type(document.type)
