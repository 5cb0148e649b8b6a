"""The ledger lists a misspelt claim as unjudged, so the names in the packaged studies' code are checked here."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
MAKERS = re.compile(r"Claim|[a-z]+_claim|margin_finding|globally_confirmed")
TABLES = sorted(ROOT.glob("src/hedgerow/studies/*/tables.py"))
STUDIES = [path.parent.name for path in TABLES if (ROOT / f"data/published/{path.parent.name}.csv").exists()]


def unlisted(code, names):
    """The names of claims in the code that match none of `names`. A field of an f-string matches anything."""
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call) and node.args]
    for name in (call.args[0] for call in calls if MAKERS.fullmatch(ast.unparse(call.func))):
        parts = name.values if isinstance(name, ast.JoinedStr) else [name]
        pattern = "".join(re.escape(part.value) if isinstance(part, ast.Constant) else ".*" for part in parts)
        if not any(re.fullmatch(pattern, listed) for listed in names):
            yield ast.unparse(name)


def test_a_misspelt_name_is_found():
    assert list(unlisted("Claim(f't1/{n}/cost', 1), mean_claim(f't1/{n}/cots', x)", ["t1/5/cost"])) == [
        "f't1/{n}/cots'"
    ]


@pytest.mark.parametrize("study", STUDIES)
def test_each_claim_has_its_published_row(study):
    names = pd.read_csv(ROOT / f"data/published/{study}.csv")["claim"]
    for path in (ROOT / "src/hedgerow/studies" / study).glob("*.py"):
        assert not list(unlisted(path.read_text(), names)), path.name
