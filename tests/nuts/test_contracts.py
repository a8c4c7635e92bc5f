from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phr_auth.nuts import contracts, periods
from phr_auth.nuts.contracts import TEMPLATES, InvalidContract, Party

HOME = Party("Nursing home A", "Vendor A", "Ede")
START = datetime(2019, 6, 24, 12, 32, tzinfo=UTC)
HOUR = timedelta(hours=1)
ENGLISH = (
    "EN:PractitionerLogin:v3 I hereby declare to act on behalf of Nursing home A. This declaration"
    " is valid from Monday, 24 June 2019 14:32:00 until Monday, 24 June 2019 16:32:00."
)
DUTCH = (
    "NL:BehandelaarLogin:v3 Hierbij verklaar ik te handelen in naam van Nursing home A. Deze"
    " verklaring is geldig van maandag, 24 juni 2019 14:32:00 tot maandag, 24 juni 2019 16:32:00."
)


def drawn_up(start, duration, prefix="EN:PractitionerLogin:v3", party=HOME):
    return contracts.parse(TEMPLATES[prefix].draw_up(party, start, start + duration))


@pytest.mark.parametrize("text", [ENGLISH, DUTCH])
def test_dates_are_written_in_the_language_of_the_contract(text):
    assert drawn_up(START, 2 * HOUR, text.split()[0]).text == text


@pytest.mark.parametrize("date", ["maandag, 24 juni", "MONDAY, 24 JUNE", "Maandag, 24 Juni"])
def test_dates_are_read_in_either_language_and_any_case(date):
    assert contracts.parse(ENGLISH.replace("Monday, 24 June", date)).valid_from == START


def test_the_period_includes_both_of_its_ends():
    contract, second = contracts.parse(ENGLISH), timedelta(seconds=1)
    moments = [START - second, START, START + 2 * HOUR, START + 2 * HOUR + second]
    assert [contract.covers(moment) for moment in moments] == [False, True, True, False]


def test_a_duration_is_real_time_when_the_clocks_go_forward():
    contract = drawn_up(datetime(2021, 3, 28, 0, 30, tzinfo=UTC), HOUR)
    assert contract.fields["valid_from"] == "Sunday, 28 March 2021 01:30:00"
    assert contract.fields["valid_to"] == "Sunday, 28 March 2021 03:30:00"
    assert contract.valid_to - contract.valid_from == HOUR


def test_the_repeated_hour_is_read_from_its_first_pass_to_its_second():
    start = datetime(2021, 10, 31, 0, 50, tzinfo=UTC)
    contract = drawn_up(start, HOUR / 2)
    assert contract.text.endswith("02:50:00 until Sunday, 31 October 2021 02:20:00.")
    assert (contract.valid_from, contract.valid_to) == (start, start + HOUR / 2)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    change=st.sampled_from([datetime(2021, 3, 28, tzinfo=UTC), datetime(2021, 10, 31, tzinfo=UTC)]),
    offset=st.integers(-7200, 14400),
    seconds=st.integers(1, 14400),
)
def test_a_contract_covers_the_period_asked_for_and_at_most_an_hour_more(change, offset, seconds):
    start, duration = change + timedelta(seconds=offset), timedelta(seconds=seconds)
    contract = drawn_up(start, duration)
    assert start - contract.valid_from in (timedelta(0), HOUR)
    assert contract.valid_to - (start + duration) in (timedelta(0), HOUR)


@pytest.mark.parametrize("prefix", TEMPLATES)
@pytest.mark.parametrize("name", ["Zorg & Co", "St. Jan B.V.", "Huis te Ede", "{0} <Één> \\1"])
def test_a_contract_names_its_organisation_and_no_other(prefix, name):
    contract = drawn_up(START, HOUR, prefix, Party(name, "Vendor A"))
    assert contract.fields["legal_entity"] == name
    assert contract.names(Party(name, "Vendor A"))
    assert not contract.names(Party(name[:-1], "Vendor A"))
    assert not contract.names(Party(name.upper(), "Vendor A"))


@pytest.mark.parametrize(("text", "joint"), [(ENGLISH, "located in"), (DUTCH, "te")])
def test_the_form_with_a_city_needs_the_registered_city(text, joint):
    contract = contracts.parse(text.replace("home A", f"home A {joint} Ede"))
    assert contract.names(HOME)
    assert not contract.names(Party(HOME.name, HOME.vendor_name, "Epe"))
    assert not contract.names(Party(HOME.name, HOME.vendor_name))


@pytest.mark.parametrize("word", ["request", "requests"])
def test_a_permission_names_the_vendor_too(word):
    text = drawn_up(START, HOUR, "EN:PractitionerLogin:v2").text.replace("request", word)
    assert contracts.parse(text).names(HOME)
    assert not contracts.parse(text).names(Party(HOME.name, "Vendor B"))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "starts with one of"),
        (ENGLISH.lower(), "starts with one of"),
        (ENGLISH + " And more.", "does not match"),
        (ENGLISH + "\n", "does not match"),
        (ENGLISH.replace("hereby", "never"), "does not match"),
        (ENGLISH.replace("16:32", "13:32"), "ends before it starts"),
        (ENGLISH.replace("Monday", "Friday"), "not a time that exists"),
        (ENGLISH.replace("24 June", "31 June"), "not a time that exists"),
        (ENGLISH.replace("24 June 2019 14:32", "1 January 0001 00:00"), "not a time that exists"),
        (ENGLISH.replace("Monday, 24 June 2019 14", "Sunday, 31 March 2019 02"), "not a time"),
        (ENGLISH.replace("home", "o" * 2000), "at most 2000"),
    ],
)
def test_text_that_is_no_contract_is_refused_with_the_cause(text, reason):
    with pytest.raises(InvalidContract, match=reason):
        contracts.parse(text)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("2h", 7200), ("1h30m", 5400), ("1.5h", 5400), ("45s", 45), ("2000ms", 2), ("0s", 3600)],
)
def test_durations_are_read_as_go_writes_them(text, seconds):
    assert periods.parse_duration(text).total_seconds() == seconds
