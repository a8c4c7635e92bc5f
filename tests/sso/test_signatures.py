from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phr_auth.sso.signatures import SignedQuery, sign
from records.refusals import Malformed
from tests.sso import hospital

BASE = "version=3&consumer_key=epd1&nonce=n0001&timestamp=1700000000&clientid=D42&userid=u7"


def test_the_specifications_example_with_its_digest_corrected():
    values = {"foo": "value-of-foo", "bar": "value-of-bar", "timestamp": "1359373315"}
    expected = "d327724aebb503100c49461f48bd81b5ca378bb6afa19b07424f3de621c9b320"
    assert sign("very-secret", values) == expected


@pytest.mark.parametrize(
    ("added", "mac"),
    [
        ("", "9d7c2ff6f279971af3af66fc466e71dfdd321ed2e8e63ccba22a0d4b8d202fbe"),
        (
            "&user_firstname=Zo%C3%AB+Ann&user_lastname=&user_email=a%2Bb%40example.org&area=outcome",
            "1911f510a98089dc61f793552b3966f774e673c987d084b8d9baec59c01b4b56",
        ),
        ("&user_lastname=boss", "60c2378addcd38e01ba0d46fa2927bf2e1fd8d7e6b5945834652aebb0e2ec56a"),
        ("&locale=nl", "b4905dd6a091bbee97f145b2b5464a70529055d11d9639f577a043e2e08750ce"),
    ],
)
def test_the_macs_of_roquas_own_library(added, mac):
    query = SignedQuery.parse(f"{BASE}{added}&hmac={mac}".encode())
    assert sign(hospital.SECRET, query.values) == mac


TEXT = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\x00|[]"), max_size=12)


@settings(derandomize=True, deadline=None)
@given(st.dictionaries(TEXT.map("x".__add__), TEXT, max_size=4))
def test_any_extra_parameters_are_read_and_signed_as_the_sender_wrote_them(extra):
    values = hospital.values_with() | extra
    query = SignedQuery.parse(urlencode(values | {"hmac": hospital.mac_of(values)}).encode())
    assert query.values == values
    assert sign(hospital.SECRET, query.values) == query.mac


@settings(derandomize=True, deadline=None)
@given(st.binary(max_size=30))
def test_any_tail_is_read_or_refused_as_malformed(tail):
    try:
        query = SignedQuery.parse(f"{BASE}&hmac={'0' * 64}&".encode() + tail)
    except Malformed:
        return
    assert query.values["userid"] == "u7"
    assert not any("|" in value or "\x00" in value for value in query.values.values())
