"""An audit event as a sentence that a patient understands.

The private reason of a refusal is never part of one.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from phr_auth.web import kinds
from records.audit import Action, Protocol


@dataclass(frozen=True)
class Deed:
    """The parts of an event that its sentence depends on."""

    action: str
    allowed: bool
    protocol: str
    app: str
    person: str
    types: tuple[str, ...]
    detail: tuple[tuple[str, str], ...]

    COLUMNS = (
        *("action", "allowed", "protocol", "app", "app_name", "principal", "person"),
        *("types", "detail"),
    )

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Deed":
        detail = row["detail"] if isinstance(row["detail"], dict) else {}
        return cls(
            row["action"],
            row["allowed"],
            row["protocol"],
            row["app_name"] or row["app"],
            row["person"] or row["principal"],
            tuple(row["types"]),
            tuple((key, str(detail[key])) for key in _DETAILS if key in detail),
        )


_DETAILS = (
    "app_name",
    "carenet",
    "change",
    "former",
    "history",
    "never_share",
    "person",
    "storage",
    "type",
)

Wording = tuple[set[str], StrOrPromise]

# For each action, the first wording whose facts are all known is used. The last needs none.
_DONE: dict[str, list[Wording]] = {
    Action.READ: [
        ({"storage"}, _("%(who)s read its own notes about the record.")),
        ({"data"}, _("%(who)s read: %(data)s.")),
        (set(), _("%(who)s read details of the record.")),
    ],
    Action.LIST: [
        ({"storage"}, _("%(who)s read its own notes about the record.")),
        ({"history"}, _("%(who)s looked at this history.")),
        ({"data"}, _("%(who)s looked through: %(data)s.")),
        (set(), _("%(who)s searched the record.")),
    ],
    Action.EXPORT: [
        ({"history"}, _("%(who)s downloaded this history.")),
        ({"data"}, _("%(who)s downloaded: %(data)s.")),
        (set(), _("%(who)s downloaded a copy of the record.")),
    ],
    Action.CREATE: [
        ({"storage"}, _("%(who)s saved its own notes about the record.")),
        ({"data"}, _("%(who)s added: %(data)s.")),
        (set(), _("%(who)s added something to the record.")),
    ],
    Action.UPDATE: [
        ({"storage"}, _("%(who)s saved its own notes about the record.")),
        ({"data"}, _("%(who)s changed: %(data)s.")),
        (set(), _("%(who)s changed something in the record.")),
    ],
    Action.DELETE: [
        ({"storage"}, _("%(who)s removed its own notes about the record.")),
        ({"data"}, _("%(who)s removed: %(data)s.")),
        (set(), _("%(who)s removed something from the record.")),
    ],
    Action.IMPORT: [
        ({"data"}, _("%(who)s brought in data from another system: %(data)s.")),
        (set(), _("%(who)s brought in data from another system.")),
    ],
    Action.OPEN: [(set(), _("%(who)s opened the record."))],
    Action.CREATE_RECORD: [(set(), _("%(who)s created the record."))],
    Action.CHANGE_OWNER: [
        ({"person"}, _("%(who)s made %(person)s the owner of the record.")),
        (set(), _("%(who)s gave the record a new owner.")),
    ],
    Action.SHARE: [
        ({"invited", "carenet"}, _("%(who)s invited %(person)s to “%(carenet)s”.")),
        ({"invited"}, _("%(who)s invited %(person)s to be a guardian.")),
        ({"never_share"}, _("%(who)s took “never share” off a document.")),
        ({"person", "carenet"}, _("%(who)s added %(person)s to “%(carenet)s”.")),
        ({"type", "carenet"}, _("%(who)s shared a kind of data with “%(carenet)s”: %(type)s.")),
        ({"data", "carenet"}, _("%(who)s shared one document with “%(carenet)s”: %(data)s.")),
        ({"person"}, _("%(who)s shared the whole record with %(person)s.")),
        (set(), _("%(who)s shared more of the record.")),
    ],
    Action.UNSHARE: [
        ({"uninvited"}, _("%(who)s withdrew the invitation to %(person)s.")),
        ({"never_share"}, _("%(who)s marked a document “never share”.")),
        ({"person", "carenet"}, _("%(who)s removed %(person)s from “%(carenet)s”.")),
        (
            {"type", "carenet"},
            _("%(who)s stopped sharing a kind of data with “%(carenet)s”: %(type)s."),
        ),
        ({"data", "carenet"}, _("%(who)s kept one document out of “%(carenet)s”: %(data)s.")),
        ({"person"}, _("%(who)s stopped sharing the whole record with %(person)s.")),
        (set(), _("%(who)s shared less of the record.")),
    ],
    Action.CHANGE_CARENET: [
        ({"created", "carenet"}, _("%(who)s created the carenet “%(carenet)s”.")),
        ({"deleted", "carenet"}, _("%(who)s deleted the carenet “%(carenet)s”.")),
        ({"former", "carenet"}, _("%(who)s renamed the carenet “%(former)s” to “%(carenet)s”.")),
        ({"carenet"}, _("%(who)s changed what is shared in “%(carenet)s”.")),
        (set(), _("%(who)s changed a carenet.")),
    ],
    Action.GRANT: [
        ({"carenet"}, _("%(who)s let %(app_name)s use what is shared in “%(carenet)s”.")),
        (set(), _("%(who)s let %(app_name)s use the record.")),
    ],
    Action.NARROW: [
        ({"carenet"}, _("%(who)s limited %(app_name)s to what is shared in “%(carenet)s”.")),
        (set(), _("%(who)s limited what %(app_name)s can do.")),
    ],
    Action.REVOKE: [
        ({"carenet"}, _("%(who)s removed %(app_name)s from “%(carenet)s”.")),
        (set(), _("%(who)s disconnected %(app_name)s.")),
    ],
    Action.DECLINE: [(set(), _("%(who)s said no to %(app_name)s."))],
    Action.AUTHENTICATE: [(set(), _("%(who)s showed proof of identity."))],
    Action.ISSUE_TOKEN: [(set(), _("%(who)s was let in to the record."))],
    Action.REVOKE_TOKEN: [(set(), _("%(who)s ended a visit to the record."))],
    Action.SIGN_IN: [(set(), _("%(who)s signed in."))],
    Action.CHANGE_ACCOUNT: [(set(), _("%(who)s changed the settings of an account."))],
    Action.CHANGE_REGISTRY: [(set(), _("%(who)s changed how an app or the record is set up."))],
}

_LOOK = _("%(who)s tried to look at the record and was refused.")
_WRITE = _("%(who)s tried to change the record and was refused.")
_SHARE = _("%(who)s tried to change who can use the record and was refused.")
_ENTER = _("%(who)s asked for access to the record and was refused.")
_REFUSED: dict[str, StrOrPromise] = {
    **dict.fromkeys([Action.READ, Action.LIST, Action.EXPORT, Action.OPEN], _LOOK),
    **dict.fromkeys([Action.CREATE, Action.UPDATE, Action.DELETE, Action.IMPORT], _WRITE),
    **dict.fromkeys([Action.CREATE_RECORD, Action.CHANGE_ACCOUNT, Action.CHANGE_REGISTRY], _WRITE),
    **dict.fromkeys([Action.SHARE, Action.UNSHARE, Action.CHANGE_CARENET], _SHARE),
    **dict.fromkeys([Action.CHANGE_OWNER, Action.GRANT, Action.NARROW, Action.REVOKE], _SHARE),
    **dict.fromkeys([Action.DECLINE, Action.REVOKE_TOKEN], _SHARE),
    **dict.fromkeys([Action.AUTHENTICATE, Action.ISSUE_TOKEN, Action.SIGN_IN], _ENTER),
}

# These name the app themselves, so "Alice, using Problems," would say it twice.
_ABOUT_AN_APP = {Action.GRANT, Action.NARROW, Action.REVOKE, Action.DECLINE}


def sentence(deed: Deed) -> str:
    facts = _facts(deed)
    if not deed.allowed:
        return str(_REFUSED.get(deed.action, _ENTER)) % facts
    wordings = _DONE.get(deed.action, [(set(), _("%(who)s used the record."))])
    said = next(str(text) for needs, text in wordings if needs <= facts.keys()) % facts
    return re.sub(r"(?<!\.)\.\.\Z", ".", said)  # A name such as "Clinic Inc." brings its own stop.


def doer(deed: Deed) -> str:
    """The app, or else the person, that an event is listed under."""
    if deed.app or deed.person:
        return deed.app or deed.person
    if deed.protocol in (Protocol.ADMIN, Protocol.COMMAND):
        return gettext("An administrator")
    return gettext("Somebody unknown")


def _facts(deed: Deed) -> dict[str, str]:
    facts = dict(deed.detail)
    facts.setdefault("app_name", deed.app or gettext("an app"))
    if facts.get("change") in ("created", "deleted", "invited", "uninvited"):
        facts[facts["change"]] = ""
    if "type" in facts:
        facts["type"] = kinds.type_name(facts["type"])
    if deed.types:
        facts["data"] = ", ".join(kinds.type_names(deed.types))
    return facts | {"who": _who(deed, facts["app_name"])}


def _who(deed: Deed, app_named: str) -> str:
    if not (deed.app and deed.person):
        return doer(deed)
    if deed.action in _ABOUT_AN_APP and app_named == deed.app:
        return deed.person
    return gettext("%(person)s, through %(app)s,") % {"person": deed.person, "app": deed.app}
