from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps_registry import scopes

LAB = "category=http://terminology.hl7.org/CodeSystem/observation-category|laboratory"


@pytest.mark.parametrize(
    ("asked", "held", "granted"),
    [
        ("system/Patient.read", "system/*.rs", "system/Patient.read"),
        ("system/Patient.rs", "system/*.read", "system/Patient.rs"),
        (
            "system/*.read",
            "system/Patient.rs system/Goal.*",
            "system/Patient.read system/Goal.read",
        ),
        ("system/*.*", "system/Patient.rs", "system/Patient.read"),
        ("system/*.rs", "system/Patient.r", "system/Patient.r"),
        ("system/*.read", "system/Patient.r", "system/Patient.r"),
        ("system/Goal.*", "system/Goal.read system/*.write", "system/Goal.*"),
        ("system/*.rs", "system/Goal.rs system/*.rs", "system/*.rs"),
        ("system/Goal.rs system/Goal.rs system/Flag.rs", "system/Goal.rs", "system/Goal.rs"),
        ("system/Patient.read", "system/*.write", ""),
        ("system/Patient.d", "system/Patient.read", ""),
        ("patient/*.rs", "system/*.rs", ""),
        (f"system/Observation.rs?{LAB}", "system/*.rs", f"system/Observation.rs?{LAB}"),
        ("system/*.read", f"system/Observation.rs?{LAB}", f"system/Observation.rs?{LAB}"),
        ("user/Goal.r?category=a", "user/Goal.r?category=a,b", "user/Goal.r?category=a"),
        ("user/Goal.r?category=a,b", "user/Goal.r?category=a", "user/Goal.r?category=a"),
        ("user/Goal.r?category=a", "user/Goal.r?category=b", "user/Goal.r?category=a&category=b"),
        ("openid launch admin", "openid admin", "openid"),
    ],
)
def test_a_scope_is_narrowed_and_answered_in_the_syntax_asked(asked, held, granted):
    assert scopes.narrow(asked, held) == granted


@pytest.mark.parametrize(
    "suffix",
    [
        *("sr", "dus", "", "rss", "READ", "rs?", "rs?category=", "rs?category=a,", "rs?code=1"),
        *("rs?category:not=a", "rs?category=a&code=1", "rs?category=a%5C,b", "rs?category=%00"),
    ],
)
def test_a_scope_that_cannot_be_enforced_is_dropped_whole(suffix):
    assert scopes.narrow(f"system/Observation.{suffix}", "system/*.*") == ""


V1 = {"read": "rs", "write": "cud", "*": "cruds"}
FILTERS = [
    "",
    "",
    "?category=a",
    "?category=b",
    "?category=a,b",
    "?category=a&category=c",
    "?code=x",
]
SCOPE = st.builds(
    "{}/{}.{}{}".format,
    st.sampled_from(["system", "system", "patient"]),
    st.sampled_from(["*", "Goal", "Flag"]),
    st.sampled_from([*V1, "r", "s", "rs", "cu", "crs", "d", "cruds"]),
    st.sampled_from(FILTERS),
)
SCOPES = st.lists(SCOPE, max_size=5).map(" ".join)
CATEGORIES = [frozenset(codes) for codes in ("", "a", "b", "c", "ab", "ac", "bc", "abc")]
REQUESTS = list(product(["system", "patient"], ["Goal", "Flag", "Task"], "cruds", CATEGORIES))


def allowed_by(text):
    """The requests that these scopes allow, worked out without the code under test."""
    allowed = set()
    for word in text.split():
        name, _, query = word.partition("?")
        context, type, actions = name.replace("/", ".").split(".")
        filters = [part.split("=") for part in query.split("&") if part]
        allowed |= {
            (c, t, action, categories)
            for c, t, action, categories in REQUESTS
            if c == context and type in ("*", t) and action in V1.get(actions, actions)
            if all(
                key == "category" and categories & set(codes.split(",")) for key, codes in filters
            )
        }
    return allowed


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(SCOPES, SCOPES)
def test_narrowing_grants_exactly_what_was_both_asked_and_held(asked, held):
    granted = scopes.narrow(asked, held)
    assert allowed_by(granted) == allowed_by(asked) & allowed_by(held)
    assert allowed_by(scopes.narrow(granted, held)) == allowed_by(granted)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.text("system/Goal.*rscd?category=,&|%\\ \n\x00é", max_size=40))
def test_no_text_gains_more_than_is_held(text):
    for asked in (text, f"system/{text}", f"system/*.rs?category={text}"):
        for scope in scopes.parse_all(scopes.narrow(asked, "system/Goal.r")):
            assert (scope.context, scope.type, scope.actions) == ("system", "Goal", "r")
