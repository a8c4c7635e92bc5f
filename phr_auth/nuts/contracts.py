"""The sentence that a user signs to act for an organisation during a period (Nuts RFC002)."""

import re
from dataclasses import dataclass
from datetime import datetime

from phr_auth.nuts import contract_times
from records.refusals import Malformed

MAX_LENGTH = 2000


class InvalidContract(Malformed):
    pass


@dataclass(frozen=True)
class Party:
    """An organisation, by the names that a contract may give it."""

    name: str
    vendor_name: str
    city: str = ""


@dataclass(frozen=True)
class Template:
    """A contract reads: prefix, opening, period. The first opening is the one that we write."""

    prefix: str
    openings: tuple[str, ...]
    period: str

    @property
    def language(self) -> str:
        return self.prefix[:2]

    def openings_for(self, party: Party) -> list[str]:
        return [
            opening.format(
                legal_entity=party.name,
                legal_entity_city=party.city,
                acting_party=party.vendor_name,
            )
            for opening in self.openings
            if party.city or "{legal_entity_city}" not in opening
        ]

    def draw_up(self, party: Party, valid_from: datetime, valid_to: datetime) -> str:
        period = self.period.format(
            valid_from=contract_times.write(valid_from, self.language),
            valid_to=contract_times.write(valid_to, self.language),
        )
        return f"{self.prefix} {self.openings_for(party)[0]}{period}"


_EN_PERMISSION = (
    tuple(
        f"Undersigned gives permission to {{acting_party}} to make {requests} to the Nuts network "
        "on behalf of {legal_entity} and itself"
        for requests in ("request", "requests")  # The reference code, then the RFC.
    ),
    ". This permission is valid from {valid_from} until {valid_to}.",
)
_NL_PERMISSION = (
    (
        "Ondergetekende geeft toestemming aan {acting_party} om namens {legal_entity} en "
        "ondergetekende het Nuts netwerk te bevragen",
    ),
    ". Deze toestemming is geldig van {valid_from} tot {valid_to}.",
)
_EN_DECLARATION = (
    (
        "I hereby declare to act on behalf of {legal_entity}",
        "I hereby declare to act on behalf of {legal_entity} located in {legal_entity_city}",
    ),
    ". This declaration is valid from {valid_from} until {valid_to}.",
)
_NL_DECLARATION = (
    (
        "Hierbij verklaar ik te handelen in naam van {legal_entity}",
        "Hierbij verklaar ik te handelen in naam van {legal_entity} te {legal_entity_city}",
    ),
    ". Deze verklaring is geldig van {valid_from} tot {valid_to}.",
)

TEMPLATES = {
    template.prefix: template
    for template in (
        Template("EN:PractitionerLogin:v1", *_EN_PERMISSION),
        Template("EN:PractitionerLogin:v2", *_EN_PERMISSION),
        Template("EN:PractitionerLogin:v3", *_EN_DECLARATION),
        Template("NL:BehandelaarLogin:v1", *_NL_PERMISSION),
        Template("NL:BehandelaarLogin:v2", *_NL_PERMISSION),
        Template("NL:BehandelaarLogin:v3", *_NL_DECLARATION),
    )
}


@dataclass(frozen=True)
class Contract:
    text: str
    template: Template
    opening: str
    fields: dict[str, str]  # As written. Use `names` to decide: a name may hold " te ".
    valid_from: datetime
    valid_to: datetime

    @property
    def wording(self) -> str:
        """The text without its prefix, as a person should read it."""
        return self.text.removeprefix(f"{self.template.prefix} ")

    def names(self, party: Party) -> bool:
        return self.opening in self.template.openings_for(party)

    def covers(self, moment: datetime) -> bool:
        return self.valid_from <= moment.replace(microsecond=0) <= self.valid_to


def parse(text: str) -> Contract:
    if len(text) > MAX_LENGTH:
        raise InvalidContract(f"A contract has at most {MAX_LENGTH} characters.")
    prefix, _, wording = text.partition(" ")
    template = TEMPLATES.get(prefix)
    if template is None:
        raise InvalidContract(f"A contract starts with one of {', '.join(TEMPLATES)}.")
    period = re.search(_pattern(template.period, contract_times.PATTERN) + r"\Z", wording)
    opening = wording[: period.start()] if period else ""
    parties = _match_opening(template, opening)
    if not (period and parties):
        raise InvalidContract(f"The contract does not match the template {prefix}.")
    fields = parties.groupdict() | period.groupdict()
    return Contract(text, template, opening, fields, *_period(**period.groupdict()))


def _match_opening(template: Template, opening: str) -> re.Match[str] | None:
    matches = (re.fullmatch(_pattern(form, ".+"), opening) for form in template.openings)
    return next(filter(None, matches), None)


def _pattern(form: str, field: str) -> str:
    return re.sub(r"\\\{(\w+)\\\}", lambda name: f"(?P<{name[1]}>{field})", re.escape(form))


def _period(valid_from: str, valid_to: str) -> tuple[datetime, datetime]:
    """In the hour that occurs twice, take the widest reading: a night shift must not be cut off."""
    try:
        start, end = contract_times.readings(valid_from)[0], contract_times.readings(valid_to)[-1]
    except ValueError as error:
        raise InvalidContract(str(error)) from error
    if start > end:
        raise InvalidContract("The contract ends before it starts.")
    return start, end
