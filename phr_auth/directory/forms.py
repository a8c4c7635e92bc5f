"""The application form: the profile that every app has, and the rest for each protocol."""

import json
import unicodedata
from collections.abc import Iterator
from typing import Any

from django import forms
from django.forms import BoundField

from apps_registry import addresses, pictures, scopes
from apps_registry.models.listings import MaxWords
from apps_registry.models.smart import validate_jwks, validate_public_key, validate_redirect_uris
from phr_auth.directory.items import LABELS, Items
from phr_auth.directory.models import Protocol
from phr_auth.directory.picture_forms import SCREENSHOT_FIELDS, PictureField, ScreenshotsForm
from phr_auth.web import kinds
from records import strict_json
from records.refusals import Malformed

EVERYTHING = "everything"
_KINDS = {kind.key: kind for kind in kinds.KINDS if kind is not kinds.OTHER}
_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


class Text(forms.CharField):
    """Text that an admin and a patient read as it is stored."""

    def __init__(self, most: int, hint: str = "", *, rows: int = 0, **options: Any) -> None:
        if rows:
            options["widget"] = forms.Textarea({"rows": rows})
        super().__init__(max_length=most, help_text=hint, **options)
        self.rows = rows

    def to_python(self, value: Any) -> str:
        lines = (super().to_python(value) or "").replace("\t", " ").splitlines()
        if any(unicodedata.category(c) == "Cc" or c in _OVERRIDES for c in "".join(lines)):
            raise forms.ValidationError("This may not hold control characters.")
        return ("\n" if self.rows else " ").join(lines)


def _link(hint: str = "", *, rule: Any = addresses.validate_link, **options: Any) -> Text:
    widget = forms.TextInput({"inputmode": "url", "placeholder": "https://"})
    return Text(2000, hint, validators=[rule], widget=widget, **options)


class ProfileForm(ScreenshotsForm):
    SECTIONS = {
        "The app": ["name", "site_name", "site_url", "description", "details"],
        "Who stands behind it": [
            *("author", "logo", "company_url", "terms_url", "privacy_url", "support_contact")
        ],
        "Screenshots": SCREENSHOT_FIELDS,
        "How it connects": [
            *("start_url", "callback_url", "redirect_uris", "has_ui", "frameable"),
            *("public", "jwks_url", "key", "issuer"),
        ],
        "What it asks for": ["scopes", "kinds", "autonomous", "autonomous_reason"],
    }

    name = Text(100, "The name that patients know it by.")
    site_name = Text(100)
    site_url = _link()
    description = Text(
        2000,
        "At most 30 words. Patients read it when they decide.",
        rows=3,
        validators=[MaxWords(30)],
    )
    details = Text(
        5000,
        "At most 300 words on what the app does for a patient. Addresses become links.",
        rows=7,
        required=False,
        validators=[MaxWords(300)],
    )
    author = Text(200, "Your consumer brand.")
    logo = PictureField(pictures.LOGO)
    company_url = _link()
    terms_url = _link()
    privacy_url = _link()
    support_contact = Text(300, "A phone number, e-mail address or web page for patients.")
    start_url = _link(
        "Where the portal opens the app. It may hold {record_id} and {carenet_id}.",
        rule=addresses.validate_start_url,
        required=False,
    )
    frameable = forms.BooleanField(required=False)
    autonomous = forms.BooleanField(required=False)
    autonomous_reason = Text(
        2000,
        "Needed if it works while the patient is away. She reads this.",
        rows=2,
        required=False,
    )

    def __init__(self, *args: Any, present: Items, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial = dict(present)
        self.show_screenshots(present.get("screenshots", []))
        for name, field in self.fields.items():
            field.label = LABELS.get(name, field.label)

    def sections(self) -> Iterator[tuple[str, list[BoundField]]]:
        for heading, names in self.SECTIONS.items():
            yield heading, [self[name] for name in names if name in self.fields]

    def items(self) -> Items:
        return {name: value for name, value in self.cleaned_data.items() if name in LABELS}

    def demand(self, name: str, message: str) -> None:
        if name not in self.errors and not self.cleaned_data.get(name):
            self.add_error(name, message)

    def check_presence(self) -> None:
        if self.cleaned_data["autonomous"]:
            self.demand("autonomous_reason", "Tell patients why it works while they are away.")
        if self.cleaned_data["frameable"] and not self.cleaned_data["has_ui"]:
            self.add_error("frameable", "An app without pages cannot run in a frame.")


class OAuth1Form(ProfileForm):
    callback_url = _link(
        "The only address that patients are sent back to.",
        rule=addresses.validate_callback,
        required=False,
    )
    has_ui = forms.BooleanField(required=False, initial=True)
    kinds = forms.MultipleChoiceField(
        label=LABELS["data_types"],
        help_text="Ask for no more than the app needs. Its tokens get nothing else.",
        choices=[
            *((key, kind.name) for key, kind in _KINDS.items()),
            (EVERYTHING, "The whole record"),
        ],
        widget=forms.CheckboxSelectMultiple,
    )

    def __init__(self, *args: Any, present: Items, **options: Any) -> None:
        super().__init__(*args, present=present, **options)
        if "data_types" in present:
            touched = [kind.key for kind in kinds.by_kind(present["data_types"])]
            self.initial["kinds"] = touched or [EVERYTHING]
            if kinds.OTHER.key in touched:  # Types that an admin set, which she may keep.
                field: Any = self.fields["kinds"]
                field.choices = [(kinds.OTHER.key, kinds.OTHER.name), *field.choices]

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        data["data_types"] = self._types(data.get("kinds", []))
        if data["has_ui"]:
            self.demand("callback_url", "An app with pages needs a callback URL.")
        else:
            self.demand("autonomous", "An app without pages must work while the patient is away.")
        data.setdefault("autonomous", False)
        self.check_presence()
        return data

    def _types(self, chosen: list[str]) -> list[str]:
        """A kind that the app has in part stays as it is."""
        if EVERYTHING in chosen:
            if len(set(chosen)) > 1:
                self.add_error("kinds", "Choose either the whole record or some kinds of data.")
            return []
        held = self.initial.get("data_types", [])
        kept = [type_ for type_ in held if kinds.kind_of(type_).key in chosen]
        added = sorted(set(chosen) - {kinds.kind_of(type_).key for type_ in kept})
        return kept + [type_ for key in added for type_ in _KINDS[key].types]


class SmartForm(ProfileForm):
    redirect_uris = Text(
        20_000,
        "One on each line. A backend service has none.",
        rows=2,
        required=False,
        validators=[validate_redirect_uris],
    )
    public = forms.BooleanField(
        required=False, help_text="It runs in a browser or on a phone, and can keep no secret."
    )
    jwks_url = _link("Best: you can then change keys without asking.", required=False)
    key = Text(
        20_000,
        "A PEM public key or a JWK Set. An app without keys gets a secret.",
        rows=4,
        label="Public key",
        required=False,
    )
    issuer = _link("Only if your JWTs have a URL as iss, not the client id.", required=False)
    scopes = Text(
        8192,
        "Such as “launch/patient patient/Observation.rs”, or “system/Patient.rs” for a backend "
        "service, which reaches only the records whose patients connect it.",
        rows=2,
        validators=[scopes.validate],
    )

    def __init__(self, *args: Any, present: Items, **options: Any) -> None:
        super().__init__(*args, present=present, **options)
        self.initial["redirect_uris"] = "\n".join(present.get("redirect_uris", []))
        jwks = present.get("jwks")
        self.initial["key"] = json.dumps(jwks) if jwks else present.get("public_key", "")

    def clean_key(self) -> str:
        text: str = self.cleaned_data["key"].lstrip("\ufeff")
        keys: Items = {"public_key": "", "jwks": None}
        if text == self.initial["key"]:
            keys = {name: self.initial.get(name, empty) for name, empty in keys.items()}
        elif text.startswith("{"):
            keys["jwks"] = _key_set(text)
        elif text:
            validate_public_key(text)
            keys["public_key"] = text
        self.cleaned_data |= keys
        return text

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        data["scopes"] = " ".join(data.get("scopes", "").split())
        data["redirect_uris"] = data.get("redirect_uris", "").split()
        data["has_ui"] = bool(data["redirect_uris"])
        has_keys = data.get("key") or data.get("jwks_url")
        if scopes.within("system", data["scopes"]):
            data["autonomous"] = True
            if not has_keys:
                self.demand("key", "A backend service needs a public key or a JWK Set URL.")
        elif data["scopes"]:
            self.demand("redirect_uris", "Give a redirect URI, or ask for system/ scopes.")
        if data["public"] and has_keys:
            self.add_error("public", "A public client cannot have keys.")
        self.check_presence()
        return data


def _key_set(text: str) -> object:
    try:
        jwks = strict_json.loads(text)
    except Malformed as refusal:
        raise forms.ValidationError(refusal.reason) from None
    validate_jwks(jwks)
    if not jwks["keys"]:
        raise forms.ValidationError("The set holds no key.")
    return jwks


def for_protocol(protocol: str) -> type[ProfileForm]:
    return SmartForm if protocol == Protocol.SMART else OAuth1Form
