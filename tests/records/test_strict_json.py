import pytest

from records import strict_json
from records.refusals import Malformed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_the_encoding_does_not_matter(encoding):
    assert strict_json.loads('{"name": "Zoë"}\r\n'.encode(encoding)) == {"name": "Zoë"}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"a": 1,\n}', "line 2"),
        (b'"\xff"', "UTF-8"),
        (b'"\\u0000"', "NUL"),
        (b'{"\\ud800": 1}', "valid Unicode"),
        (b"NaN", "finite"),
        (b"1e999", "finite"),
        (b"9" * 5000, "too long"),
        (b'{"a": 1, "a": 2}', "twice"),
        (b"[" * 101 + b"]" * 101, "nested"),
        (b"[" * 100_000, "nested"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_could_not_be_stored_is_refused_with_its_cause(data, cause):
    with pytest.raises(Malformed, match=cause):
        strict_json.loads(data)
