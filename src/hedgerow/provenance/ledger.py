"""Judging our values against the published ones. This is the only code that reads them."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from hedgerow.errors import InputError, listing

COLUMNS = [
    "study",
    "claim",
    "where",
    "quantity",
    "published",
    "rule",
    "target",
    "tolerance",
    "value",
    "verdict",
    "note",
    "evidence",
]
VERDICTS = ("reproduced", "improved", "corrected", "differs", "context", "not run")
PASSING = VERDICTS[:3]
EVIDENCE = ("number", "finding", "check", "fitted", "context")
"""Only the first two are the source's own, and count towards a headline."""
ROUNDING = 1e-9


@dataclass(frozen=True)
class Claim:
    """Our value for one published number, or whether a published statement is true of our results.

    `confirmed` says that simulation showed the decision to be feasible, without which a better value is no improvement.
    """

    claim: str
    value: float | bool
    note: str = ""
    confirmed: bool = False


def claims_table(claims: Iterable[Claim]) -> pd.DataFrame:
    rows = [{**asdict(claim), "value": float(claim.value)} for claim in claims]
    return pd.DataFrame(rows, columns=["claim", "value", "confirmed", "note"])


def verdict(row: Any) -> str:
    """`row` has the published columns, `value` and `confirmed`."""
    if row.rule == "context":
        return "context"
    if row.rule == "holds":
        return "reproduced" if row.value == 1 else "differs"
    excess = {
        "near": abs(row.value - row.target),
        "at_most": row.value - row.target,
        "at_least": row.target - row.value,
    }
    room = row.tolerance + ROUNDING * max(1, abs(row.target))
    if not excess[row.rule] <= room:
        return "differs"
    gain = {"near": 0, "at_most": row.published - row.value, "at_least": row.value - row.published}[row.rule]
    if gain > room and row.confirmed:
        return "improved"
    return "corrected" if abs(row.published - row.target) > room else "reproduced"


def judge_study(study: str, published: pd.DataFrame, claims: pd.DataFrame, complete: bool) -> pd.DataFrame:
    """One row for each published claim. Only a run that is not `complete` may leave some out."""
    if "evidence" not in published:
        # A project begun with format 1 has its lists of claims, which the studies have since outgrown.
        published, claims = with_evidence(published), claims[claims["claim"].isin(published["claim"])]
    if unknown := [name for name in claims["claim"] if name not in set(published["claim"])]:
        raise InputError(f"{study} makes the claim {listing(unknown)}, which its published file does not list.")
    if complete and (absent := [name for name in published["claim"] if name not in set(claims["claim"])]):
        raise InputError(f"{study} has no value for {listing(absent)}; the full scale must give every claim.")
    rows = published.merge(claims, on="claim", how="left", suffixes=("_source", ""), validate="1:1", indicator="origin")
    rows["verdict"] = [verdict(row) if row.origin == "both" else "not run" for row in rows.itertuples()]
    notes = rows[["note_source", "note"]].to_numpy(dtype=object)
    rows["note"] = [". ".join(note.rstrip(".") for note in pair if isinstance(note, str)) for pair in notes]
    return rows.assign(study=study)[COLUMNS]


def with_evidence(table: pd.DataFrame) -> pd.DataFrame:
    """Ledgers and published files of format 1 do not say what a claim is worth, so its rule must."""
    if "evidence" in table:
        return table
    return table.assign(evidence=[{"holds": "finding", "context": "context"}.get(r, "number") for r in table["rule"]])


def totals(ledger: pd.DataFrame) -> dict[str, Any]:
    """The counts of all claims by verdict; then of each kind of evidence, and of the two that are the sources' own.

    `agree` counts the sources' numbers that ours come within 0.1% and 1% of, whatever their tolerance or verdict.
    """
    ledger = with_evidence(ledger)
    verdicts, kinds = ledger["verdict"], ledger["evidence"]

    def counted(chosen: Any) -> dict[str, int]:
        passed = int((chosen & verdicts.isin(PASSING)).sum())
        return {"judged": passed + int((chosen & (verdicts == "differs")).sum()), "passed": passed}

    numbers = ledger[kinds == "number"]
    misses = (numbers["value"] - numbers["published"]).abs() - ROUNDING
    return {
        **counted(True),
        **{verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS},
        "sources": counted(kinds.isin(EVIDENCE[:2])),
        "evidence": {kind: counted(kinds == kind) for kind in EVIDENCE[:-1]},
        "agree": {f"{n:g}%": int((misses <= n / 100 * numbers["published"].abs()).sum()) for n in (0.1, 1)},
    }
