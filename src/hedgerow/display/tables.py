"""A result as a title, a few facts and some tables, in plain text and in HTML. Users' names stay text."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

TEXT_ROWS, HTML_ROWS, COLUMNS, WIDEST = 10, 30, 8, 60


def shown(value: Any) -> str:
    """One value as a person should see it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {shown(own)}" for name, own in value.items())
    if isinstance(value, Real):
        own = float(value)
        return "" if math.isnan(own) else f"{own:,.0f}" if 1e6 <= abs(own) < 1e12 else f"{own + 0:.6g}"
    return "" if value is None else str(value)


@dataclass(frozen=True, eq=False)
class Table:
    """The first column is the frame's index, under the heading `label`."""

    label: str
    frame: pd.DataFrame
    title: str = ""
    caption: str = ""

    def cells(self, most: int, columns: int = COLUMNS) -> tuple[list[list[str]], str]:
        """The heading and the first rows, and a line that counts what is left out."""
        part = self.frame.iloc[:most, :columns]
        rows = [[str(name), *map(shown, values)] for name, *values in part.itertuples(name=None)]
        left = zip(np.subtract(self.frame.shape, part.shape).tolist(), ("row", "column"), strict=True)
        rest = " and ".join(f"{count:,} more {word}{'s' * (count > 1)}" for count, word in left if count)
        return [[self.label, *map(str, part.columns)], *rows], rest and f"... and {rest}"


@dataclass(frozen=True, eq=False)
class Card:
    title: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()

    def _facts(self) -> dict[str, str]:
        return {name: text for name, value in self.facts.items() if (text := shown(value))}

    def text(self, most: int = TEXT_ROWS) -> str:
        width = max(map(len, facts := self._facts()), default=0)
        parts = ["\n".join([self.title, *(f"  {name:<{width}}  {text}" for name, text in facts.items())])]
        for table in self.tables:
            rows, rest = table.cells(most)
            rows = [[cell if len(cell) <= WIDEST else f"{cell[: WIDEST - 3]}..." for cell in row] for row in rows]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
            parts.append("\n".join(filter(None, [table.title, *map(str.rstrip, lines), rest and f"  {rest}"])))
        return "\n\n".join(filter(None, [*parts, "\n".join(self.notes)]))

    def html(self) -> str:
        facts = "".join(
            f'<tr><th style="text-align:left">{escape(name)}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for name, text in self._facts().items()
        )
        parts = [f"<p><strong>{escape(self.title)}</strong></p>", f"<table>{facts}</table>" * bool(facts)]
        for table in self.tables:
            (head, *rows), rest = table.cells(HTML_ROWS)
            parts += [f"<p><strong>{escape(table.title)}</strong></p>" * bool(table.title), "<table><thead>"]
            parts += [_row(head, "th"), "</thead><tbody>", *(_row(row, "td") for row in rows), "</tbody></table>"]
            parts += [f"<p>{rest}</p>" * bool(rest)]
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
        # Without these classes a notebook would read the text between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(cells: Sequence[str], tag: str) -> str:
    first, *rest = map(escape, cells)
    return f'<tr><th style="text-align:left">{first}</th>{"".join(f"<{tag}>{cell}</{tag}>" for cell in rest)}</tr>'


class Shown:
    """A result that shows itself. A dataclass that inherits this needs `repr=False`."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()
