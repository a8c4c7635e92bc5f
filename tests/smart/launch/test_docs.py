import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PAGE = (ROOT / "docs" / "smart-app-launch.md").read_text()


def test_each_advertised_capability_has_a_row_that_names_its_test(client):
    advertised = client.get("/fhir/.well-known/smart-configuration").json()["capabilities"]
    table = PAGE.partition("## Capabilities")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `([a-z0-9-]+)` \| `test_\w+\.py::test_\w+` \|$", table, re.MULTILINE)
    assert sorted(rows) == sorted(advertised)


def test_each_test_that_the_page_names_exists():
    named = re.findall(r"`(test_\w+\.py)::(\w+)`", PAGE)
    assert named
    for file, name in named:
        assert f"def {name}(" in (Path(__file__).parent / file).read_text(), name
