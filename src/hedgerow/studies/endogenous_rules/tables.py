"""Tables 5.2 to 5.14, and the claims."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.policies import policy_claim, shown, stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import margin_finding

TABLES = {1: "5.2", 2: "5.5", 3: "5.8", 4: "5.11"}
CELL = ["years", "size_breakpoints", "price_breakpoints"]


def field_policy(field: pd.DataFrame) -> tuple[int, hr.Policy]:
    """The policy over five years with one breakpoint each, or over the longest shorter horizon that was solved."""
    years = int(field.dropna(subset="policy").query("years <= 5")["years"].max())
    return years, stored_policy(field.dropna(subset="policy"), f"years == {years}")


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    examples, field = run.results("examples"), run.results("field").sort_values(CELL)
    printed = run.results("printed")
    for number, own in examples.groupby("example"):
        yield (
            f"table-{TABLES[number]}",
            shown(own, "grid").merge(printed.round(4)) if number == 3 else shown(own, "grid"),
        )
    yield "table-5.3", _binaries(stored_policy(examples, "example == 1 and grid == '2'"))
    yield "table-5.9", _binaries(stored_policy(examples, "example == 3 and grid == '1'"))
    field["gap"] = field["rule_bound"] / field["objective"] - 1
    field["two_stage_gap"] = field["two_stage"] / field["objective"] - 1
    above = field[["two_stage", "two_stage_error", "two_stage_gap", "foresight"]].assign(error=field["foresight_error"])
    yield "table-5.13", shown(field, *CELL).drop(columns="foresight_gap").join(above.round(3))
    yield "table-5.14", _extraction(*field_policy(field), run.results("cells"))

    claims = [policy_claim(f"t{TABLES[row.example]}/{row.grid}", row) for row in examples.itertuples()]
    claims += [Claim(f"t5.8/{row.grid}/printed", row.printed) for row in printed.itertuples()]
    solved = field.dropna(subset="objective")
    claims.append(_bounded(solved))
    claims += [_profit(row, run.results("leaking")) for row in solved.itertuples()]
    note = (
        f"The bound is at most {solved['foresight'].max():.1f}. Only our policies are compared with it here; the "
        "published values stand in the rows above"
    )
    margins = solved["foresight"] - solved["objective"]
    claims.append(margin_finding("t5.13/foresight", margins, solved["foresight_error"], note))
    gains = solved.groupby(CELL[:2])["objective"].diff().dropna()
    claims.append(
        Claim(
            "t5.13/refined",
            gains.min() >= -1e-6,
            f"Started from the coarser policy, they gain {gains.min():.3f} to {gains.max():.3f}",
        )
    )
    yield "claims", claims_table(claims)


def _profit(row: Any, leaking: pd.DataFrame) -> Claim:
    note = (
        f"Strictly non-anticipative. No policy earns over {row.two_stage:.2f} (standard error "
        f"{row.two_stage_error:.2f}), which is {row.two_stage_gap:.0%} more; "
        f"perfect foresight gives {row.foresight:.1f}"
    )
    if row.gap < row.two_stage_gap:
        note += f". No policy of this rule earns over {row.gap:.1%} more"
    if (row.years, row.size_breakpoints, row.price_breakpoints) == (leaking["years"].iloc[0], 1, 1):
        note += f". Reading the cell from the start, as the printed ties allow, gives {leaking['objective'].mean():.2f}"
    return Claim(f"t5.13/{row.years}/{row.size_breakpoints}-{row.price_breakpoints}", row.objective, note)


def _bounded(solved: pd.DataFrame) -> Claim:
    gains = solved.groupby(CELL[1:])["objective"].diff().dropna()
    gaps = solved.query("years == 3")["gap"]
    note = f"{(gains >= -1e-6).sum()} of {len(gains)} rows earn at least the shorter horizon's. "
    note += f"{gaps.count()} of {len(gaps)} three-year rows have a bound for their rule"
    note += f", {gaps.min():.1%} to {gaps.max():.1%} above them" * bool(gaps.count())
    return Claim("t5.13/bounded", bool((gains >= -1e-6).all() and (gaps <= 0.25).all()), note)


def _binaries(policy: hr.Policy) -> pd.DataFrame:
    """The binaries in the four cells, read at their outer corners."""
    corners = pd.DataFrame(product((0, 3), (0, 6)), columns=["xi[1]", "xi[2]"]).assign(**{"eta[1]": 0, "eta[2]": 0})
    decisions = policy.table(corners).filter(like="z[").round().astype(int)
    return decisions.set_axis(pd.RangeIndex(1, 5, name="cell")).reset_index()


def _extraction(years: int, policy: hr.Policy, cells: pd.DataFrame) -> pd.DataFrame:
    """The last year's extraction at platform 3 in the middle of each cell, at low, middle and high prices."""
    table = cells.copy()
    for price in (0, 0.5, 1):
        outcomes = cells.assign(**{f"price[{t}]": price for t in range(1, years + 1)})
        table[f"extracted[3,{years}] at price {2 + price}"] = (
            policy.table(outcomes)[f"extracted[3,{years}]"].round(4) + 0
        )
    return table.set_axis(pd.RangeIndex(1, len(cells) + 1, name="cell")).reset_index()
