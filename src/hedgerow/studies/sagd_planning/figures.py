"""Figures 6.3 to 6.9."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, TEXT_WIDTH, TYPE, count_axis, panels, series, target, with_legend
from hedgerow.studies.sagd_planning.data import fields
from hedgerow.studies.sagd_planning.models import PRICE_FLOOR, PROCESSING, WELLS, Field

PRICE = "Price (dollars a barrel)"


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    plans, checks = (run.results(n).set_index(["budget", "confidence"]).sort_index() for n in ("plans", "evaluations"))
    own = checks[checks["case"] == "own"]
    names = {key: f"budget {key[0]}, confidence {key[1]}%" for key in plans.index}
    chosen = list(dict.fromkeys(plans.index[[-1, len(plans) // 2, 0]]))
    yield "fig-6.3", _stages(run.results("stages").set_index("time") / 1000)
    yield "fig-6.4", _history(run.results("price").query("history == 0").set_index("year"))

    title = "The price over each set: mean and standard deviation (stand-in price)"
    figure, [panel] = panels(title, [("Year", PRICE)], width=TEXT_WIDTH)
    for k, key in enumerate(chosen):
        mean, deviation = own.loc[key, "price_mean"], own.loc[key, "price_deviation"]
        years = 1 + np.arange(len(mean))
        panel.plot(years, mean, label=names[key], **series(k))
        panel.fill_between(years, mean - deviation, mean + deviation, color=COLOURS[k], alpha=0.12, linewidth=0)
    target(panel, PRICE_FLOOR, "floor")
    yield "fig-6.5", with_legend(figure, 2)

    yield (
        "fig-6.6",
        _plans("The deterministic plan", fields(run)[0], {"deterministic": run.results("deterministic").iloc[0]}),
    )
    yield "fig-6.7", _plans("The linear rule's plans", fields(run)[0], {names[key]: plans.loc[key] for key in chosen})

    key = (15, 95) if (15, 95) in names else chosen[0]
    figure, [panel] = panels(f"The rule's value on its own set: {names[key]}", [("Net present value (M$)", "Samples")])
    panel.hist(own.loc[key, "values"], 30, color=COLOURS[0], alpha=0.7, label="simulated")
    target(panel, plans.loc[key, "priced"], "its objective", vertical=True)
    yield "fig-6.8", with_legend(figure)

    yield "fig-6.9", _violations(checks)


def _violations(checks: pd.DataFrame) -> Figure:
    titles = {
        "widest": "Each set's rule, on the widest set",
        "rounded": "The same, rounded to 7 digits, with no tolerance",
        "deterministic": "The deterministic plan, on each set",
    }
    labels = [("Budget of the set", "Limits broken in a sample")] * len(titles)
    figure, axes = panels("Flow limits that a plan breaks, on average", labels, titles=list(titles.values()))
    for panel, case in zip(axes, titles, strict=True):
        counts = checks[checks["case"] == case]["violations"].unstack("confidence")
        for k, (confidence, column) in enumerate(counts.items()):
            places = np.arange(len(counts)) + 0.8 * ((k + 0.5) / counts.shape[1] - 0.5)
            panel.bar(places, column, 0.8 / counts.shape[1], color=COLOURS[k], label=f"confidence {confidence}%")
        if not counts.to_numpy().any():
            panel.text(0.5, 0.05, "Zero in every sample", transform=panel.transAxes, ha="center", fontsize=TYPE)
        panel.set_xticks(range(len(counts)), counts.index)
        panel.set_ylim(0, 1.1 * checks["violations"].max() or 1)
    return with_legend(figure)


def _stages(rates: pd.DataFrame) -> Figure:
    figure, [panel] = panels("Butler's three stages for one well pair", [("Year", "Oil (thousand m³ a year)")])
    for k, (name, rate) in enumerate(rates.items()):
        panel.plot(rate, label=name, **series(k))
    panel.fill_between(rates.index, rates.min(axis=1), color=COLOURS[5], alpha=0.25, label="produced")
    return with_legend(figure, 4)


def _history(prices: pd.DataFrame) -> Figure:
    figure, [panel] = panels(
        f"ARMA(1, 1) fitted to a stand-in history: {prices['model'].iloc[0]}", [("Year", PRICE)], width=TEXT_WIDTH
    )
    panel.plot(prices["price"], label="history", **series(0))
    panel.plot(prices["expected"].loc[:0], label="one-step forecast", **series(1))
    panel.plot(prices["expected"].loc[1:], label="forecast", **series(2))
    return with_legend(figure)


def _plans(title: str, own: Field, plans: dict[str, pd.Series]) -> Figure:
    labels = ["Area drilled", "Present value so far (M$)", "Operating well pairs", "Oil (million m³)"]
    figure, axes = panels(f"{title}, at nominal reservoirs and prices (stand-ins)", [("Year", up) for up in labels], 2)
    years = 1 + np.arange(len(own.expected))
    for k, (name, plan) in enumerate(plans.items()):
        drill, oil = (plan[part].reshape(-1, len(years)) for part in ("drill", "oil"))
        drill, total = drill.round(), oil.sum(axis=0)
        axes[0].plot(*(np.argwhere(drill)[:, ::-1].T + 1), "o+x"[k], color=COLOURS[k], fillstyle="none", markersize=4)
        lines = [own.cash(drill, total, 0 * total).cumsum(), WELLS * (own.spread("oil", drill) > 0).sum(axis=0), total]
        for panel, line in zip(axes[1:], lines, strict=True):
            panel.plot(years, line, label=name, **series(k))
    target(axes[3], PROCESSING, "processing limit")
    for panel in axes:
        count_axis(panel)
    return with_legend(figure, 2)
