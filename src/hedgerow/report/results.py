"""The pipeline's report: the ledger's totals, then each study's figures, claims, tables and provenance."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from markdown_it import MarkdownIt
from markupsafe import Markup

from hedgerow.provenance.inspection import Record, met_time_limit
from hedgerow.provenance.ledger import COLUMNS, totals
from hedgerow.report.pages import embedded, render

VERDICTS = {
    "reproduced": "Our value is within the tolerance of the published one",
    "improved": "Ours is better, and simulation confirms that it is feasible",
    "corrected": "The source is wrong, and ours matches the corrected target",
    "differs": "Ours fails; the note gives the evidence",
    "context": "Not judged: the source lacks the data, so ours comes from a stand-in",
    "not run": "Left out at the quick scale",
    "unjudged": "Nothing was published to judge it by",
}
PNG_WIDTH, BROAD = slice(16, 20), 1000
"""Where a PNG states its width, and the pixels past which a figure gets a row to itself."""
EXHIBIT_LINKS = r"\[Figures?\]\([^)]*\),\s+\[[^]]*\]\([^)]*\)\."
KINDS = {
    "number": ("Numbers", "A value that the source prints"),
    "finding": ("Findings", "A conclusion that the source draws"),
    "check": ("Checks", "A test of our own code"),
    "fitted": ("Fitted", "A value that a stand-in was tuned to"),
}
EMPTY = pd.DataFrame(columns=COLUMNS)


@dataclass(frozen=True, eq=False)
class Study:
    """With no `ledger` the study is unfinished, and `logs` holds the end of each failed job's log."""

    name: str
    notes: str
    ledger: pd.DataFrame | None = None
    records: Mapping[str, Record] = field(default_factory=dict)
    logs: Mapping[str, str] = field(default_factory=dict)


def results_page(scale: str, studies: Sequence[Study]) -> str:
    sections = [_section(study) for study in studies]
    overall = totals(pd.concat([s.ledger for s in studies if s.ledger is not None and len(s.ledger)] or [EMPTY]))
    return render("results.html", scale=scale, studies=sections, totals=overall, verdicts=VERDICTS, kinds=KINDS)


def _section(study: Study) -> dict[str, Any]:
    ledger = EMPTY if study.ledger is None else study.ledger
    makers = {file: job for job, record in study.records.items() for file in record["outputs"]}
    figures = [Path(file) for file, job in makers.items() if job == "figures"]
    tables = [Path(file) for file, job in makers.items() if job == "tables" and Path(file).stem != "claims"]
    return {
        "name": study.name,
        "state": "done" if study.ledger is not None else "failed" if study.logs else "not run",
        "logs": study.logs,
        "notes": _notes(study.notes),
        "totals": totals(ledger),
        "claims": ledger.to_dict("records"),
        "figures": [_figure(stem, figures) for stem in dict.fromkeys(path.stem for path in figures)],
        "tables": [_table(path) for path in tables],
        "records": study.records,
        "makers": makers,
        "limited": [job for job, record in study.records.items() if met_time_limit(record)],
    }


def _figure(stem: str, files: Sequence[Path]) -> dict[str, Any]:
    own = {path.suffix: path for path in files if path.stem == stem}
    png = own[".png"].read_bytes() if ".png" in own else b""
    return {
        "broad": int.from_bytes(png[PNG_WIDTH], "big") > BROAD,
        "label": f"Figure {stem.removeprefix('fig-')}",
        "file": own.get(".png", next(iter(own.values()))).as_posix(),
        "numbers": own[".csv"].as_posix() if ".csv" in own else None,
        "image": embedded(png) if png else None,
    }


def _table(path: Path) -> dict[str, Any]:
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return {
        "label": f"Table {path.stem.removeprefix('table-')}",
        "columns": [column.replace("_", " ") for column in table],
        "numeric": [pd.api.types.is_numeric_dtype(table[column]) for column in table],
        "rows": list(table.itertuples(index=False)),
    }


def _notes(text: str) -> Markup:
    """A study's page of the manual, without its title. Its links lead into a repository, so they become text."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    tokens = parser.parse(re.sub(rf"\A# .*|{EXHIBIT_LINKS}", "", text))
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):
            token.tag = "h3"
        token.children = token.children and [child for child in token.children if not child.type.startswith("link_")]
    return Markup(parser.renderer.render(tokens, parser.options, {}))
