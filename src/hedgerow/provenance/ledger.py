"""Judging our values against the published ones. This is the only code that reads them."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist
from types import SimpleNamespace
from typing import Any

import numpy as np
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
    "error",
    "close",
]
PUBLISHED = ["claim", "where", "quantity", "published", "rule", "target", "tolerance", "note", "evidence"]
RULES = ("near", "at_most", "at_least", "holds", "context")
VERDICTS = ("reproduced", "improved", "corrected", "differs", "context", "not run", "unjudged")
PASSING, JUDGED = VERDICTS[:3], VERDICTS[:4]
EVIDENCE = ("number", "finding", "check", "fitted", "context")
"""Only the first two are the source's own, and count towards a headline."""
ROUNDING = 1e-9
CLOSE_ERRORS = 2
CLOSE_CHANCE = NormalDist().cdf(-CLOSE_ERRORS)
"""How often another seed reverses a finding whose margin is two standard errors: 2.3%."""


@dataclass(frozen=True)
class Claim:
    """Our value for one published number, or whether a published statement is true of our results.

    `confirmed` says that simulation showed the decision to be feasible, without which a better value is no improvement.
    `error` is the standard error of `value` over seeds, or None if no seed bears on it. A finding is 1 or 0, so its
    error is sqrt(p (1 - p)), where p is the chance that another seed reverses it. `statements` computes both kinds.
    """

    claim: str
    value: float | bool
    note: str = ""
    confirmed: bool = False
    error: float | None = None


def claims_table(claims: Iterable[Claim]) -> pd.DataFrame:
    rows = [(claim.claim, float(claim.value), claim.error, claim.confirmed, claim.note) for claim in claims]
    return pd.DataFrame(rows, columns=["claim", "value", "error", "confirmed", "note"]).astype({"error": float})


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


def is_close(row: Any) -> bool:
    """Whether the verdict would change within two errors of the value, whichever way it fell."""
    if not row.error > 0:
        return False
    if row.rule == "holds":
        return bool(row.error**2 > CLOSE_CHANCE * (1 - CLOSE_CHANCE))
    low, high = row.value - CLOSE_ERRORS * row.error, row.value + CLOSE_ERRORS * row.error
    # Both ends may fail with the whole of a narrow tolerance between them.
    values = (low, high, np.clip(row.target, low, high))
    return len({verdict(SimpleNamespace(**row._asdict() | {"value": value})) for value in values}) > 1


def judge_study(study: str, published: pd.DataFrame | None, claims: pd.DataFrame, complete: bool) -> pd.DataFrame:
    """One row for each published claim, and then one, unjudged, for each claim that nothing was published for.

    Only a run that is not `complete` may leave a published claim out.
    """
    published = pd.DataFrame(columns=PUBLISHED) if published is None else _checked(study, published)
    if repeated := list(claims["claim"][claims["claim"].duplicated()]):
        raise InputError(f"{study} makes the claim {listing(repeated)} more than once.")
    if complete and (absent := [name for name in published["claim"] if name not in set(claims["claim"])]):
        raise InputError(f"{study} has no value for {listing(absent)}; the full scale must give every claim.")
    listed, made = published.set_index("claim"), claims.set_index("claim")
    names = listed.index.union(made.index, sort=False).rename("claim")
    ours = made.reindex(index=names, columns=["value", "error", "confirmed", "note"]).fillna({"confirmed": False})
    rows = listed.reindex(names).rename(columns={"note": "note_source"}).join(ours).reset_index()
    rows["verdict"] = [
        "unjudged" if row.claim not in listed.index else verdict(row) if row.claim in made.index else "not run"
        for row in rows.itertuples()
    ]
    rows["close"] = [row.verdict in JUDGED and is_close(row) for row in rows.itertuples()]
    notes = rows[["note_source", "note"]].to_numpy(dtype=object)
    rows["note"] = [". ".join(note.rstrip(".") for note in pair if isinstance(note, str) and note) for pair in notes]
    return rows.assign(study=study)[COLUMNS]


def _checked(study: str, published: pd.DataFrame) -> pd.DataFrame:
    place = f"data/published/{study}.csv"
    if missing := [column for column in PUBLISHED[:-1] if column not in published]:
        raise InputError(f"{place} lacks the column {listing(missing)}.")
    published = with_evidence(published)[PUBLISHED]
    numbers = published[["published", "target", "tolerance"]].apply(pd.to_numeric, errors="coerce")
    faults = {
        "is listed more than once": published["claim"].duplicated(),
        f"needs one of the rules {', '.join(RULES)}": ~published["rule"].isin(RULES),
        f"needs as its evidence one of {', '.join(EVIDENCE)}": ~published["evidence"].isin(EVIDENCE),
        "needs numbers as its target and tolerance": published["rule"].isin(RULES[:3])
        & numbers[["target", "tolerance"]].isna().any(axis=1),
        "needs a number or nothing as its published value": numbers["published"].isna()
        & published["published"].notna(),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{place}: the claim {listing(list(published['claim'][rows]))} {fault}.")
    return published.assign(**numbers)


def with_evidence(table: pd.DataFrame) -> pd.DataFrame:
    """Ledgers and published files of format 1 do not say what a claim is worth, so its rule must."""
    if "evidence" in table:
        return table
    return table.assign(evidence=[{"holds": "finding", "context": "context"}.get(r, "number") for r in table["rule"]])


def totals(ledger: pd.DataFrame) -> dict[str, Any]:
    """The counts of all claims by verdict; then of each kind of evidence, and of the two that are the sources' own.

    `agree` counts the sources' numbers that ours come within 0.1% and 1% of, whatever their tolerance or verdict.
    `close` counts the verdicts on the sources' claims that another seed could change, and how many of those pass.
    """
    ledger = with_evidence(ledger)
    verdicts, kinds = ledger["verdict"], ledger["evidence"]
    own, close = kinds.isin(EVIDENCE[:2]), ledger.get("close", False)

    def counted(chosen: Any) -> dict[str, int]:
        passed = int((chosen & verdicts.isin(PASSING)).sum())
        return {"judged": passed + int((chosen & (verdicts == "differs")).sum()), "passed": passed}

    numbers = ledger[kinds == "number"]
    misses = (numbers["value"] - numbers["published"]).abs() - ROUNDING
    return {
        **counted(True),
        **{verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS},
        "sources": counted(own),
        "close": counted(own & close),
        "evidence": {kind: counted(kinds == kind) for kind in EVIDENCE[:-1]},
        "agree": {f"{n:g}%": int((misses <= n / 100 * numbers["published"].abs()).sum()) for n in (0.1, 1)},
    }
