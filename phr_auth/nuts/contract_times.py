"""Times as a contract spells them: Amsterdam wall-clock time, in English or Dutch."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

AMSTERDAM = ZoneInfo("Europe/Amsterdam")

DAYS = {
    "EN": ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"],
    "NL": ["maandag", "dinsdag", "woensdag", "donderdag", "vrijdag", "zaterdag", "zondag"],
}
MONTHS = {
    "EN": [
        "January", "February", "March", "April", "May", "June",
        "July", "August", "September", "October", "November", "December",
    ],
    "NL": [
        "januari", "februari", "maart", "april", "mei", "juni",
        "juli", "augustus", "september", "oktober", "november", "december",
    ],
}  # fmt: skip

PATTERN = r"[A-Za-z]{6,9}, [0-9]{1,2} [A-Za-z]{3,9} [0-9]{4} [0-9]{2}:[0-9]{2}:[0-9]{2}"

_WEEKDAY = {name.lower(): day for names in DAYS.values() for day, name in enumerate(names)}
_MONTH = {name.lower(): month for names in MONTHS.values() for month, name in enumerate(names, 1)}


def write(moment: datetime, language: str) -> str:
    local = moment.astimezone(AMSTERDAM)
    weekday, month = DAYS[language][local.weekday()], MONTHS[language][local.month - 1]
    return f"{weekday}, {local.day} {month} {local.year:04} {local:%H:%M:%S}"


def readings(text: str) -> list[datetime]:
    """Every instant that the text can mean, earliest first: two when the clocks go back.

    Either language is read in any contract, because older nodes write Dutch dates in English ones.
    """
    try:
        wall_clock = _wall_clock(text)
        both = {wall_clock.replace(fold=fold).astimezone(UTC) for fold in (0, 1)}
        real = [one for one in both if one.astimezone(AMSTERDAM) == wall_clock]
    except (KeyError, ValueError, OverflowError):
        real = []
    if not real:
        raise ValueError(f"'{text}' is not a time that exists in Amsterdam.")
    return sorted(real)


def _wall_clock(text: str) -> datetime:
    weekday, day, month, year, hour, minute, second = re.split("[, :]+", text.lower())
    moment = datetime(
        int(year), _MONTH[month], int(day), int(hour), int(minute), int(second), tzinfo=AMSTERDAM
    )
    if moment.weekday() != _WEEKDAY[weekday]:
        raise ValueError(weekday)
    return moment
