"""Certified cost against reliability."""

from typing import Any

import pandas as pd


def draw_price(table: pd.DataFrame) -> Any:
    """Draw the table that `price_of_reliability` gives, as a Matplotlib figure."""
    from hedgerow.report.style import COLOURS, GREY, TEXT_WIDTH, TYPE, panels  # It loads Matplotlib, which is slow.

    figure, (panel,) = panels("The price of reliability", [("Reliability", "Objective")], width=TEXT_WIDTH, height=3.4)
    levels, objectives, certified = table["reliability"], table["objective"].astype(float), table["certified"]
    panel.plot(levels[certified], objectives[certified], color=COLOURS[0], marker="o", label="Certified")
    if (doubtful := ~certified & objectives.notna()).any():
        style = {"linestyle": "", "marker": "o", "markerfacecolor": "white"}
        panel.plot(levels[doubtful], objectives[doubtful], color=COLOURS[0], label="Not certified", **style)
    for column, label, colour, line in (
        ("more_rows", "With 4 times the rows (estimate)", COLOURS[1], "--"),
        ("unlimited_rows", "With no margin (estimate)", GREY, ":"),
    ):
        if table[column].notna().any():
            panel.plot(levels, table[column].astype(float), color=colour, linestyle=line, marker=".", label=label)
    panel.set_xscale("logit")
    panel.set_xticks(levels, [f"{100 * level:g}%" for level in levels])
    panel.minorticks_off()
    panel.legend(frameon=False, fontsize=TYPE)
    return figure
