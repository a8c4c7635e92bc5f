"""SMART scopes, in the syntax of version 1 (`.read`) and of version 2 (`.rs?category=...`)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from urllib.parse import unquote

from django.core.exceptions import ValidationError

from records.access import Permission

ACTIONS = "cruds"
# These are held and granted as whole words.
NAMED = (
    *("launch", "launch/patient", "launch/encounter"),
    *("openid", "fhirUser", "profile", "offline_access", "online_access"),
)

_V1_ACTIONS = {"read": "rs", "write": "cud", "*": "cruds"}
_V1_WORDS = {actions: word for word, actions in _V1_ACTIONS.items()}
_SCOPE = re.compile(
    r"(patient|user|system)/(\*|[A-Z][A-Za-z]{1,63})"
    r"\.(read|write|\*|(?=[cruds])c?r?u?d?s?)(?:\?([!#-\[\]-~]+))?"  # RFC 6749 §3.3
)


@dataclass(frozen=True)
class Scope:
    context: str
    type: str
    actions: str
    categories: frozenset[str] = frozenset()  # The value of each `category=`; all must be met.
    v1: bool = False

    def __str__(self) -> str:
        in_v1 = self.v1 and not self.categories and _V1_WORDS.get(self.actions)
        query = "&".join(f"category={value}" for value in sorted(self.categories))
        return f"{self.context}/{self.type}.{in_v1 or self.actions}{'?' if query else ''}{query}"

    @property
    def permission(self) -> Permission:
        return Permission(self.type, self.actions, tuple(map(_codes, sorted(self.categories))))

    def includes(self, other: "Scope") -> bool:
        """Whether this is about every resource that the other is about, whatever the actions."""
        return (
            self.context == other.context
            and self.type in ("*", other.type)
            and all(
                any(_codes(theirs) <= _codes(ours) for theirs in other.categories)
                for ours in self.categories
            )
        )


def parse(text: str) -> Scope | None:
    """None for anything but a scope on resources whose every filter we can enforce."""
    match = _SCOPE.fullmatch(text)
    if not match:
        return None
    context, type, actions, query = match.groups()
    filters = [part.partition("=") for part in query.split("&")] if query else []
    if not all(name == "category" and _is_plain(value) for name, _, value in filters):
        return None
    categories = frozenset(value for *_, value in filters)
    return Scope(
        context, type, _V1_ACTIONS.get(actions, actions), categories, actions in _V1_ACTIONS
    )


def parse_all(text: str, context: str | None = None) -> list[Scope]:
    parsed = filter(None, map(parse, text.split()))
    return [scope for scope in parsed if context in (None, scope.context)]


@lru_cache(maxsize=512)
def narrow(asked: str, held: str) -> str:
    """What is both asked and held. A scope that is granted in full comes back as it was written."""
    held_scopes, held_words = parse_all(held), held.split()
    granted: list[str] = []
    for word in dict.fromkeys(asked.split()):
        if scope := parse(word):
            granted += [word if part == scope else str(part) for part in _parts(scope, held_scopes)]
        elif word in NAMED and word in held_words:
            granted.append(word)
    return " ".join(dict.fromkeys(granted))


@lru_cache(maxsize=512)
def within(context: str, text: str) -> str:
    """Only the scopes of one context: `patient`, `user` or `system`."""
    return " ".join(word for word in text.split() if word.startswith(f"{context}/"))


@lru_cache(maxsize=512)
def permissions(context: str, text: str) -> tuple[Permission, ...]:
    return tuple(scope.permission for scope in parse_all(text, context))


def covering(context: str, types: Iterable[str] | None, *, writes: bool = True) -> str:
    """The scopes that stand for a limit on types or on writing, to `narrow` others by."""
    actions = ACTIONS if writes else "rs"
    names = ["*"] if types is None else [type for type in types if type.isalpha()]
    return " ".join(f"{context}/{name}.{actions}" for name in names)


def for_a_person(types: Iterable[str] | None, *, writes: bool = True) -> str:
    """Like `covering`, for all that an app may hold when it acts for a person."""
    names = None if types is None else sorted(types)
    return " ".join([*NAMED, *(covering(c, names, writes=writes) for c in ("patient", "user"))])


def holds(held: str, asked: str) -> bool:
    """Whether every asked scope is held in full."""
    return set(asked.split()) <= set(narrow(asked, held).split())


def validate(text: str) -> None:
    for word in text.split():
        if word not in NAMED and not parse(word):
            raise ValidationError(
                f"{word[:200]} is not a scope that this server can grant. Write it like "
                "system/Observation.rs or patient/*.read, with spaces between scopes. "
                "The only filter is ?category=."
            )


def _parts(asked: Scope, held: list[Scope]) -> list[Scope]:
    """The parts of one asked scope that are held, less those that another part covers."""
    actions: dict[Scope, set[str]] = {}
    for scope in held:
        if subject := _common_subject(asked, scope):
            actions.setdefault(subject, set()).update(set(asked.actions) & set(scope.actions))
    kept: list[Scope] = []
    for subject, letters in actions.items():
        part = replace(subject, actions="".join(a for a in ACTIONS if a in letters))
        if letters and not any(_covers(other, part) for other in kept):
            kept = [*(other for other in kept if not _covers(part, other)), part]
    return kept


def _common_subject(asked: Scope, held: Scope) -> Scope | None:
    type = held.type if asked.type == "*" else asked.type
    if asked.context != held.context or held.type not in ("*", type):
        return None
    subject = replace(asked, type=type)
    if held.includes(subject):
        return subject
    if asked.includes(replace(held, type=type)):
        return replace(subject, categories=held.categories)
    return replace(subject, categories=asked.categories | held.categories)


def _covers(one: Scope, other: Scope) -> bool:
    return one.includes(other) and set(other.actions) <= set(one.actions)


def _codes(value: str) -> frozenset[str]:
    return frozenset(unquote(value).split(","))


def _is_plain(value: str) -> bool:
    """Codes with or without a system. FHIR's backslash escapes are not supported."""
    return all(
        code.strip("|") and code.isprintable() and "\\" not in code for code in _codes(value)
    )
