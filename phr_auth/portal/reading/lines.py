"""Documents as the lines of a list, and the links between the pages that show them."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from uuid import UUID

from django.db.models import BinaryField, Case, F, Q, QuerySet, When
from django.utils import timezone
from django.utils.translation import gettext as _

from phr_auth.portal.reading import elements
from phr_auth.portal.reading.summaries import Summary, summarise
from phr_auth.web import kinds
from records.models import Document

MAX_READ = 1024 * 1024  # A larger document is listed by its label and offered for download.


@dataclass(frozen=True)
class Links:
    """Where the caller's pages are: the list, a document by its id, the bytes by a version's id."""

    index: str
    document: Callable[[UUID], str]
    download: Callable[[UUID], str]


@dataclass(frozen=True)
class Line:
    document: Document
    summary: Summary
    url: str
    bytes_read: int = 0

    @property
    def type_name(self) -> str:
        return kinds.type_name(self.document.type)

    @property
    def title(self) -> str:
        return self.document.label or self.summary.title or self.type_name

    @property
    def date(self) -> str:
        added = elements.day(timezone.localdate(self.document.created_at).isoformat())
        return self.summary.date or _("Added %(date)s") % {"date": added}

    @property
    def state(self) -> str:
        put_away = {"void": _("Withdrawn"), "archived": _("Archived")}
        return put_away.get(self.document.status, self.summary.state)

    def mentions(self, query: str) -> bool:
        """Whether each word is on the document's page, whatever its case and accents."""
        summary = self.summary
        shown = [self.title, self.type_name, self.date, self.state, summary.title, summary.detail]
        text = _folded(" ".join([*shown, summary.text, *(value for _, value in summary.facts)]))
        return all(word in text for word in _folded(query).split())


def load(
    visible: QuerySet[Document], ids: Sequence[UUID], links: Links, *, in_full: bool = False
) -> list[Line]:
    """The lines of these documents, in this order."""
    readable = Q(latest__size__lte=MAX_READ, latest__content_type__iregex="json|xml|text/")
    small = Case(When(readable, then="latest__content"), output_field=BinaryField())
    rows = visible.filter(pk__in=ids).annotate(data=small, content_type=F("latest__content_type"))
    lines = {}
    for document in rows:
        data = bytes(vars(document).pop("data") or b"")
        summary = summarise(data, document.content_type, in_full=in_full)
        lines[document.pk] = Line(document, summary, links.document(document.pk), len(data))
    return [lines[id_] for id_ in ids if id_ in lines]


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
