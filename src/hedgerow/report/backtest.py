"""A back-test as a page: the running reliability, the cost and the misses over time."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.assurance.daily.backtesting import Backtest
from hedgerow.errors import InputError
from hedgerow.report.pages import embedded, render
from hedgerow.tables.atomic import write_text
from hedgerow.tables.labels import shown

SHOWN_VARIABLES = 4
MISSES_IN_WINDOW = 10
"""The moving share is over enough days to expect this many misses."""


def report_backtest(run: Backtest, path: str | os.PathLike[str]) -> None:
    """Write a back-test, with all its methods, as one HTML page that needs no network."""
    if not isinstance(run, Backtest):
        raise InputError(f"report_backtest needs what backtest gives; got {type(run).__name__}.")
    try:
        write_text(Path(path), backtest_page(run, str(run.problem.model.name).replace("unknown", "the model")))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def backtest_page(found: Backtest, title: str) -> str:
    runs, days, chances = found.runs, found.table.index, found.problem.chance_constraints
    risk = 1 - min((chance.reliability for chance in chances), default=0.9)
    window = max(1, min(max(round(MISSES_IN_WINDOW / risk), len(days) // 15), len(days) // 3))
    notes = dict.fromkeys(text for run in runs.values() for text in run.warnings)
    owners = {text: [name for name, run in runs.items() if text in run.warnings] for text in notes}
    return render(
        "backtest.html",
        title=title,
        found=found,
        runs=runs,
        summary=list(found.summary.itertuples()),
        chances=chances,
        ends=(shown(days[0]), shown(days[-1])),
        window=window,
        warnings=[f"{', '.join(own)}: " * (len(own) < len(runs)) + text for text, own in owners.items()],
        slices={name: run.by_given for name, run in runs.items()},
        charts=_charts(found, window),
    )


def _charts(found: Backtest, window: int) -> dict[str, str]:
    from matplotlib import dates, ticker  # The library itself does not load Matplotlib.

    from hedgerow.report.style import as_bytes, panels, series, target, with_legend

    days, chances = found.table.index, found.problem.chance_constraints
    is_dated = isinstance(days, pd.DatetimeIndex)
    across = days if is_dated else np.arange(found.start, found.start + len(days))
    # A dollar sign would start a formula, and a leading underscore would hide the line from the legend.
    tables = {_text(name): run.table for name, run in found.runs.items()}

    def drawn(*curves: tuple[str, Any], level: float | None = None) -> Any:
        figure, axes = panels("", [("" if is_dated else "Row", up) for up, _ in curves], 1, width=7, height=2)
        for panel, (_, curve) in zip(axes, curves, strict=True):
            for k, (name, table) in enumerate(tables.items()):
                panel.plot(across, curve(table), label=name, **series(k) | {"linewidth": 1.2})
            if is_dated:
                panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(panel.xaxis.get_major_locator()))
            if len(days) > 1:
                panel.set_xlim(across[0] - (room := (across[-1] - across[0]) / 100), across[-1] + room)
            if level is not None:
                target(panel, level)
        return figure

    def moving(column: int) -> Any:
        return lambda table: table.iloc[:, column].rolling(window, min_periods=(window + 1) // 2).mean()

    figures = {
        "cost": drawn(
            (f"Mean of the last {window:,} days", moving(-2)), ("Total so far", lambda t: t.iloc[:, -2].cumsum())
        )
    }
    if chances:
        level = chances[0].reliability if len(chances) == 1 else None
        so_far = ("Held so far", lambda table: table.iloc[:, -3].expanding(min(20, len(days))).mean())
        figures["reliability"] = drawn(so_far, (f"Held in the last {window:,} days", moving(-3)), level=level)
        for panel in figures["reliability"].axes:
            panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
        figures["misses"] = drawn(
            ("Missed days", lambda t: np.full(len(t), np.nan)), ("Correction", lambda t: t.iloc[:, -1])
        )
        panel = figures["misses"].axes[0]
        for k, table in enumerate(tables.values()):
            panel.vlines(across[~table.iloc[:, -3].to_numpy()], k - 0.35, k + 0.35, series(k)["color"], linewidth=0.7)
        panel.set_yticks(range(len(tables)), list(tables))
        panel.set_ylim(len(tables) - 0.5, -0.5)
    variables = found.table.iloc[:, :-3]
    busiest = np.sort(np.argsort(-variables.std().fillna(0).to_numpy(), kind="stable")[:SHOWN_VARIABLES])
    figures["decisions"] = drawn(*((_text(variables.columns[j]), lambda t, j=j: t.iloc[:, j]) for j in busiest))
    return {name: embedded(as_bytes(with_legend(figure), "png")) for name, figure in figures.items()}


def _text(name: str) -> str:
    return " " * name.startswith("_") + name.replace("$", r"\$")
