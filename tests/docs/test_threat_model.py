import ast
import re

from tests.harness.environment import ROOT

PAGE = (ROOT / "docs/threat-model.md").read_text(encoding="utf-8")
NAMED_TEST = re.compile(r"`([\w/]+\.py)::(\w+)`")


def is_a_test(file, name):
    path = ROOT / "tests" / file
    statements = ast.parse(path.read_bytes()).body if path.exists() else []
    return name.startswith("test_") and any(getattr(s, "name", "") == name for s in statements)


def test_each_test_that_is_named_exists():
    named = NAMED_TEST.findall(PAGE)
    assert len(named) == PAGE.count("::") > 0
    assert [test for test in named if not is_a_test(*test)] == []


def test_each_guarantee_names_a_test():
    guarantees = PAGE.partition("## Guarantees")[2].partition("## Risks that remain")[0]
    rows = re.findall(r"^\| .*(?<!\| Test \|)$", guarantees, re.MULTILINE)
    assert rows
    assert [row for row in rows if not NAMED_TEST.search(row)] == []
