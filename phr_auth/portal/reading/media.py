"""Media types, and the endings of file names."""

import mimetypes
import re
from pathlib import PurePath

UNKNOWN = "application/octet-stream"
_OFFICE = "application/vnd.openxmlformats-officedocument"

_TYPES = mimetypes.MimeTypes()  # Python's own table, whatever the machine's says.
for _ending, _type in {
    ".dcm": "application/dicom",
    ".docx": f"{_OFFICE}.wordprocessingml.document",
    ".md": "text/markdown",
    ".odt": "application/vnd.oasis.opendocument.text",
    ".webp": "image/webp",
    ".xlsx": f"{_OFFICE}.spreadsheetml.sheet",
}.items():
    _TYPES.add_type(_type, _ending)


def bare(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()


def is_media_type(text: str) -> bool:
    return re.fullmatch(r"[a-z]+/[\w.+-]+", text) is not None


def is_json(content_type: str) -> bool:
    return bare(content_type).endswith(("/json", "+json"))


def is_xml(content_type: str) -> bool:
    media = bare(content_type)
    return media.endswith(("/xml", "+xml")) and not media.startswith("image/")


def of_name(file_name: str) -> str:
    return _TYPES.guess_type(f"file{PurePath(file_name).suffix}", strict=False)[0] or UNKNOWN


def ending(content_type: str) -> str:
    if is_json(content_type):
        return ".json"
    if is_xml(content_type):
        return ".xml"
    return _TYPES.guess_extension(bare(content_type), strict=False) or ".bin"
